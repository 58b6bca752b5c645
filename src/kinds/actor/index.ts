import { objectOption } from "../../options.js";
import { define } from "../definition.js";
import type { Definition } from "../types.js";
import { ACTOR_OPTIONS, actorRules } from "./options.js";
import type { ActorClient, ActorOptions } from "./types.js";

/** Declares an actor with a state of your own. It has functions, so it needs `defineSeries`. */
export function actor<State, Commands = unknown, Queries = unknown, Published = undefined>(
  options: ActorOptions<State, Commands, Queries, Published>,
): Definition<ActorClient<Commands, Queries, Published>> {
  const given = objectOption("actor", options, ACTOR_OPTIONS);
  return define("actor", actorRules(given), given);
}

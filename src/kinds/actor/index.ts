import { objectOption } from "../../options.js";
import { define } from "../definition.js";
import { limitOf, type OptionTraits, queryMember } from "../outline.js";
import type { Follower, FollowerDefinition, FromSpelledOut } from "../flow-types.js";
import type { Definition, LabelledDefinition } from "../types.js";
import { ACTOR_OPTIONS, actorRules } from "./options.js";
import type { ActorClient, ActorOptions } from "./types.js";

const CALLBACKS: OptionTraits = {
  normal: (callbacks: object) => Object.keys(callbacks).sort(),
  default: [],
  retention: "none",
};

const TRAITS: Record<string, OptionTraits> = {
  commands: CALLBACKS,
  queries: CALLBACKS,
  publish: { retention: "none" },
  version: limitOf(1),
  migrate: { retention: "none" },
};

/** Declares an actor whose `from.command` gets what another series passes on. */
export function actor<
  State,
  Commands = unknown,
  Queries = unknown,
  Published = undefined,
  const Source extends string = string,
>(
  options: ActorOptions<State, Commands, Queries, Published> & {
    from: FromSpelledOut<Source, unknown> & { command: string };
  },
): FollowerDefinition<Follower<ActorClient<unknown, Queries, Published>>, Source>;
/** Declares an actor with a state of your own for each set of labels. */
export function actor<
  State,
  Commands = unknown,
  Queries = unknown,
  Published = undefined,
  const Label extends string = string,
>(
  options: ActorOptions<State, Commands, Queries, Published> & { labels: readonly Label[] },
): LabelledDefinition<ActorClient<Commands, Queries, Published>, Label>;
/** Declares an actor with a state of your own. It has functions, so it needs `defineSeries`. */
export function actor<State, Commands = unknown, Queries = unknown, Published = undefined>(
  options: ActorOptions<State, Commands, Queries, Published>,
): Definition<ActorClient<Commands, Queries, Published>>;
export function actor(options: unknown): Definition {
  const given = objectOption("actor", options, ACTOR_OPTIONS);
  const rules = actorRules(given);
  const members = [
    ...rules.commands.map(({ name }) => name),
    ...rules.queries.map(({ name }) => queryMember(name)),
  ];
  return define("actor", rules, given, { options: TRAITS, members });
}

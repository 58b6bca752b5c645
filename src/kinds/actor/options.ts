import { describe } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import { functionOption, integerOption, invalidOption, isRecord } from "../../options.js";
import { FOLLOWER_OPTIONS } from "../definition.js";

type Callback = (...args: unknown[]) => unknown;

export interface NamedCallback {
  readonly name: string;
  readonly run: Callback;
}

/** Actor options, checked. A command's index is its method number. */
export interface ActorRules {
  readonly init: Callback;
  readonly commands: readonly NamedCallback[];
  readonly queries: readonly NamedCallback[];
  readonly publish: Callback | undefined;
  readonly version: number;
  readonly migrate: Callback | undefined;
}

export const ACTOR_OPTIONS = [
  "init",
  "commands",
  "queries",
  "publish",
  "version",
  "migrate",
  ...FOLLOWER_OPTIONS,
] as const;

/** The client's own members, and `then`, which would make it pass for a promise. */
const RESERVED_NAMES = ["latest", "send", "watch", "then"];

export function actorRules(
  given: Partial<Record<(typeof ACTOR_OPTIONS)[number], unknown>>,
): ActorRules {
  const { publish, migrate, version = 1 } = given;
  const commands = callbacks("actor.commands", given.commands, RESERVED_NAMES);
  const taken = [...RESERVED_NAMES, ...commands.map(({ name }) => name)];
  return {
    init: functionOption("actor.init", given.init),
    commands,
    queries: callbacks("actor.queries", given.queries, taken),
    publish: publish === undefined ? undefined : functionOption("actor.publish", publish),
    version: integerOption("actor.version", version, 0),
    migrate: migrate === undefined ? undefined : functionOption("actor.migrate", migrate),
  };
}

function callbacks(option: string, given: unknown, taken: readonly string[]): NamedCallback[] {
  if (given === undefined) return [];
  if (!isRecord(given)) throw invalidOption(option, "an object of functions", given);
  return Object.entries(given).map(([name, run]) => {
    if (taken.includes(name)) {
      throw new VelariumError(
        "INVALID_OPTION",
        `${option} cannot use the name ${describe(name)}: the client already has such a member`,
      );
    }
    return { name, run: functionOption(`${option}.${name}`, run).bind(given) };
  });
}

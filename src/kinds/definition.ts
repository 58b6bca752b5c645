/** What the declaring functions of all kinds have in common. */
import { choiceOption, durationOption, integerOption } from "../options.js";
import { fromOption } from "./flow.js";
import type { CheckedDefinition, Policy } from "./kind.js";
import { labelsOption } from "./labels.js";
import { type KindTraits, makeOutline } from "./outline.js";
import type { Definition } from "./types.js";

export const COMMON_OPTIONS = [
  "labels",
  "idleTimeout",
  "onCrash",
  "maxRestarts",
  "within",
] as const;

/** The same for a kind that can follow another series. */
export const FOLLOWER_OPTIONS = ["from", ...COMMON_OPTIONS] as const;

type GivenCommonOptions = Partial<Record<(typeof FOLLOWER_OPTIONS)[number], unknown>>;

/** Joins a kind's checked `options` with the common ones in `given`. */
export function define<Client>(
  kind: string,
  options: unknown,
  given: GivenCommonOptions,
  traits: KindTraits = {},
): Definition<Client> {
  const { idleTimeout = Infinity, onCrash, maxRestarts = Infinity, within = "1m" } = given;
  const policy: Policy = {
    idleTimeoutMs: durationOption(`${kind}.idleTimeout`, idleTimeout, { infinite: true }),
    onCrash: choiceOption(`${kind}.onCrash`, onCrash, ["resume", "reset"]),
    maxRestarts: integerOption(`${kind}.maxRestarts`, maxRestarts, 0, Infinity),
    withinMs: durationOption(`${kind}.within`, within, { infinite: true }),
  };
  const definition: CheckedDefinition = {
    kind,
    options,
    policy,
    ...(given.labels !== undefined && { labels: labelsOption(`${kind}.labels`, given.labels) }),
    ...(given.from !== undefined && { from: fromOption(kind, given.from) }),
  };
  // Not enumerable, so that it is neither sent to the workers nor printed.
  Object.defineProperty(definition, "outline", { value: makeOutline(given, traits) });
  return Object.freeze(definition) as Definition<Client>;
}

const MAX_RECENT = 10_000;

/** The option `recent`: how many values a client can read without waiting. */
export function recentOption(kind: string, given: { recent?: unknown }): number {
  const { recent = 16 } = given;
  return integerOption(`${kind}.recent`, recent, 1, MAX_RECENT);
}

import { objectOption } from "../../options.js";
import { define } from "../definition.js";
import { clockTraits, limitOf, milliseconds, type OptionTraits } from "../outline.js";
import type { Follower, FollowerDefinition, From } from "../flow-types.js";
import type { Definition, LabelledDefinition } from "../types.js";
import { BUCKETS_OPTIONS, bucketsRules } from "./options.js";
import type { BucketsClient, BucketsOptions } from "./types.js";

const TRAITS: Record<string, OptionTraits> = {
  every: { normal: milliseconds },
  offset: { normal: milliseconds, default: 0 },
  keep: limitOf(0),
  grace: limitOf(0, milliseconds),
  recent: { default: 1000, retention: "none" },
};

/** Declares tumbling bars of what another series passes on: numbers, or shorter bars to merge. */
export function buckets<const Source extends string>(
  options: BucketsOptions & { from: From<Source, number> },
): FollowerDefinition<Follower<BucketsClient>, Source>;
/** Declares tumbling bars of numbers for each set of labels. */
export function buckets<const Label extends string>(
  options: BucketsOptions & { labels: readonly Label[] },
): LabelledDefinition<BucketsClient, Label>;
/** Declares tumbling bars of numbers: open, high, low, close, count, sum and mean per period. */
export function buckets(options: BucketsOptions): Definition<BucketsClient>;
export function buckets(options: unknown): Definition {
  const given = objectOption("buckets", options, BUCKETS_OPTIONS);
  return define("buckets", bucketsRules(given), given, {
    options: { ...TRAITS, ...clockTraits(given) },
  });
}

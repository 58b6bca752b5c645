import { objectOption } from "../../options.js";
import { define } from "../definition.js";
import { clockTraits, limitOf, milliseconds, type OptionTraits } from "../outline.js";
import type { Follower, FollowerDefinition, From } from "../flow-types.js";
import { NUMBER_TRAITS } from "../statistics-options.js";
import type { Definition, LabelledDefinition } from "../types.js";
import { BUCKETS_OPTIONS, bucketsRules } from "./options.js";
import type { BucketFigure, BucketsClientWith, BucketsOptions } from "./types.js";

const TRAITS: Record<string, OptionTraits> = {
  ...NUMBER_TRAITS,
  fill: { default: false, retention: "none" },
  offset: { normal: milliseconds, default: 0 },
  keep: limitOf(0),
  grace: limitOf(0, milliseconds),
  recent: { default: 1000, retention: "none" },
};

/** Declares tumbling bars of what another series passes on: numbers, or shorter bars to merge. */
export function buckets<
  const Source extends string,
  const Weighted extends boolean = false,
  const Computed extends BucketFigure = never,
>(
  options: BucketsOptions<Weighted, Computed> & { from: From<Source, number> },
): FollowerDefinition<Follower<BucketsClientWith<Weighted, Computed>>, Source>;
/** Declares tumbling bars of numbers for each set of labels. */
export function buckets<
  const Label extends string,
  const Weighted extends boolean = false,
  const Computed extends BucketFigure = never,
>(
  options: BucketsOptions<Weighted, Computed> & { labels: readonly Label[] },
): LabelledDefinition<BucketsClientWith<Weighted, Computed>, Label>;
/** Declares tumbling bars of numbers: open, high, low, close, count, sum and mean per period. */
export function buckets<
  const Weighted extends boolean = false,
  const Computed extends BucketFigure = never,
>(options: BucketsOptions<Weighted, Computed>): Definition<BucketsClientWith<Weighted, Computed>>;
export function buckets(options: unknown): Definition {
  const given = objectOption("buckets", options, BUCKETS_OPTIONS);
  const rules = bucketsRules(given);
  const { every, months, weekly, timeZone } = rules;
  const period = months > 0 ? { months } : weekly ? { weekly: every } : every;
  return define("buckets", rules, given, {
    options: {
      ...TRAITS,
      every: { normal: () => period },
      timeZone: { normal: () => timeZone, ...(months > 0 && { default: "UTC" }) },
      ...clockTraits(given),
    },
  });
}

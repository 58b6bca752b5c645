import { objectOption } from "../../options.js";
import { define } from "../definition.js";
import { clockTraits, limitOf, milliseconds, type OptionTraits } from "../outline.js";
import type { Definition } from "../types.js";
import { BUCKETS_OPTIONS, bucketsRules } from "./options.js";
import type { BucketsClient, BucketsOptions } from "./types.js";

const TRAITS: Record<string, OptionTraits> = {
  every: { normal: milliseconds },
  offset: { normal: milliseconds, default: 0 },
  keep: limitOf(0),
  grace: limitOf(0, milliseconds),
  recent: { default: 1000, retention: "none" },
};

/** Declares tumbling bars of numbers: open, high, low, close, count, sum and mean per period. */
export function buckets(options: BucketsOptions): Definition<BucketsClient> {
  const given = objectOption("buckets", options, BUCKETS_OPTIONS);
  return define("buckets", bucketsRules(given), given, {
    options: { ...TRAITS, ...clockTraits(given) },
  });
}

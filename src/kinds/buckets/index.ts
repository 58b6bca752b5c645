import { objectOption } from "../../options.js";
import { define } from "../definition.js";
import type { Definition } from "../types.js";
import { BUCKETS_OPTIONS, bucketsRules } from "./options.js";
import type { BucketsClient, BucketsOptions } from "./types.js";

/** Declares tumbling bars of numbers: open, high, low, close, count, sum and mean per period. */
export function buckets(options: BucketsOptions): Definition<BucketsClient> {
  const given = objectOption("buckets", options, BUCKETS_OPTIONS);
  return define("buckets", bucketsRules(given), given);
}

import { durationOption, integerOption } from "../../options.js";
import { FOLLOWER_OPTIONS, recentOption } from "../definition.js";
import { timeOptions, type TimeRules } from "../time.js";

/** Buckets options, checked, with every default filled in. */
export interface BucketsRules extends TimeRules {
  readonly every: number;
  readonly keep: number;
  readonly grace: number;
  readonly offset: number;
  /** At most `keep`. */
  readonly recent: number;
}

export const BUCKETS_OPTIONS = [
  "every",
  "keep",
  "grace",
  "offset",
  "clock",
  "maxSkew",
  "recent",
  ...FOLLOWER_OPTIONS,
] as const;

const MAX_KEEP = 1_000_000;
const DEFAULT_RECENT = 1000;

export function bucketsRules(
  given: Partial<Record<(typeof BUCKETS_OPTIONS)[number], unknown>>,
): BucketsRules {
  const { grace = 0, offset = 0, recent = DEFAULT_RECENT } = given;
  const every = durationOption("buckets.every", given.every);
  const keep = integerOption("buckets.keep", given.keep, 1, MAX_KEEP);
  return {
    every,
    keep,
    grace: durationOption("buckets.grace", grace, { zero: true }),
    offset: durationOption("buckets.offset", offset, { negative: true }),
    ...timeOptions("buckets", given, [given.every, given.grace, given.offset]),
    recent: Math.min(keep, recentOption("buckets", { recent })),
  };
}

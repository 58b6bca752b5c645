import { durationOption, integerOption, invalidOption } from "../../options.js";
import { FOLLOWER_OPTIONS, recentOption } from "../definition.js";
import {
  boundsOption,
  figureOptions,
  type FigureRules,
  flagOption,
} from "../statistics-options.js";
import { timeOptions, type TimeRules } from "../time.js";
import type { PeriodRules } from "./calendar.js";
import { DAY_MS, zoneNamed } from "./zone.js";

/** Buckets options, checked, with every default filled in. */
export interface BucketsRules extends TimeRules, PeriodRules, FigureRules {
  readonly keep: number;
  readonly grace: number;
  readonly fill: boolean;
  readonly min: number;
  readonly max: number;
  /** At most `keep`. */
  readonly recent: number;
}

export const BUCKETS_OPTIONS = [
  "every",
  "keep",
  "grace",
  "offset",
  "timeZone",
  "fill",
  "bounds",
  "weighted",
  "compute",
  "clock",
  "maxSkew",
  "recent",
  ...FOLLOWER_OPTIONS,
] as const;

const MAX_KEEP = 1_000_000;
const DEFAULT_RECENT = 1000;

const MONTHS = /^\s*(\d+) ?(?:(mos?|months?)|y|yrs?|years?)\s*$/i;
const WEEKS = /^\s*\d+ ?(?:w|wks?|weeks?)\s*$/i;
const MAX_CALENDAR_YEARS = 1000;

function timeZoneOption(name: unknown): string | undefined {
  const zone = typeof name === "string" ? zoneNamed(name) : undefined;
  if (zone !== undefined || name === undefined) return zone;
  throw invalidOption("buckets.timeZone", 'an IANA time zone, such as "America/New_York"', name);
}

function periodOptions(given: {
  every?: unknown;
  offset?: unknown;
  timeZone?: unknown;
}): PeriodRules {
  const { offset: givenOffset = 0 } = given;
  const text = typeof given.every === "string" ? given.every : "";
  const match = MONTHS.exec(text);
  const months = match ? Number(match[1]) * (match.at(2) ? 1 : 12) : 0;
  const every = months > 0 ? months * 30 * DAY_MS : durationOption("buckets.every", given.every);
  const offset = durationOption("buckets.offset", givenOffset, { negative: true });
  const timeZone = timeZoneOption(given.timeZone);
  if (timeZone !== undefined || months > 0) {
    if (every > DAY_MS && every % DAY_MS !== 0) {
      const expected = "less than a day, or whole days, weeks or months, to follow a timeZone";
      throw invalidOption("buckets.every", expected, given.every);
    }
    for (const [name, length] of [
      ["every", every],
      ["offset", Math.abs(offset)],
    ] as const) {
      if (length <= MAX_CALENDAR_YEARS * 366 * DAY_MS) continue;
      throw invalidOption(
        `buckets.${name}`,
        `at most ${MAX_CALENDAR_YEARS} years on a calendar`,
        given[name],
      );
    }
  }
  return { every, months, weekly: timeZone !== undefined && WEEKS.test(text), offset, timeZone };
}

export function bucketsRules(
  given: Partial<Record<(typeof BUCKETS_OPTIONS)[number], unknown>>,
): BucketsRules {
  const { grace = 0, recent = DEFAULT_RECENT } = given;
  const periods = periodOptions(given);
  const keep = integerOption("buckets.keep", given.keep, 1, MAX_KEEP);
  return {
    ...periods,
    keep,
    grace: durationOption("buckets.grace", grace, { zero: true }),
    fill: flagOption("buckets.fill", given.fill),
    ...boundsOption("buckets", given.bounds),
    ...figureOptions("buckets", given, ["increase", "rate", "timeWeightedMean"]),
    ...timeOptions("buckets", given, [given.every, given.grace, given.offset, given.timeZone]),
    recent: Math.min(keep, recentOption("buckets", { recent })),
  };
}

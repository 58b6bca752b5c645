import { VelariumError } from "../../errors.js";
import { durationOption, integerOption } from "../../options.js";
import { FOLLOWER_OPTIONS, recentOption } from "../definition.js";
import { timeOptions, type TimeRules } from "../time.js";

/** History options, checked, with every default filled in. Infinity stands for no limit. */
export interface HistoryRules extends TimeRules {
  readonly size: number;
  readonly duration: number;
  readonly hasDuration: boolean;
  readonly recent: number;
  readonly maxBytes: number;
}

export const HISTORY_OPTIONS = [
  "size",
  "duration",
  "clock",
  "maxSkew",
  "recent",
  "maxBytes",
  ...FOLLOWER_OPTIONS,
] as const;

const DEFAULT_MAX_BYTES = 256 * 1024 * 1024;
/** Keeps an image well below the 2 GiB that one record can carry. */
const HIGHEST_MAX_BYTES = 1024 * 1024 * 1024;

export function historyRules(
  given: Partial<Record<(typeof HISTORY_OPTIONS)[number], unknown>>,
): HistoryRules {
  const { size, duration, maxBytes = DEFAULT_MAX_BYTES } = given;
  if (size === undefined && duration === undefined) {
    throw new VelariumError("INVALID_OPTION", "history needs a size, a duration or both");
  }
  return {
    size: size === undefined ? Infinity : integerOption("history.size", size, 1),
    duration: duration === undefined ? Infinity : durationOption("history.duration", duration),
    hasDuration: duration !== undefined,
    ...timeOptions("history", given, [duration]),
    recent: recentOption("history", given),
    maxBytes: integerOption("history.maxBytes", maxBytes, 1, HIGHEST_MAX_BYTES),
  };
}

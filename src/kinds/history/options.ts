import { VelariumError } from "../../errors.js";
import { durationOption, functionOption, integerOption, objectOption } from "../../options.js";
import { FOLLOWER_OPTIONS, recentOption } from "../definition.js";
import { duplicatesOption } from "../statistics-options.js";
import { timeOptions, type TimeRules } from "../time.js";
import type { Duplicates } from "../types.js";

export interface AggregateRules {
  readonly of: (value: unknown, time: number) => unknown;
  readonly combine: (older: unknown, newer: unknown) => unknown;
  readonly result: ((total: unknown) => unknown) | undefined;
}

/** History options, checked, with every default filled in. Infinity stands for no limit. */
export interface HistoryRules extends TimeRules {
  readonly size: number;
  readonly duration: number;
  readonly hasDuration: boolean;
  readonly recent: number;
  readonly maxBytes: number;
  readonly duplicates: Duplicates;
  readonly aggregate: AggregateRules | undefined;
}

export const HISTORY_OPTIONS = [
  "size",
  "duration",
  "clock",
  "maxSkew",
  "recent",
  "maxBytes",
  "duplicates",
  "aggregate",
  ...FOLLOWER_OPTIONS,
] as const;

const DEFAULT_MAX_BYTES = 256 * 1024 * 1024;
/** Keeps an image well below the 2 GiB that one record can carry. */
const HIGHEST_MAX_BYTES = 1024 * 1024 * 1024;

function aggregateOption(aggregate: unknown): AggregateRules {
  const { of, combine, result } = objectOption("history.aggregate", aggregate, [
    "of",
    "combine",
    "result",
  ]);
  return {
    of: functionOption("history.aggregate.of", of),
    combine: functionOption("history.aggregate.combine", combine),
    result: result === undefined ? undefined : functionOption("history.aggregate.result", result),
  };
}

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
    duplicates: duplicatesOption("history", given),
    aggregate: given.aggregate === undefined ? undefined : aggregateOption(given.aggregate),
  };
}

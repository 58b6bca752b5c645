import { VelariumError } from "../../errors.js";
import {
  durationOption,
  integerOption,
  invalidOption,
  numberOption,
  objectOption,
} from "../../options.js";
import { FOLLOWER_OPTIONS, recentOption } from "../definition.js";
import {
  boundsOption,
  duplicatesOption,
  figureOptions,
  type FigureRules,
  needsDuration,
} from "../statistics-options.js";
import { timeOptions, type TimeRules } from "../time.js";
import type { Duplicates } from "../types.js";

/** Rolling options, checked, with every default filled in. Infinity stands for no limit. */
export interface RollingRules extends TimeRules, FigureRules {
  readonly size: number;
  readonly duration: number;
  readonly hasDuration: boolean;
  readonly quantiles: readonly number[];
  readonly ewma: { readonly alpha: number } | { readonly halfLife: number } | undefined;
  readonly min: number;
  readonly max: number;
  readonly threshold: number | undefined;
  readonly acceptAfter: number;
  readonly duplicates: Duplicates;
  readonly recent: number;
  readonly maxPoints: number;
}

export const ROLLING_OPTIONS = [
  "size",
  "duration",
  "clock",
  "quantiles",
  "ewma",
  "weighted",
  "compute",
  "duplicates",
  "bounds",
  "threshold",
  "acceptAfter",
  "maxSkew",
  "recent",
  "maxPoints",
  ...FOLLOWER_OPTIONS,
] as const;

const DEFAULT_MAX_POINTS = 10_000_000;
/** Keeps a window's image well below the 2 GiB that one record can carry. */
const HIGHEST_MAX_POINTS = 50_000_000;

export function rollingRules(
  given: Partial<Record<(typeof ROLLING_OPTIONS)[number], unknown>>,
): RollingRules {
  const { size, duration, threshold, maxPoints: givenMaxPoints = DEFAULT_MAX_POINTS } = given;
  if (size === undefined && duration === undefined) {
    throw new VelariumError("INVALID_OPTION", "rolling needs a size, a duration or both");
  }
  const maxPoints = integerOption("rolling.maxPoints", givenMaxPoints, 1, HIGHEST_MAX_POINTS);
  if (typeof size === "number" && size > maxPoints) {
    throw invalidOption("rolling.size", `at most maxPoints (${maxPoints})`, size);
  }
  const figures = figureOptions("rolling", given, [
    "increase",
    "rate",
    "timeWeightedMean",
    "slope",
  ]);
  if (duration === undefined && figures.computes) {
    throw needsDuration("rolling", "compute");
  }
  return {
    size: size === undefined ? Infinity : integerOption("rolling.size", size, 1),
    duration: duration === undefined ? Infinity : durationOption("rolling.duration", duration),
    hasDuration: duration !== undefined,
    ...timeOptions("rolling", given, [
      duration,
      (given.ewma as { halfLife?: unknown } | null | undefined)?.halfLife,
    ]),
    quantiles: quantilesOption(given.quantiles),
    ewma: ewmaOption(given.ewma),
    ...boundsOption("rolling", given.bounds),
    ...figures,
    duplicates: duplicatesOption("rolling", given),
    threshold:
      threshold === undefined
        ? undefined
        : numberOption("rolling.threshold", threshold, 0, Number.MAX_VALUE),
    acceptAfter: acceptAfterOption(given),
    recent: recentOption("rolling", given),
    // A sized window makes its own room.
    maxPoints: size === undefined ? maxPoints : Infinity,
  };
}

function acceptAfterOption({ acceptAfter, threshold }: Record<string, unknown>): number {
  if (acceptAfter === undefined) return Infinity;
  if (threshold === undefined) {
    throw new VelariumError("INVALID_OPTION", "rolling.acceptAfter needs a threshold");
  }
  return integerOption("rolling.acceptAfter", acceptAfter, 1, Infinity);
}

function quantilesOption(quantiles: unknown = []): number[] {
  if (!Array.isArray(quantiles)) throw invalidOption("rolling.quantiles", "an array", quantiles);
  const checked = Array.from(quantiles, (q, at) =>
    numberOption(`rolling.quantiles[${at}]`, q, 0, 1),
  );
  return [...new Set(checked)];
}

function ewmaOption(ewma: unknown): RollingRules["ewma"] {
  if (ewma === undefined) return undefined;
  const { alpha, halfLife } = objectOption("rolling.ewma", ewma, ["alpha", "halfLife"]);
  if ((alpha === undefined) === (halfLife === undefined)) {
    throw new VelariumError("INVALID_OPTION", "rolling.ewma needs either alpha or halfLife");
  }
  if (alpha === undefined) return { halfLife: durationOption("rolling.ewma.halfLife", halfLife) };
  if (typeof alpha === "number" && alpha > 0 && alpha <= 1) return { alpha };
  throw invalidOption("rolling.ewma.alpha", "a number above 0 and at most 1", alpha);
}

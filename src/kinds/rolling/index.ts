import { objectOption } from "../../options.js";
import { define } from "../definition.js";
import { clockTraits, limitOf, milliseconds, type OptionTraits } from "../outline.js";
import type { Follower, FollowerDefinition, From } from "../flow-types.js";
import { DUPLICATES_TRAITS, NUMBER_TRAITS } from "../statistics-options.js";
import type { Definition, LabelledDefinition } from "../types.js";
import { ROLLING_OPTIONS, rollingRules } from "./options.js";
import type { RollingClientWith, RollingFigure, RollingOptions } from "./types.js";

const TRAITS: Record<string, OptionTraits> = {
  size: limitOf(Infinity),
  duration: limitOf(Infinity, milliseconds),
  recent: limitOf(16),
  maxPoints: limitOf(10_000_000),
  quantiles: {
    normal: (quantiles: number[]) => [...new Set(quantiles)].sort((a, b) => a - b),
    default: [],
    retention: "none",
  },
  ewma: {
    normal: ({ alpha, halfLife }: { alpha?: number; halfLife?: unknown }) =>
      alpha === undefined ? { halfLife: milliseconds(halfLife) } : { alpha },
  },
  ...NUMBER_TRAITS,
  duplicates: DUPLICATES_TRAITS,
  threshold: { retention: "none" },
  acceptAfter: { default: Infinity, retention: "none" },
};

/** Declares a sliding window of the numbers that another series passes on. */
export function rolling<
  const Quantile extends number = never,
  const Source extends string = string,
  const Weighted extends boolean = false,
  const Computed extends RollingFigure = never,
>(
  options: RollingOptions<Quantile, Weighted, Computed> & { from: From<Source, number> },
): FollowerDefinition<Follower<RollingClientWith<Quantile, Weighted, Computed>>, Source>;
/** Declares a sliding window of numbers for each set of labels. */
export function rolling<
  const Quantile extends number = never,
  const Label extends string = string,
  const Weighted extends boolean = false,
  const Computed extends RollingFigure = never,
>(
  options: RollingOptions<Quantile, Weighted, Computed> & { labels: readonly Label[] },
): LabelledDefinition<RollingClientWith<Quantile, Weighted, Computed>, Label>;
/** Declares a sliding window of numbers with exact statistics. */
export function rolling<
  const Quantile extends number = never,
  const Weighted extends boolean = false,
  const Computed extends RollingFigure = never,
>(
  options: RollingOptions<Quantile, Weighted, Computed>,
): Definition<RollingClientWith<Quantile, Weighted, Computed>>;
export function rolling(options: unknown): Definition {
  const given = objectOption("rolling", options, ROLLING_OPTIONS);
  return define("rolling", rollingRules(given), given, {
    options: { ...TRAITS, ...clockTraits(given) },
  });
}

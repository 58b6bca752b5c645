import { objectOption } from "../../options.js";
import { define } from "../definition.js";
import { clockTraits, limitOf, milliseconds, type OptionTraits } from "../outline.js";
import type { Follower, FollowerDefinition, From } from "../flow-types.js";
import type { Definition } from "../types.js";
import { ROLLING_OPTIONS, rollingRules } from "./options.js";
import type { RollingClient, RollingOptions } from "./types.js";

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
  bounds: {
    normal: (bounds: { min?: number; max?: number } | (number | undefined)[]) => {
      const [min, max] = Array.isArray(bounds) ? bounds : [bounds.min, bounds.max];
      return [min ?? -Infinity, max ?? Infinity];
    },
    default: [-Infinity, Infinity],
    retention: "none",
  },
  threshold: { retention: "none" },
  acceptAfter: { default: Infinity, retention: "none" },
};

/** Declares a sliding window of the numbers that another series passes on. */
export function rolling<
  const Quantile extends number = never,
  const Source extends string = string,
>(
  options: RollingOptions<Quantile> & { from: From<Source, number> },
): FollowerDefinition<Follower<RollingClient<Quantile>>, Source>;
/** Declares a sliding window of numbers with exact statistics. */
export function rolling<const Quantile extends number = never>(
  options: RollingOptions<Quantile>,
): Definition<RollingClient<Quantile>>;
export function rolling(options: unknown): Definition {
  const given = objectOption("rolling", options, ROLLING_OPTIONS);
  return define("rolling", rollingRules(given), given, {
    options: { ...TRAITS, ...clockTraits(given) },
  });
}

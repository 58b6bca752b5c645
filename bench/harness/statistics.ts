/** From samples to figures and verdicts. */
import type { Target } from "./suite.js";

export interface Summary {
  median: number;
  min: number;
  max: number;
  /** Half the range, as a fraction of the median. */
  spread: number;
}

/** The linearly interpolated quantile `q` of samples in any order. */
export function quantile(samples: ArrayLike<number>, q: number): number {
  if (samples.length === 0) throw new RangeError("There are no samples");
  const sorted = Float64Array.from(samples).sort();
  const rank = q * (sorted.length - 1);
  const below = sorted[Math.floor(rank)];
  return below + (sorted[Math.ceil(rank)] - below) * (rank % 1);
}

export function summarise(samples: readonly number[]): Summary {
  const [min, median, max] = [0, 0.5, 1].map((q) => quantile(samples, q));
  return { median, min, max, spread: max === min ? 0 : (max - min) / 2 / Math.abs(median) };
}

export function meets(value: number, target: Target): boolean {
  if ("atLeast" in target) return value >= target.atLeast;
  return "atMost" in target ? value <= target.atMost : value < target.below;
}

/** Where each figure of a window stands in a summary. A figure that is undefined is NaN. */
export const Summary = {
  COUNT: 0,
  SUM: 1,
  MEAN: 2,
  MIN: 3,
  MAX: 4,
  VARIANCE: 5,
  STDDEV: 6,
  FIRST_TIME: 7,
  FIRST_VALUE: 8,
  LAST_TIME: 9,
  LAST_VALUE: 10,
  /** The first of the declared quantiles; the others follow in the order of their declaration. */
  QUANTILES: 11,
} as const;

/** Completes a summary that has its moments. */
export function summarizeEdges(out: Float64Array, at: number, min: number, max: number): void {
  // The sum and the division each round, which could carry the mean just past every value.
  out[at + Summary.MEAN] = Math.min(max, Math.max(min, out[at + Summary.MEAN])) + 0;
  // Adding 0 turns -0 into 0: which zero came first must not show.
  out[at + Summary.MIN] = min + 0;
  out[at + Summary.MAX] = max + 0;
}

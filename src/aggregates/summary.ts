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

import type {
  Cancellation,
  Clock,
  CommonOptions,
  Duplicates,
  Duration,
  Point,
  Poolable,
  Rejection,
  Time,
  Watchable,
  WeightedFigures,
  WeightedWrites,
  WriteResult,
} from "../types.js";

/** What `compute` can add to the statistics of a window. Times are taken as milliseconds. */
export interface RollingFigures {
  /** The sum of each point's step from the one before it, or of its value if that is lower. */
  increase: number;
  /** `increase` per second of the time that those steps span. */
  rate: number | null;
  /** The mean over time, where a value holds until the next. */
  timeWeightedMean: number | null;
  /** The least-squares trend, per second. */
  slope: number | null;
}

/** A name that `compute` takes. */
export type RollingFigure = keyof RollingFigures;

/** The options of {@link rolling}. Give `size`, `duration` or both. */
export interface RollingOptions<
  Quantile extends number = number,
  Weighted extends boolean = false,
  Computed extends RollingFigure = never,
> extends CommonOptions {
  /** Keeps the last so many points, by arrival. */
  size?: number;
  /** Keeps points with `time > now - duration`. */
  duration?: Duration;
  /** What "now" means to `duration`. Default: `"wall"`. */
  clock?: Clock;
  /** Quantiles from 0 to 1 for `stats()`: exact, linearly interpolated. */
  quantiles?: readonly Quantile[];
  /** An exponentially weighted mean, with a weight for each point or one that follows time. */
  ewma?: { alpha: number } | { halfLife: Duration };
  /** Points take a weight, and `stats()` gains `weight` and `weightedMean`. */
  weighted?: Weighted;
  /** More figures for `stats()`. It needs a `duration`. */
  compute?: readonly Computed[];
  /** What to do with a point for a time that is already held. It needs a `duration`. Default: `"keep"`. */
  duplicates?: Duplicates;
  /** Rejects values outside these limits, which themselves pass. */
  bounds?: { min?: number; max?: number } | readonly [min: number, max: number];
  /** Rejects values more than this percentage below the window's minimum or above its maximum. */
  threshold?: number;
  /** Accepts the nth value in a row that only the threshold refuses, to follow a change of level. */
  acceptAfter?: number;
  /** Rejects times this far past now. Default: one minute under the wall clock, else no limit. */
  maxSkew?: Duration;
  /** How many points `recent()` can give. Default: 16. */
  recent?: number;
  /** A window that holds this many points rejects more as `full`. Default: 10 million. */
  maxPoints?: number;
}

/** One consistent snapshot of a rolling window. What is undefined is `null`. */
export interface RollingStats<Quantile extends number = number> {
  count: number;
  /** 0 for an empty window. */
  sum: number;
  mean: number | null;
  min: number | null;
  max: number | null;
  /** The sample variance, which divides by `count - 1`. */
  variance: number | null;
  stddev: number | null;
  /** The oldest point in the window. */
  first: Point | null;
  /** The newest point in the window. */
  last: Point | null;
  quantiles: Record<Quantile, number | null>;
  ewma: number | null;
  /** Points accepted in the actor's lifetime. */
  accepted: number;
  /** Points rejected in the actor's lifetime. */
  rejected: number;
}

/** The figures of the points of several windows, pooled. */
export type PooledStats = Pick<
  RollingStats,
  "count" | "sum" | "mean" | "min" | "max" | "variance" | "stddev"
>;

/** The client that the options `quantiles`, `weighted` and `compute` give. */
export type RollingClientWith<
  Quantile extends number,
  Weighted extends boolean,
  Computed extends RollingFigure,
> = [Weighted] extends [true]
  ? RollingClient<Quantile, WeightedFigures & Pick<RollingFigures, Computed>> & WeightedWrites
  : [Computed] extends [never]
    ? RollingClient<Quantile>
    : RollingClient<Quantile, Pick<RollingFigures, Computed>>;

/** The client of one rolling window. `Figures` are the fields that options add to its statistics. */
export interface RollingClient<Quantile extends number = number, Figures = unknown>
  extends
    Watchable<RollingStats<Quantile> & Figures>,
    Poolable<PooledStats & Omit<Figures, "timeWeightedMean" | "slope">> {
  /** Takes a point without waiting. `false` asks the caller to `await runtime.drain()`. */
  push(value: number, time?: Time): boolean;
  /** Takes many points, in order. The arrays are copied, so they can be reused at once. */
  pushMany(values: ArrayLike<number>, times?: ArrayLike<Time>): boolean;
  /** Takes a point, and resolves once it is applied and readable. */
  add(value: number, time?: Time): Promise<WriteResult>;
  /** The last point accepted, even if it has left the window. Synchronous. */
  latest(): Point | undefined;
  /** The last `n` points accepted, newest arrival first, up to option `recent`. Synchronous. */
  recent(n?: number): Point[];
  /** The window's statistics. Synchronous. */
  stats(): RollingStats<Quantile> & Figures;
  /** Every point in the window, newest first. */
  values(options?: Cancellation): Promise<Point[]>;
  /** The points with `from <= time <= to`, newest first. */
  range(from: Time, to: Time, options?: Cancellation): Promise<Point[]>;
  /** Any quantile from 0 to 1, or `null` for an empty window. */
  quantile(q: number, options?: Cancellation): Promise<number | null>;
  /** The last 100 rejections, newest first. */
  errors(options?: Cancellation): Promise<Rejection<number>[]>;
  /** Forgets the points, the EWMA and the event clock. Counts and rejections stay. */
  clear(): Promise<void>;
}

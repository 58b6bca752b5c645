import type {
  ActorAddress,
  Cancellation,
  Clock,
  CommonOptions,
  Duration,
  Rejection,
  Time,
  Watchable,
  WeightedFigures,
  WeightedWrites,
  WriteResult,
} from "../types.js";

/** One period of a `buckets` series, over `start <= time < end`. */
export interface Bucket {
  start: number;
  end: number;
  open: number;
  high: number;
  low: number;
  close: number;
  count: number;
  sum: number;
  mean: number;
}

/** What `compute` can add to bars. Times are taken as milliseconds. Bars that closed without it have `null`. */
export interface BucketFigures {
  /** The sum of each point's step from the one before it, or of its value if that is lower. */
  increase: number | null;
  /** `increase` per second of the time that those steps span. */
  rate: number | null;
  /** The mean over time, where a value holds until the next. */
  timeWeightedMean: number | null;
}

/** A name that `compute` takes. */
export type BucketFigure = keyof BucketFigures;

/** The events of `buckets`. */
export interface BucketsEvents {
  /** A bar has closed. It has the figures that its series asks for. */
  bucket: ActorAddress & { bucket: Bucket & Partial<WeightedFigures & BucketFigures> };
}

/** The options of {@link buckets}. */
export interface BucketsOptions<
  Weighted extends boolean = false,
  Computed extends BucketFigure = never,
> extends CommonOptions {
  /** The length of a bar, or months as in `"1mo"`. */
  every: Duration;
  /** How many closed bars to keep, up to a million. */
  keep: number;
  /** How long after its end a bar still takes late points. Default: 0. */
  grace?: Duration;
  /** Bars start at `offset` plus a multiple of `every`. It may be negative. Default: 0. */
  offset?: Duration;
  /** An IANA name. Days, weeks and months then follow its calendar, and `offset` is local time. */
  timeZone?: string;
  /** An empty period makes a bar with `count: 0`, flat at the last close. */
  fill?: boolean;
  /** Rejects values outside these limits, which themselves pass. */
  bounds?: { min?: number; max?: number } | readonly [min: number, max: number];
  /** Points take a weight, and bars gain `weight` and `weightedMean`. */
  weighted?: Weighted;
  /** More figures for each bar. */
  compute?: readonly Computed[];
  /** What closes bars. Default: `"wall"`. */
  clock?: Clock;
  /** Rejects times this far past now. Default: one minute under the wall clock, else no limit. */
  maxSkew?: Duration;
  /** How many bars `recent()` can give. Default: `keep`, but at most 1,000. */
  recent?: number;
}

/** The client that the options `weighted` and `compute` give. */
export type BucketsClientWith<Weighted extends boolean, Computed extends BucketFigure> = [
  Weighted,
] extends [true]
  ? BucketsClient<WeightedFigures & Pick<BucketFigures, Computed>> & WeightedWrites
  : [Computed] extends [never]
    ? BucketsClient
    : BucketsClient<Pick<BucketFigures, Computed>>;

/** The client of one series of bars. It watches `current()`. `Figures` are the fields that options add. */
export interface BucketsClient<Figures = unknown> extends Watchable<
  (Bucket & Figures) | undefined
> {
  /** Takes a point without waiting. `false` asks the caller to `await runtime.drain()`. */
  push(value: number, time?: Time): boolean;
  /** Takes many points, in order. The arrays are copied, so they can be reused at once. */
  pushMany(values: ArrayLike<number>, times?: ArrayLike<Time>): boolean;
  /** Takes a point, and resolves once it is applied and readable. */
  add(value: number, time?: Time): Promise<WriteResult>;
  /** The newest bar that is still open, if any. Synchronous. */
  current(): (Bucket & Figures) | undefined;
  /** The last `n` closed bars, newest first, up to option `recent`. Synchronous. */
  recent(n?: number): (Bucket & Figures)[];
  /** Every closed bar that is kept, newest first. */
  values(options?: Cancellation): Promise<(Bucket & Figures)[]>;
  /** The last 100 rejections, newest first. */
  errors(options?: Cancellation): Promise<Rejection<number>[]>;
  /** Closes the open bars now, as at the end of a replay. Points for them are then late. */
  closeBars(): Promise<void>;
  /** Forgets all bars, with no event, and the event clock. Rejections stay. */
  clear(): Promise<void>;
}

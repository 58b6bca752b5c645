import type {
  ActorAddress,
  Cancellation,
  Clock,
  CommonOptions,
  Duration,
  Rejection,
  Time,
  Watchable,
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

/** The events of `buckets`. */
export interface BucketsEvents {
  /** A bar has closed. */
  bucket: ActorAddress & { bucket: Bucket };
}

/** The options of {@link buckets}. */
export interface BucketsOptions extends CommonOptions {
  /** The length of a bar. */
  every: Duration;
  /** How many closed bars to keep, up to a million. */
  keep: number;
  /** How long after its end a bar still takes late points. Default: 0. */
  grace?: Duration;
  /** Bars start at `offset` plus a multiple of `every`. It may be negative. Default: 0. */
  offset?: Duration;
  /** What closes bars. Default: `"wall"`. */
  clock?: Clock;
  /** Rejects times this far past now. Default: one minute under the wall clock, else no limit. */
  maxSkew?: Duration;
  /** How many bars `recent()` can give. Default: `keep`, but at most 1,000. */
  recent?: number;
}

/** The client of one series of bars. It watches `current()`. */
export interface BucketsClient extends Watchable<Bucket | undefined> {
  /** Takes a point without waiting. `false` asks the caller to `await runtime.drain()`. */
  push(value: number, time?: Time): boolean;
  /** Takes many points, in order. The arrays are copied, so they can be reused at once. */
  pushMany(values: ArrayLike<number>, times?: ArrayLike<Time>): boolean;
  /** Takes a point, and resolves once it is applied and readable. */
  add(value: number, time?: Time): Promise<WriteResult>;
  /** The newest bar that is still open, if any. Synchronous. */
  current(): Bucket | undefined;
  /** The last `n` closed bars, newest first, up to option `recent`. Synchronous. */
  recent(n?: number): Bucket[];
  /** Every closed bar that is kept, newest first. */
  values(options?: Cancellation): Promise<Bucket[]>;
  /** The last 100 rejections, newest first. */
  errors(options?: Cancellation): Promise<Rejection<number>[]>;
  /** Closes the open bars now, as at the end of a replay. Points for them are then late. */
  closeBars(): Promise<void>;
  /** Forgets all bars, with no event, and the event clock. Rejections stay. */
  clear(): Promise<void>;
}

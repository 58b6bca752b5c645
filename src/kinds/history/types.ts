import type {
  Cancellation,
  Clock,
  CommonOptions,
  Duplicates,
  Duration,
  Point,
  Rejection,
  Time,
  Watchable,
  WriteResult,
} from "../types.js";

/** The options of {@link history}. Give `size`, `duration` or both. */
export interface HistoryOptions extends CommonOptions {
  /** Keeps the last so many values, by arrival. */
  size?: number;
  /** Keeps values with `time > now - duration`. */
  duration?: Duration;
  /** What "now" means to `duration`. Default: `"wall"`. */
  clock?: Clock;
  /** Rejects times this far past now. Default: one minute under the wall clock, else no limit. */
  maxSkew?: Duration;
  /** How many values `recent()` can give. Default: 16. */
  recent?: number;
  /** A window rejects as `full` what would take it past this size, encoded. Default: 256 MiB. */
  maxBytes?: number;
  /** What to do with a value for a time that is already held. It needs a `duration`. Default: `"keep"`. */
  duplicates?: Duplicates;
}

/** An aggregate of one's own over a history. Its functions must be deterministic, and leave their arguments as they are. */
export interface Aggregate<Value, Part, Result = Part> {
  /** The aggregate of one entry. */
  of(value: Value, time: number): Part;
  /** That of two adjacent stretches. It must be associative, but need not commute or be invertible. */
  combine(older: NoInfer<Part>, newer: NoInfer<Part>): NoInfer<Part>;
  /** What to show of the whole window's. Default: all of it. */
  result?(total: NoInfer<Part>): Result;
}

/** The client of a history that has an `aggregate`. */
export interface AggregateClient<Value = unknown, Result = unknown> extends HistoryClient<Value> {
  /** The window's aggregate, or `undefined` if the window is empty. Synchronous. */
  aggregate(): Result | undefined;
}

/** The client of one history. Every read gives a fresh copy of a value, with its time. */
export interface HistoryClient<Value = unknown> extends Watchable<Point<Value> | undefined> {
  /** Takes a copy of a value without waiting. `false` asks the caller to `await runtime.drain()`. */
  push(value: Value, time?: Time): boolean;
  /** Takes a copy of a value, and resolves once it is applied and readable. */
  add(value: Value, time?: Time): Promise<WriteResult>;
  /** The last value accepted, even if it has left the window. Synchronous. */
  latest(): Point<Value> | undefined;
  /** The last `n` values accepted, newest arrival first, up to option `recent`. Synchronous. */
  recent(n?: number): Point<Value>[];
  /** Everything in the window, newest first. */
  values(options?: Cancellation): Promise<Point<Value>[]>;
  /** The entry at an index of `values()`: 0 is the newest and -1 the oldest. */
  at(index: number, options?: Cancellation): Promise<Point<Value> | undefined>;
  /** The entries with `from <= time <= to`, newest first. */
  range(from: Time, to: Time, options?: Cancellation): Promise<Point<Value>[]>;
  /** Replaces the value at `index` and keeps its time. Resolves to `false` if there is none. */
  replaceAt(index: number, value: Value): Promise<boolean>;
  /** How many values the window holds. */
  size(options?: Cancellation): Promise<number>;
  /** The last 100 rejections, newest first. */
  errors(options?: Cancellation): Promise<Rejection<Value>[]>;
  /** Forgets the values and the event clock. Rejections stay. */
  clear(): Promise<void>;
}

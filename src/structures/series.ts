/** DataSeries and TimeSeries: bounded histories with the newest value at index 0. */
import { VelariumError } from "../errors.js";
import {
  checkCount,
  checkOptions,
  checkTime,
  listOf,
  locate,
  outOfRange,
  refuse,
} from "./checks.js";
import { Deque } from "./deque.js";
import { equalItems } from "./equal.js";
import { insertionPoint, newestFirst } from "./order.js";
import { preview, printAs } from "./print.js";
import { filterItems, itemsOf, mapItems, pickRange, Sequence, sliceBounds } from "./sequence.js";
import { POP, runUpdater, type Updater } from "./update.js";

/** The options of a {@link DataSeries} or {@link TimeSeries}. */
export interface SeriesOptions {
  /** The most values kept; adding one more drops the oldest. Default: `Infinity`. */
  maxSize?: number | undefined;
}

/** A value and its time. */
export interface TimedValue<T> {
  time: number;
  value: T;
}

/** A place in a {@link TimeSeries}: a number is an index; a `Date` or `{ time }` is an exact time. */
export type Position = number | Date | { readonly time: number | Date };

function maxSizeOf(options: SeriesOptions): number {
  checkOptions("a series", options, ["maxSize"]);
  const maxSize = options.maxSize ?? Infinity;
  return maxSize === Infinity ? maxSize : checkCount("maxSize", maxSize, "INVALID_OPTION");
}

export function cannotPop(): never {
  throw new VelariumError(
    "INVALID_ARGUMENT",
    "a value cannot be popped from a DataSeries or TimeSeries: only the oldest leave, by maxSize",
  );
}

export function* pointsOf<T>(times: Deque<number>, values: Iterable<T>): Generator<TimedValue<T>> {
  let index = 0;
  for (const value of values) yield { time: times.get(index++), value };
}

/** What {@link DataSeries} and {@link TimeSeries} share. Index 0 is the newest, -1 the oldest. */
export abstract class Series<T> extends Sequence<T> {
  readonly #maxSize: number;

  protected constructor(items: unknown, maxSize: number) {
    super(items);
    this.#maxSize = maxSize;
  }

  /** The most values it keeps, or `Infinity`. */
  get maxSize(): number {
    return this.#maxSize;
  }

  /** The newest value. */
  latest(): T | undefined {
    return this.at(0);
  }

  /** The values, newest first. */
  values(): T[] {
    return this.toArray();
  }

  /** As `Array.prototype.slice`: `end` is left out. */
  slice(start?: number, end?: number): T[] {
    return itemsOf(this).toArray(...sliceBounds(this.size, start, end));
  }

  /** Every `step`th value from index `first` to `last`, both included. */
  range(first: number, last: number, step = 1): T[] {
    return pickRange(itemsOf(this), first, last, step).toArray();
  }
}

/** An immutable history, newest first. Adding and reading are effectively constant time. */
export class DataSeries<T> extends Series<T> {
  private constructor(items: Deque<T>, maxSize: number) {
    super(items, maxSize);
  }

  /** An empty series. */
  static create<T = number>(options: SeriesOptions = {}): DataSeries<T> {
    return DataSeries.from<T>([], options);
  }

  /** A series of `values`, which are given newest first. */
  static from<T>(values: Iterable<T>, options: SeriesOptions = {}): DataSeries<T> {
    const maxSize = maxSizeOf(options);
    return new DataSeries(Deque.from(listOf("values", values)).take(maxSize), maxSize);
  }

  /** Adds `value` at index 0, and drops the oldest if the series was full. */
  add(value: T): DataSeries<T> {
    return new DataSeries(itemsOf(this).prepend(value).take(this.maxSize), this.maxSize);
  }

  /** Replaces the value at `index`, if that is in range. */
  replaceAt(index: number, value: T): DataSeries<T> {
    const place = locate(index, this.size);
    return place < 0 ? this : new DataSeries(itemsOf(this).set(place, value), this.maxSize);
  }

  /** Reads and replaces in one step. Throws if `index` is out of range or `updater` pops. */
  getAndUpdate<R>(index: number, updater: Updater<T, R>): [result: R, next: DataSeries<T>] {
    const answer = runUpdater(updater, this.atOrThrow(index));
    return answer === POP ? cannotPop() : [answer[0], this.replaceAt(index, answer[1])];
  }

  /** The values passed through `transform`, with the same `maxSize`. */
  map<U>(transform: (value: T, index: number) => U): DataSeries<U> {
    return new DataSeries(mapItems(this, transform), this.maxSize);
  }

  /** The values that pass `test`, with the same `maxSize`. */
  filter<U extends T>(test: (value: T, index: number) => value is U): DataSeries<U>;
  filter(test: (value: T, index: number) => unknown): DataSeries<T>;
  filter(test: (value: T, index: number) => unknown): DataSeries<T> {
    return new DataSeries(filterItems(this, test)[0], this.maxSize);
  }

  /** The values, newest first. */
  toJSON(): T[] {
    return this.toArray();
  }
}

/** A {@link DataSeries} whose values have strictly rising times. Finding a time is logarithmic. */
export class TimeSeries<T> extends Series<T> {
  readonly #times: Deque<number>;

  private constructor(items: Deque<T>, times: Deque<number>, maxSize: number) {
    super(items, maxSize);
    this.#times = times;
  }

  /** An empty series. */
  static create<T = number>(options: SeriesOptions = {}): TimeSeries<T> {
    return new TimeSeries<T>(Deque.EMPTY, Deque.EMPTY, maxSizeOf(options));
  }

  /** A series of `points`, which are given newest first. */
  static from<T>(
    points: Iterable<{ readonly time: number | Date; readonly value: T }>,
    options: SeriesOptions = {},
  ): TimeSeries<T> {
    return listOf("points", points).reduceRight((series, point) => {
      if (Object(point) !== point) refuse("each point", "{ time, value }", point);
      return series.add(point.value, point.time);
    }, TimeSeries.create<T>(options));
  }

  /** Adds `value` at index 0. Throws unless `time` is later than the newest time. */
  add(value: T, time: number | Date): TimeSeries<T> {
    const { maxSize } = this;
    const at = checkTime(time);
    if (!this.isEmpty() && at <= this.#times.get(0)) {
      refuse("time", `later than the newest time, ${this.#times.get(0)}`, at);
    }
    const values = itemsOf(this).prepend(value).take(maxSize);
    return new TimeSeries(values, this.#times.prepend(at).take(maxSize), maxSize);
  }

  /** Like `add`, but the newest time is allowed too, and overwrites its value. */
  update(value: T, time: number | Date): TimeSeries<T> {
    return this.#locate({ time }) === 0 ? this.replaceAt(0, value) : this.add(value, time);
  }

  /** Whether there is a value at `position`. */
  override has(position: Position): boolean {
    return this.#locate(position) >= 0;
  }

  /** The value at `position`, or `fallback` if there is none. */
  override at<F = undefined>(position: Position, fallback?: F): T | NoInfer<F> {
    const place = this.#locate(position);
    return place < 0 ? (fallback as F) : itemsOf(this).get(place);
  }

  /** The value at `position`. Throws `INDEX_OUT_OF_RANGE` if there is none. */
  override atOrThrow(position: Position): T {
    const place = this.#locate(position);
    if (place >= 0) return itemsOf(this).get(place);
    if (typeof position === "number") return outOfRange(position, this.size);
    throw new VelariumError("INDEX_OUT_OF_RANGE", `there is no value at time ${timeOf(position)}`);
  }

  /** The time of the value at `index`. */
  timeAt(index: number): number | undefined {
    const place = locate(index, this.size);
    return place < 0 ? undefined : this.#times.get(place);
  }

  /** Replaces the value at `position`, if there is one. */
  replaceAt(position: Position, value: T): TimeSeries<T> {
    const place = this.#locate(position);
    if (place < 0) return this;
    return new TimeSeries(itemsOf(this).set(place, value), this.#times, this.maxSize);
  }

  /** Reads and replaces in one step. Throws if there is no value there or `updater` pops. */
  getAndUpdate<R>(position: Position, updater: Updater<T, R>): [result: R, next: TimeSeries<T>] {
    const answer = runUpdater(updater, this.atOrThrow(position));
    return answer === POP ? cannotPop() : [answer[0], this.replaceAt(position, answer[1])];
  }

  /** The values passed through `transform`, with the same times and `maxSize`. */
  map<U>(transform: (value: T, index: number) => U): TimeSeries<U> {
    return new TimeSeries(mapItems(this, transform), this.#times, this.maxSize);
  }

  /** The values that pass `test`, with the same times and `maxSize`. */
  filter<U extends T>(test: (value: T, index: number) => value is U): TimeSeries<U>;
  filter(test: (value: T, index: number) => unknown): TimeSeries<T>;
  filter(test: (value: T, index: number) => unknown): TimeSeries<T> {
    return new TimeSeries(...filterItems(this, test, this.#times), this.maxSize);
  }

  /** The times, newest first. */
  times(): number[] {
    return this.#times.toArray();
  }

  /** The values with their times, newest first. */
  points(): IterableIterator<TimedValue<T>> {
    return pointsOf(this.#times, this);
  }

  /** Whether `other` is a time series with equal values at equal times. */
  override equals(other: unknown): boolean {
    return super.equals(other) && equalItems(this.#times, (other as TimeSeries<T>).#times);
  }

  /** The points, newest first. */
  toJSON(): TimedValue<T>[] {
    return [...this.points()];
  }

  #locate(position: Position): number {
    if (typeof position === "number") return locate(position, this.size);
    const time = timeOf(position);
    const place = insertionPoint(this.#times, time, newestFirst);
    return place < this.size && this.#times.get(place) === time ? place : -1;
  }
}

function timeOf(position: Exclude<Position, number>): number {
  if (position instanceof Date) return checkTime(position);
  if ("time" in Object(position)) return checkTime(position.time);
  return refuse("position", "an index, a Date or { time }", position);
}

function fullness({ size, maxSize }: Series<unknown>): string {
  return maxSize === Infinity ? `${size}` : `${size}/${maxSize}`;
}

printAs<DataSeries<unknown>>(DataSeries, (series, limit) => [
  `DataSeries(${fullness(series)})`,
  preview(series, series.size, limit),
]);
printAs<TimeSeries<unknown>>(TimeSeries, (series, limit) => [
  `TimeSeries(${fullness(series)})`,
  preview(series.points(), series.size, limit),
]);

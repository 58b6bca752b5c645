/** Sliding windows, by count and by time, behind one interface. */
import { checkCount, checkTime, listOf, refuse } from "./checks.js";
import { Deque } from "./deque.js";
import { equalItems } from "./equal.js";
import { insertionPoint, newestFirst } from "./order.js";
import { preview, printAs } from "./print.js";
import { filterItems, itemsOf, mapItems, Sequence } from "./sequence.js";
import { pointsOf, type TimedValue } from "./series.js";

/** An immutable sliding window that iterates newest first. Implement it for a rule of your own. */
export interface Window<T> extends Iterable<T> {
  /** How many values it holds now. */
  readonly size: number;
  /** The window after `value` has come in and whatever that pushes out has left. */
  add(value: T, time?: number | Date): Window<T>;
}

const SHORT_WALK = 4;

let makeSized: <T>(items: Deque<T>, maxSize: number) => SizedWindow<T>;
let makeTimed: <T>(duration: number) => TimedWindow<T>;

/** The last `maxSize` values, newest first. Made by `Window.sized`. */
export class SizedWindow<T> extends Sequence<T> implements Window<T> {
  readonly #maxSize: number;

  static {
    makeSized = (items, maxSize) => new SizedWindow(items, maxSize);
  }

  private constructor(items: Deque<T>, maxSize: number) {
    super(items);
    this.#maxSize = maxSize;
  }

  /** The most values it keeps. */
  get maxSize(): number {
    return this.#maxSize;
  }

  /** Adds `value`, and drops the oldest if the window was full. A time is ignored. */
  add(value: T, _time?: number | Date): SizedWindow<T> {
    return new SizedWindow(itemsOf(this).prepend(value).take(this.#maxSize), this.#maxSize);
  }

  /** The values passed through `transform`, with the same `maxSize`. */
  map<U>(transform: (value: T, index: number) => U): SizedWindow<U> {
    return new SizedWindow(mapItems(this, transform), this.#maxSize);
  }

  /** The values that pass `test`, with the same `maxSize`. */
  filter<U extends T>(test: (value: T, index: number) => value is U): SizedWindow<U>;
  filter(test: (value: T, index: number) => unknown): SizedWindow<T>;
  filter(test: (value: T, index: number) => unknown): SizedWindow<T> {
    return new SizedWindow(filterItems(this, test)[0], this.#maxSize);
  }

  /** The values, newest first. */
  toJSON(): T[] {
    return this.toArray();
  }
}

/** The values with time > `now` - `duration`, newest first. Made by `Window.timed`. */
export class TimedWindow<T> extends Sequence<T> implements Window<T> {
  readonly #times: Deque<number>;
  readonly #duration: number;
  readonly #now: number;

  static {
    makeTimed = <T>(duration: number) =>
      new TimedWindow<T>(Deque.EMPTY, Deque.EMPTY, duration, -Infinity);
  }

  private constructor(items: Deque<T>, times: Deque<number>, duration: number, now: number) {
    super(items);
    this.#times = times;
    this.#duration = duration;
    this.#now = now;
  }

  /** How long a value stays, in the unit of the times. */
  get duration(): number {
    return this.#duration;
  }

  /** The greatest time it has been given, if any. */
  get now(): number | undefined {
    return this.#now === -Infinity ? undefined : this.#now;
  }

  /**
   * Adds `value` at `time`, by default `Date.now()`, and drops what has expired. A late value takes
   * its place by time, unless it has expired already.
   */
  add(value: T, time: number | Date = Date.now()): TimedWindow<T> {
    const at = checkTime(time);
    if (at <= this.#now - this.#duration) return this;
    const place = insertionPoint(this.#times, at, newestFirst);
    return this.#at(at, itemsOf(this).insert(place, value), this.#times.insert(place, at));
  }

  /** Moves time on to `now` without adding anything, and drops what has expired. */
  advance(now: number | Date): TimedWindow<T> {
    return this.#at(checkTime(now), itemsOf(this), this.#times);
  }

  /** The values passed through `transform`, with the same times, `duration` and `now`. */
  map<U>(transform: (value: T, index: number) => U): TimedWindow<U> {
    return new TimedWindow(mapItems(this, transform), this.#times, this.#duration, this.#now);
  }

  /** The values that pass `test`, with the same times, `duration` and `now`. */
  filter<U extends T>(test: (value: T, index: number) => value is U): TimedWindow<U>;
  filter(test: (value: T, index: number) => unknown): TimedWindow<T>;
  filter(test: (value: T, index: number) => unknown): TimedWindow<T> {
    return new TimedWindow(...filterItems(this, test, this.#times), this.#duration, this.#now);
  }

  /** The values with their times, newest first. */
  points(): IterableIterator<TimedValue<T>> {
    return pointsOf(this.#times, this);
  }

  /** Whether `other` is a timed window with equal values at equal times. */
  override equals(other: unknown): boolean {
    return super.equals(other) && equalItems(this.#times, (other as TimedWindow<T>).#times);
  }

  /** The points, newest first. */
  toJSON(): TimedValue<T>[] {
    return [...this.points()];
  }

  #at(time: number, items: Deque<T>, times: Deque<number>): TimedWindow<T> {
    const now = Math.max(time, this.#now);
    const cutoff = now - this.#duration;
    // Usually a value or two expire; a search pays only when many go together.
    let live = times.size;
    for (let tries = 0; live > 0 && times.get(live - 1) <= cutoff; tries++) {
      live = tries < SHORT_WALK ? live - 1 : insertionPoint(times, cutoff, newestFirst);
    }
    return new TimedWindow(items.take(live), times.take(live), this.#duration, now);
  }
}

/** Makes the built-in windows. */
export const Window = Object.freeze({
  /** A window of the last `maxSize` values. It starts with `values`, given newest first. */
  sized<T = number>(maxSize: number, values: Iterable<T> = []): SizedWindow<T> {
    checkCount("maxSize", maxSize);
    return makeSized(Deque.from(listOf("values", values)).take(maxSize), maxSize);
  },

  /** A window of the last `duration`, in the unit of your times: milliseconds for `Date`s. */
  timed<T = number>(duration: number): TimedWindow<T> {
    if (!(Number.isFinite(duration) && duration >= 0)) {
      refuse("duration", "a finite number, 0 or more", duration);
    }
    return makeTimed(duration);
  },
});

printAs<SizedWindow<unknown>>(SizedWindow, (window, limit) => [
  `SizedWindow(${window.size}/${window.maxSize})`,
  preview(window, window.size, limit),
]);
printAs<TimedWindow<unknown>>(TimedWindow, (window, limit) => [
  `TimedWindow(${window.size}, duration ${window.duration})`,
  preview(window.points(), window.size, limit),
]);

/** The reading half of every dense structure. */
import { VelariumError } from "../errors.js";
import { checkFunction, checkInteger, locate, outOfRange, refuse } from "./checks.js";
import { Deque } from "./deque.js";
import { equalItems, sameValueZero } from "./equal.js";

/** The list behind a sequence. For this folder only. */
export let itemsOf: <T>(sequence: Sequence<T>) => Deque<T>;

/** What vectors, series and windows have in common. A negative index counts from the end. */
export abstract class Sequence<T> implements Iterable<T> {
  readonly #items: Deque<T>;

  static {
    itemsOf = (sequence) => sequence.#items;
  }

  protected constructor(items: unknown) {
    if (!(items instanceof Deque)) throw notConstructible(this.constructor.name);
    this.#items = items as Deque<T>;
  }

  /** How many values it holds. */
  get size(): number {
    return this.#items.size;
  }

  /** Whether it holds no value. */
  isEmpty(): boolean {
    return this.#items.size === 0;
  }

  /** Whether `index` is in range. Tells a stored `undefined` from a miss. */
  has(index: number): boolean {
    return locate(index, this.#items.size) >= 0;
  }

  /** The value at `index`, or `fallback` if that is out of range. Effectively constant time. */
  at<F = undefined>(index: number, fallback?: F): T | NoInfer<F> {
    const items = this.#items;
    const place = locate(index, items.size);
    return place < 0 ? (fallback as F) : items.get(place);
  }

  /** The value at `index`. Throws `INDEX_OUT_OF_RANGE` if there is none. */
  atOrThrow(index: number): T {
    const place = locate(index, this.size);
    return place < 0 ? outOfRange(index, this.size) : this.#items.get(place);
  }

  /** Whether it holds `value`, compared as `Array.prototype.includes` does. */
  includes(value: T): boolean {
    return this.indexOf(value) >= 0;
  }

  /** The first index of `value`, or -1. */
  indexOf(value: T): number {
    return this.#items.findIndex((item) => sameValueZero(item, value));
  }

  /** The first index whose value passes `test`, or -1. */
  findIndex(test: (value: T, index: number) => unknown): number {
    checkFunction("test", test);
    return this.#items.findIndex(test);
  }

  /** The first value that passes `test`. */
  find(test: (value: T, index: number) => unknown): T | undefined {
    const index = this.findIndex(test);
    return index < 0 ? undefined : this.#items.get(index);
  }

  /** Whether any value passes `test`. */
  some(test: (value: T, index: number) => unknown): boolean {
    return this.findIndex(test) >= 0;
  }

  /** Whether every value passes `test`. */
  every(test: (value: T, index: number) => unknown): boolean {
    checkFunction("test", test);
    return !this.some((value, index) => !test(value, index));
  }

  /** Calls `visit` for each value, from index 0. */
  forEach(visit: (value: T, index: number) => void): void {
    checkFunction("visit", visit);
    this.#items.findIndex((value, index) => {
      visit(value, index);
    });
  }

  /** Folds the values from index 0. */
  reduce<A>(reducer: (accumulator: A, value: T, index: number) => A, initial: A): A {
    checkFunction("reducer", reducer);
    let accumulator = initial;
    this.forEach((value, index) => {
      accumulator = reducer(accumulator, value, index);
    });
    return accumulator;
  }

  /** Folds the values from the end. */
  reduceRight<A>(reducer: (accumulator: A, value: T, index: number) => A, initial: A): A {
    checkFunction("reducer", reducer);
    let accumulator = initial;
    for (let index = this.size - 1; index >= 0; index--) {
      accumulator = reducer(accumulator, this.#items.get(index), index);
    }
    return accumulator;
  }

  /** Whether `other` is the same kind of structure, with values of equal content in equal order. */
  equals(other: unknown): boolean {
    if (!(other instanceof Sequence) || other.constructor !== this.constructor) return false;
    if (other.#items === this.#items) return true;
    return other.size === this.size && equalItems(this, other);
  }

  /** The values in a new array, from index 0. */
  toArray(): T[] {
    return this.#items.toArray();
  }

  [Symbol.iterator](): IterableIterator<T> {
    return this.#items[Symbol.iterator]();
  }
}

export function notConstructible(type: string): VelariumError {
  return new VelariumError(
    "INVALID_ARGUMENT",
    `a ${type} is not made with new: use Vector.from, SparseVector.from, Window.sized, ` +
      "Window.timed, DataSeries.create, TimeSeries.create or Vela.create",
  );
}

/** The bounds that `Array.prototype.slice` would use. */
export function sliceBounds(size: number, start = 0, end = size): [from: number, to: number] {
  const clamp = (name: string, index: number): number => {
    if (Math.abs(index) !== Infinity) checkInteger(name, index);
    return index < 0 ? Math.max(0, index + size) : Math.min(index, size);
  };
  const from = clamp("start", start);
  return [from, Math.max(from, clamp("end", end))];
}

export function checkRange(first: number, last: number, step: number): void {
  if (checkInteger("step", step) === 0) refuse("step", "an integer other than 0", step);
  checkInteger("first", first);
  checkInteger("last", last);
}

/** The least and the greatest index that a range may reach in a list of `size`. */
export function rangeBounds(
  size: number,
  first: number,
  last: number,
  step: number,
): [low: number, high: number] {
  const from = first < 0 ? first + size : first;
  const to = last < 0 ? last + size : last;
  return [Math.max(0, step > 0 ? from : to), Math.min(size - 1, step > 0 ? to : from)];
}

/** Every `step`th item from `first` to `last`, both included and both clamped to the list. */
export function pickRange<T>(items: Deque<T>, first: number, last: number, step: number): Deque<T> {
  checkRange(first, last, step);
  const [low, high] = rangeBounds(items.size, first, last, step);
  if (low > high) return Deque.EMPTY;
  if (step === 1) return items.slice(low, high + 1);
  const picked: T[] = [];
  for (let i = step > 0 ? low : high; i >= low && i <= high; i += step) picked.push(items.get(i));
  return Deque.from(picked);
}

export function mapItems<T, U>(
  sequence: Sequence<T>,
  transform: (value: T, index: number) => U,
): Deque<U> {
  checkFunction("transform", transform);
  return itemsOf(sequence).map(transform);
}

/** The items that pass `test`, and their `times` if they have any. */
export function filterItems<T>(
  sequence: Sequence<T>,
  test: (value: T, index: number) => unknown,
  times?: Deque<number>,
): [items: Deque<T>, times: Deque<number>] {
  checkFunction("test", test);
  const passed: T[] = [];
  const passedTimes: number[] = [];
  sequence.forEach((value, index) => {
    if (!test(value, index)) return;
    passed.push(value);
    if (times !== undefined) passedTimes.push(times.get(index));
  });
  return [Deque.from(passed), Deque.from(passedTimes)];
}

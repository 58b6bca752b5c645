/** A vector with holes, which cost no memory. It keeps its values in the trie directly. */
import { VelariumError } from "../errors.js";
import { checkCount, checkFunction, checkInteger, listOf, locate, outOfRange } from "./checks.js";
import { equalItems, sameValueZero } from "./equal.js";
import { preview, printAs } from "./print.js";
import { notConstructible } from "./sequence.js";
import { Trie } from "./trie.js";
import { POP, runUpdater, type Updater } from "./update.js";

// The trie takes `undefined` for a hole, so a stored `undefined` needs a stand-in.
const UNDEFINED = Symbol("undefined");

function wrap(value: unknown): unknown {
  return value === undefined ? UNDEFINED : value;
}

function unwrap(stored: unknown): unknown {
  return stored === UNDEFINED ? undefined : stored;
}

/**
 * An immutable vector with holes. `size` includes them and `count` does not; iteration skips them.
 * A negative index counts back from `size`. `null` and `undefined` are values, not holes.
 */
export class SparseVector<T> implements Iterable<T> {
  readonly #slots: Trie<unknown>;
  readonly #size: number;
  readonly #count: number;

  private constructor(slots: Trie<unknown>, size: number, count: number) {
    if (!(slots instanceof Trie)) throw notConstructible("SparseVector");
    this.#slots = slots;
    this.#size = size;
    this.#count = count;
  }

  /** A vector of `size` holes. */
  static empty<T = never>(size = 0): SparseVector<T> {
    return new SparseVector(Trie.EMPTY, checkCount("size", size), 0);
  }

  /** A vector of the arguments. */
  static of<T>(...values: T[]): SparseVector<T> {
    return SparseVector.from(values);
  }

  /** A vector of the values of any iterable. The holes of an array stay holes. */
  static from<T>(values: Iterable<T>): SparseVector<T> {
    if (values instanceof SparseVector) return values as SparseVector<T>;
    return SparseVector.empty<T>().concat(values);
  }

  /** How many places it has, holes included. */
  get size(): number {
    return this.#size;
  }

  /** How many values it holds. Constant time. */
  get count(): number {
    return this.#count;
  }

  /** Whether it holds no value, whatever its size. */
  isEmpty(): boolean {
    return this.#count === 0;
  }

  /** Whether there is a value at `index`. */
  has(index: number): boolean {
    return this.#stored(index) !== undefined;
  }

  /** The value at `index`, or `fallback` for a hole or an index out of range. */
  at<F = undefined>(index: number, fallback?: F): T | NoInfer<F> {
    const stored = this.#stored(index);
    return stored === undefined ? (fallback as F) : (unwrap(stored) as T);
  }

  /** The value at `index`. Throws `INDEX_OUT_OF_RANGE` if there is none. */
  atOrThrow(index: number): T {
    if (this.has(index)) return unwrap(this.#stored(index)) as T;
    if (locate(index, this.#size) < 0) outOfRange(index, this.#size);
    throw new VelariumError("INDEX_OUT_OF_RANGE", `index ${index} is a hole`);
  }

  /** Stores `value` at `index`. Past the end, the vector grows; before the start, it throws. */
  put(index: number, value: T): SparseVector<T> {
    const place = checkInteger("index", index) < 0 ? index + this.#size : index;
    if (place < 0 || place >= Number.MAX_SAFE_INTEGER) outOfRange(index, this.#size);
    return new SparseVector(
      this.#slots.set(place, wrap(value)),
      Math.max(this.#size, place + 1),
      this.has(place) ? this.#count : this.#count + 1,
    );
  }

  /** Stores `value` at index `size`. */
  append(value: T): SparseVector<T> {
    return this.put(this.#size, value);
  }

  /** Stores `values` from index `size` on, with their holes if they have any. */
  concat(values: Iterable<T>): SparseVector<T> {
    const start = this.#size;
    const put = (vector: SparseVector<T>, value: T, index: number): SparseVector<T> =>
      vector.put(start + index, value);
    const grown = (by: number): SparseVector<T> =>
      new SparseVector(this.#slots, checkCount("size", start + by), this.#count);
    if (values instanceof SparseVector) {
      return (values as SparseVector<T>).reduce(put, grown(values.size));
    }
    const list = listOf("values", values);
    return list.reduce(put, grown(list.length));
  }

  /** Leaves a hole at `index`. Nothing moves, and `size` stays. */
  delete(index: number): SparseVector<T> {
    if (!this.has(index)) return this;
    const slots = this.#slots.set(locate(index, this.#size), undefined);
    return new SparseVector(slots, this.#size, this.#count - 1);
  }

  /** The value at `index` (or `fallback`), and the vector with a hole there. */
  pop<F = undefined>(index: number, fallback?: F): [value: T | NoInfer<F>, rest: SparseVector<T>] {
    return [this.at(index, fallback), this.delete(index)];
  }

  /** Passes the value at `index` through `update`, or stores `initial` as it is if there is none. */
  update(index: number, initial: T, update: (value: T) => T): SparseVector<T> {
    checkFunction("update", update);
    return this.has(index) ? this.updateOrThrow(index, update) : this.put(index, initial);
  }

  /** Passes the value at `index` through `update`. Throws `INDEX_OUT_OF_RANGE` if there is none. */
  updateOrThrow(index: number, update: (value: T) => T): SparseVector<T> {
    checkFunction("update", update);
    return this.put(index, update(this.atOrThrow(index)));
  }

  /** Reads and stores in one step. For a hole, `updater` sees `undefined`. */
  getAndUpdate<R = T | undefined>(
    index: number,
    updater: Updater<T | undefined, R, T>,
  ): [result: R, next: SparseVector<T>] {
    const current = this.at(index);
    const answer = runUpdater(updater, current);
    if (answer === POP) return [current as R, this.delete(index)];
    return [answer[0], this.put(index, answer[1])];
  }

  /** Whether it holds `value`, compared as `Array.prototype.includes` does. */
  includes(value: T): boolean {
    for (const held of this) if (sameValueZero(held, value)) return true;
    return false;
  }

  /** Passes each value through `transform`. The holes stay. */
  map<U>(transform: (value: T, index: number) => U): SparseVector<U> {
    checkFunction("transform", transform);
    const slots = this.#slots.map((stored, index) => wrap(transform(unwrap(stored) as T, index)));
    return new SparseVector(slots, this.#size, this.#count);
  }

  /** Folds the values in the order of their indices. */
  reduce<A>(reducer: (accumulator: A, value: T, index: number) => A, initial: A): A {
    checkFunction("reducer", reducer);
    let accumulator = initial;
    for (const [index, value] of this.entries()) accumulator = reducer(accumulator, value, index);
    return accumulator;
  }

  /** The values in reverse order, with the holes closed. */
  reverse(): SparseVector<T> {
    return SparseVector.from(this.toArray().reverse());
  }

  /** Whether `other` is a sparse vector of this size, with equal values at equal indices. */
  equals(other: unknown): boolean {
    if (!(other instanceof SparseVector) || other.size !== this.size) return false;
    return equalItems(this.entries(), other.entries());
  }

  /** Each value with its index. */
  *entries(): IterableIterator<[index: number, value: T]> {
    for (const [index, stored] of this.#slots.entries()) yield [index, unwrap(stored) as T];
  }

  /** The values in a new array, without the holes. */
  toArray(): T[] {
    return [...this];
  }

  /** The size, and each value with its index. */
  toJSON(): { size: number; entries: [index: number, value: T][] } {
    return { size: this.#size, entries: [...this.entries()] };
  }

  *[Symbol.iterator](): IterableIterator<T> {
    for (const [, value] of this.entries()) yield value;
  }

  #stored(index: number): unknown {
    return this.#slots.get(locate(index, this.#size));
  }
}

printAs<SparseVector<unknown>>(SparseVector, (vector, limit) => [
  `SparseVector(${vector.count} of ${vector.size})`,
  preview(vector.entries(), vector.count, limit),
]);

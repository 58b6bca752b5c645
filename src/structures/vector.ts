/** The persistent vector. Index, replace, either end and any slice are effectively constant time. */
import { VelariumError } from "../errors.js";
import {
  checkCount,
  checkFunction,
  checkInteger,
  listOf,
  locate,
  outOfRange,
  refuse,
} from "./checks.js";
import { Deque } from "./deque.js";
import { sameValueZero } from "./equal.js";
import { type Order, toCompare } from "./order.js";
import { preview, printAs } from "./print.js";
import { filterItems, itemsOf, mapItems, pickRange, Sequence, sliceBounds } from "./sequence.js";
import { POP, runUpdater, type Updater } from "./update.js";

/**
 * An immutable list. Every update returns a new vector that shares the rest with this one.
 * A method that ignores a bad index or an empty vector has an `OrThrow` twin that does not.
 */
export class Vector<T> extends Sequence<T> {
  private constructor(items: Deque<T>) {
    super(items);
  }

  /** A vector with no values. */
  static empty<T = never>(): Vector<T> {
    return new Vector<T>(Deque.EMPTY);
  }

  /** A vector of the arguments. */
  static of<T>(...values: T[]): Vector<T> {
    return Vector.from(values);
  }

  /** A vector of the values of any iterable, each passed through `transform` if that is given. */
  static from<T>(values: Iterable<T>): Vector<T>;
  static from<T, U>(values: Iterable<T>, transform: (value: T, index: number) => U): Vector<U>;
  static from<T>(values: Iterable<T>, transform?: (value: T, index: number) => T): Vector<T> {
    const vector =
      values instanceof Vector
        ? (values as Vector<T>)
        : new Vector(Deque.from(listOf("values", values)));
    return transform === undefined ? vector : vector.map(transform);
  }

  /** `count` times the same value, in logarithmic time and memory. */
  static duplicate<T>(value: T, count: number): Vector<T> {
    return new Vector(Deque.filled(value, checkCount("count", count)));
  }

  /** The results of calling `generate` `count` times. */
  static repeat<T>(generate: (index: number) => T, count: number): Vector<T> {
    checkFunction("generate", generate);
    return Vector.duplicate(0, count).map((_, index) => generate(index));
  }

  /** The first value, or `fallback` if there is none. */
  first<F = undefined>(fallback?: F): T | NoInfer<F> {
    return this.at(0, fallback);
  }

  /** The last value, or `fallback` if there is none. */
  last<F = undefined>(fallback?: F): T | NoInfer<F> {
    return this.at(-1, fallback);
  }

  /** Adds `value` at the end. */
  append(value: T): Vector<T> {
    return new Vector(itemsOf(this).append(value));
  }

  /** Adds `value` at the front. */
  prepend(value: T): Vector<T> {
    return new Vector(itemsOf(this).prepend(value));
  }

  /** Adds `values` at the end, in time proportional to their number. */
  concat(values: Iterable<T>): Vector<T> {
    return new Vector(itemsOf(this).concat(listOf("values", values)));
  }

  /** Replaces the value at `index`, if that is in range. */
  replaceAt(index: number, value: T): Vector<T> {
    const place = locate(index, this.size);
    return place < 0 ? this : new Vector(itemsOf(this).set(place, value));
  }

  /** Like `replaceAt`, but throws `INDEX_OUT_OF_RANGE`. */
  replaceAtOrThrow(index: number, value: T): Vector<T> {
    return this.has(index) ? this.replaceAt(index, value) : outOfRange(index, this.size);
  }

  /** Passes the value at `index` through `update`, if that is in range. */
  updateAt(index: number, update: (value: T) => T): Vector<T> {
    checkFunction("update", update);
    return this.has(index) ? this.replaceAt(index, update(this.atOrThrow(index))) : this;
  }

  /** Like `updateAt`, but throws `INDEX_OUT_OF_RANGE`. */
  updateAtOrThrow(index: number, update: (value: T) => T): Vector<T> {
    return this.has(index) ? this.updateAt(index, update) : outOfRange(index, this.size);
  }

  /** Removes the value at `index`, if that is in range. Linear, except near either end. */
  deleteAt(index: number): Vector<T> {
    const place = locate(index, this.size);
    return place < 0 ? this : new Vector(itemsOf(this).splice(place, 1, []));
  }

  /** Like `deleteAt`, but throws `INDEX_OUT_OF_RANGE`. */
  deleteAtOrThrow(index: number): Vector<T> {
    return this.has(index) ? this.deleteAt(index) : outOfRange(index, this.size);
  }

  /** The value at `index` (or `fallback`), and the vector without it. */
  popAt<F = undefined>(index: number, fallback?: F): [value: T | NoInfer<F>, rest: Vector<T>] {
    return [this.at(index, fallback), this.deleteAt(index)];
  }

  /** Like `popAt`, but throws `INDEX_OUT_OF_RANGE`. */
  popAtOrThrow(index: number): [value: T, rest: Vector<T>] {
    return [this.atOrThrow(index), this.deleteAt(index)];
  }

  /** Removes the last value, if there is one. */
  deleteLast(): Vector<T> {
    return this.isEmpty() ? this : new Vector(itemsOf(this).take(this.size - 1));
  }

  /** Like `deleteLast`, but throws `EMPTY`. */
  deleteLastOrThrow(): Vector<T> {
    if (this.isEmpty()) throw new VelariumError("EMPTY", "an empty vector has no last value");
    return this.deleteLast();
  }

  /** The last value (or `fallback`), and the vector without it. */
  popLast<F = undefined>(fallback?: F): [value: T | NoInfer<F>, rest: Vector<T>] {
    return [this.last(fallback), this.deleteLast()];
  }

  /** Like `popLast`, but throws `EMPTY`. */
  popLastOrThrow(): [value: T, rest: Vector<T>] {
    const rest = this.deleteLastOrThrow();
    return [this.atOrThrow(-1), rest];
  }

  /** Reads and replaces in one step. Out of range, `updater` sees `undefined` and stores nothing. */
  getAndUpdate<R = T | undefined>(
    index: number,
    updater: Updater<T | undefined, R, T>,
  ): [result: R, next: Vector<T>] {
    const current = this.at(index);
    const answer = runUpdater(updater, current);
    if (answer === POP) return [current as R, this.deleteAt(index)];
    return [answer[0], this.replaceAt(index, answer[1])];
  }

  /** As `Array.prototype.slice`: `end` is left out. */
  slice(start?: number, end?: number): Vector<T> {
    return new Vector(itemsOf(this).slice(...sliceBounds(this.size, start, end)));
  }

  /** Up to `count` values from `start`. */
  sliceCount(start: number, count: number): Vector<T> {
    return this.slice(start).take(checkCount("count", count));
  }

  /** Every `step`th value from `first` to `last`, both included. A negative step walks backward. */
  range(first: number, last: number, step = 1): Vector<T> {
    return new Vector(pickRange(itemsOf(this), first, last, step));
  }

  /** The first `count` values, or the last ones if `count` is negative. */
  take(count: number): Vector<T> {
    return checkInteger("count", count) < 0 ? this.slice(count) : this.slice(0, count);
  }

  /** All but the first `count` values, or all but the last ones if `count` is negative. */
  drop(count: number): Vector<T> {
    return checkInteger("count", count) < 0 ? this.slice(0, count) : this.slice(count);
  }

  /** The values before `index`, and the rest. */
  split(index: number): [Vector<T>, Vector<T>] {
    return [this.slice(0, checkInteger("index", index)), this.slice(index)];
  }

  /** The values before the first that fails `test`, and the rest. */
  splitWhile(test: (value: T, index: number) => unknown): [Vector<T>, Vector<T>] {
    checkFunction("test", test);
    const failed = this.findIndex((value, index) => !test(value, index));
    return this.split(failed < 0 ? this.size : failed);
  }

  /** The values before the first that fails `test`. */
  takeWhile(test: (value: T, index: number) => unknown): Vector<T> {
    return this.splitWhile(test)[0];
  }

  /** The values from the first that fails `test`. */
  dropWhile(test: (value: T, index: number) => unknown): Vector<T> {
    return this.splitWhile(test)[1];
  }

  /** Passes each value through `transform`. */
  map<U>(transform: (value: T, index: number) => U): Vector<U> {
    return new Vector(mapItems(this, transform));
  }

  /** Joins the iterables that `transform` returns. */
  flatMap<U>(transform: (value: T, index: number) => Iterable<U>): Vector<U> {
    const lists = this.map(transform).toArray();
    return Vector.from(lists.flatMap((list) => listOf("what flatMap's function returns", list)));
  }

  /** The values that pass `test`. */
  filter<U extends T>(test: (value: T, index: number) => value is U): Vector<U>;
  filter(test: (value: T, index: number) => unknown): Vector<T>;
  filter(test: (value: T, index: number) => unknown): Vector<T> {
    return new Vector(filterItems(this, test)[0]);
  }

  /** The values that fail `test`. */
  reject(test: (value: T, index: number) => unknown): Vector<T> {
    checkFunction("test", test);
    return this.filter((value, index) => !test(value, index));
  }

  /** The values that pass `test` and those that fail it, asking once for each. */
  partition(test: (value: T, index: number) => unknown): [passed: Vector<T>, failed: Vector<T>] {
    checkFunction("test", test);
    const [passed, failed]: T[][] = [[], []];
    this.forEach((value, index) => (test(value, index) ? passed : failed).push(value));
    return [Vector.from(passed), Vector.from(failed)];
  }

  /** A stable sort. Unlike an array's, the default order puts 9 before 10. */
  sort(order: Order<T> = "asc"): Vector<T> {
    return this.sortBy((value) => value, order);
  }

  /** A stable sort by a key, which is computed once for each value. */
  sortBy<K>(keyOf: (value: T) => K, order: Order<K> = "asc"): Vector<T> {
    checkFunction("keyOf", keyOf);
    const compare = toCompare(order);
    const keyed = this.toArray().map((value) => ({ key: keyOf(value), value }));
    return Vector.from(keyed.sort((a, b) => compare(a.key, b.key)).map(({ value }) => value));
  }

  /** The first occurrence of each value, compared as a `Set` does. */
  uniq(): Vector<T> {
    return this.uniqBy((value) => value);
  }

  /** The first value with each key. */
  uniqBy(keyOf: (value: T) => unknown): Vector<T> {
    checkFunction("keyOf", keyOf);
    const seen = new Set<unknown>();
    return this.filter((value) => seen.size < seen.add(keyOf(value)).size);
  }

  /** The first value of each run of equal ones. */
  dedup(): Vector<T> {
    return this.dedupBy((value) => value);
  }

  /** The first value of each run with an equal key. */
  dedupBy(keyOf: (value: T) => unknown): Vector<T> {
    checkFunction("keyOf", keyOf);
    const keys = this.toArray().map((value) => keyOf(value));
    return this.filter((_, index) => index === 0 || !sameValueZero(keys[index - 1], keys[index]));
  }

  /** Puts `separator` between every two values. */
  intersperse<S>(separator: S): Vector<T | S> {
    return this.flatMap<T | S>((value) => [separator, value]).drop(1);
  }

  /** `map`, then `intersperse`. */
  mapIntersperse<S, U>(separator: S, transform: (value: T, index: number) => U): Vector<U | S> {
    return this.map(transform).intersperse(separator);
  }

  /** Maps while carrying an accumulator: `step` returns `[mapped value, next accumulator]`. */
  mapReduce<U, A>(
    step: (accumulator: A, value: T, index: number) => readonly [U, A],
    initial: A,
  ): [mapped: Vector<U>, accumulator: A] {
    checkFunction("step", step);
    let accumulator = initial;
    const mapped = this.map((value, index) => {
      const pair = checkPair("what mapReduce's function returns", step(accumulator, value, index));
      accumulator = pair[1];
      return pair[0];
    });
    return [mapped, accumulator];
  }

  /** Every accumulator of a `reduce`. Without `initial`, the first value is the first of them. */
  scan(reducer: (accumulator: T, value: T, index: number) => T): Vector<T>;
  scan<A>(reducer: (accumulator: A, value: T, index: number) => A, initial: A): Vector<A>;
  scan(reducer: (accumulator: T, value: T, index: number) => T, ...initial: T[]): Vector<T> {
    checkFunction("reducer", reducer);
    let accumulator = initial[0];
    return this.map((value, index) => {
      const seeds = index === 0 && initial.length === 0;
      accumulator = seeds ? value : reducer(accumulator, value, index);
      return accumulator;
    });
  }

  /** The values in reverse order, followed by `tail`. */
  reverse(tail: Iterable<T> = []): Vector<T> {
    return Vector.from(this.toArray().reverse()).concat(tail);
  }

  /** Pairs each value with its index, counted from `offset`. */
  withIndex(offset = 0): Vector<[value: T, index: number]> {
    checkInteger("offset", offset);
    return this.map((value, index) => [value, index + offset]);
  }

  /** Pairs values by index, as far as the shorter side goes. */
  zip<U>(other: Iterable<U>): Vector<[T, U]> {
    return this.zipWith(other, (own, theirs) => [own, theirs]);
  }

  /** Combines values by index, as far as the shorter side goes. `other` may be endless. */
  zipWith<U, R>(other: Iterable<U>, combine: (own: T, other: U) => R): Vector<R> {
    checkFunction("combine", combine);
    if (!(Symbol.iterator in Object(other))) refuse("other", "iterable", other);
    const combined: R[] = [];
    for (const theirs of other) {
      if (combined.length === this.size) break;
      combined.push(combine(this.atOrThrow(combined.length), theirs));
    }
    return Vector.from(combined);
  }

  /** Splits a vector of pairs into its two sides. */
  unzip<A, B>(this: Vector<readonly [A, B]> | Vector<[A, B]>): [Vector<A>, Vector<B>] {
    const pairs = (this as Vector<readonly [A, B]>).map((pair) => checkPair("each value", pair));
    return [pairs.map((pair) => pair[0]), pairs.map((pair) => pair[1])];
  }

  /** The values in random order. `random` gives numbers from 0 up to, but not including, 1. */
  shuffle(random: () => number = Math.random): Vector<T> {
    return this.takeRandom(this.size, random);
  }

  /** `count` values from distinct random places, in time proportional to `count`. */
  takeRandom(count: number, random: () => number = Math.random): Vector<T> {
    checkFunction("random", random);
    // A Fisher-Yates shuffle of the indices that stores only those it has moved.
    const moved = new Map<number, number>();
    return Vector.repeat(
      (index) => {
        const draw = random();
        if (!(draw >= 0 && draw < 1)) refuse("what random returns", "in [0, 1)", draw);
        const chosen = index + Math.floor(draw * (this.size - index));
        const source = moved.get(chosen) ?? chosen;
        moved.set(chosen, moved.get(index) ?? index);
        moved.delete(index);
        return this.atOrThrow(source);
      },
      Math.min(checkCount("count", count), this.size),
    );
  }

  /** The values, as an array. */
  toJSON(): T[] {
    return this.toArray();
  }
}

function checkPair<A, B>(name: string, pair: readonly [A, B]): readonly [A, B] {
  const given: unknown = pair;
  return Array.isArray(given) && given.length === 2 ? pair : refuse(name, "a pair", pair);
}

printAs<Vector<unknown>>(Vector, (vector, limit) => [
  `Vector(${vector.size})`,
  preview(vector, vector.size, limit),
]);

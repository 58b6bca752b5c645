/**
 * Reads and immutable writes along a path through structures, plain objects, Maps and arrays.
 * Only own properties are read, and writes define properties on copies, so "__proto__" is a key
 * like any other. A write into a structure is that structure's own `getAndUpdate`.
 */
import { describe } from "../describe.js";
import { VelariumError } from "../errors.js";
import { checkFunction, isPlainObject, locate, outOfRange, refuse } from "./checks.js";
import { Sequence } from "./sequence.js";
import { cannotPop, DataSeries, Series, TimeSeries } from "./series.js";
import { SparseVector } from "./sparse-vector.js";
import { POP, runUpdater, type Updater } from "./update.js";
import { Vector } from "./vector.js";
import { Vela } from "./vela/vela.js";

/** The type that one key leads to; `Missing` is added where there may be nothing. */
export type ValueAtKey<C, K, Missing = never> = unknown extends C
  ? unknown
  : C extends null | undefined
    ? Missing
    : C extends Vela<infer S>
      ? (K extends keyof S ? S[K] : never) | Missing
      : C extends Sequence<infer T> | SparseVector<infer T> | ReadonlyMap<unknown, infer T>
        ? T | Missing
        : C extends readonly (infer T)[]
          ? `${K & number}` extends keyof C
            ? C[`${K & number}`]
            : T | Missing
          : K extends keyof C
            ? C[K] | (string extends keyof C ? Missing : never)
            : unknown;

/** The type that a path leads to; `unknown` if the path is not known at compile time. */
export type ValueAt<C, P extends readonly unknown[], Missing = never> = P extends readonly []
  ? C
  : P extends readonly [infer K, ...infer Rest]
    ? ValueAt<ValueAtKey<C, K, Missing>, Rest, Missing>
    : unknown;

type Step = Updater<unknown, unknown>;

const MISSING = Symbol("missing");

function checkPath(path: readonly unknown[], shortest: number): void {
  const given: unknown = path;
  if (!Array.isArray(given)) refuse("path", "an array of keys", path);
  if (path.length < shortest) throw new VelariumError("INVALID_ARGUMENT", "the path is empty");
}

function checkKey(key: unknown): PropertyKey {
  if (typeof key === "string" || typeof key === "number" || typeof key === "symbol") return key;
  return refuse("the key of an object", "a string, number or symbol", key);
}

function read(container: unknown, key: unknown): unknown {
  if (typeof container !== "object" || container === null) return MISSING;
  if (container instanceof Vela) {
    return (container as Vela<Record<string, unknown>>).get(key as string) ?? MISSING;
  }
  if (container instanceof Map) return container.has(key) ? container.get(key) : MISSING;
  if (container instanceof Sequence || container instanceof SparseVector) {
    // A name leads nowhere in a list, as it does in an object that lacks it.
    return typeof key === "string" ? MISSING : container.at(key as number, MISSING);
  }
  const own = Array.isArray(container) && typeof key === "number" && key < 0;
  const property = own ? key + container.length : checkKey(key);
  return Object.hasOwn(container, property) ? Reflect.get(container, property) : MISSING;
}

function readPath(root: unknown, path: readonly unknown[]): unknown {
  return path.reduce(read, root);
}

function writeArray(array: readonly unknown[], index: number, step: Step): [unknown, unknown] {
  const place = locate(index, array.length);
  if (place < 0 && index !== array.length) outOfRange(index, array.length);
  const at = place < 0 ? index : place;
  const answer = runUpdater(step, array[at]);
  if (answer === POP) return [array[at], array.toSpliced(at, 1)];
  return [answer[0], array.toSpliced(at, 1, answer[1])];
}

function writeMap(map: Map<unknown, unknown>, key: unknown, step: Step): [unknown, unknown] {
  const answer = runUpdater(step, map.get(key));
  const copy = new Map(map);
  if (answer !== POP) return [answer[0], copy.set(key, answer[1])];
  copy.delete(key);
  return [map.get(key), copy];
}

function writeObject(object: object, key: PropertyKey, step: Step): [unknown, unknown] {
  const current: unknown = Object.hasOwn(object, key) ? Reflect.get(object, key) : undefined;
  const answer = runUpdater(step, current);
  // A spread and a computed key both define own properties; neither calls the __proto__ setter.
  const copy = { ...object, [key]: answer === POP ? undefined : answer[1] };
  if (Object.getPrototypeOf(object) === null) Object.setPrototypeOf(copy, null);
  if (answer !== POP) return [answer[0], copy];
  Reflect.deleteProperty(copy, key);
  return [current, copy];
}

function write(
  container: unknown,
  path: readonly unknown[],
  depth: number,
  last: Step,
): [result: unknown, next: unknown] {
  const key = path[depth];
  const step: Step =
    depth === path.length - 1 ? last : (child) => write(child, path, depth + 1, last);
  if (container instanceof Vela) {
    return (container as Vela<Record<string, unknown>>).getAndUpdate(key as string, step);
  }
  if (
    container instanceof Vector ||
    container instanceof SparseVector ||
    container instanceof DataSeries ||
    container instanceof TimeSeries
  ) {
    return (container as Vector<unknown>).getAndUpdate(key as number, step);
  }
  if (container instanceof Map) return writeMap(container, key, step);
  if (Array.isArray(container)) return writeArray(container, key as number, step);
  if (isPlainObject(container)) return writeObject(container, checkKey(key), step);
  if (container === undefined && depth > 0) return writeObject({}, checkKey(key), step);
  const where = depth === 0 ? "the root" : `[${path.slice(0, depth).map(describe).join(", ")}]`;
  throw new VelariumError(
    "INVALID_ARGUMENT",
    `cannot write ${describe(key)} into ${describe(container)} at ${where}: a path goes through ` +
      "plain objects, arrays, Maps, vectors, series and Velas",
  );
}

/** The value at `path`, or undefined if the path leads nowhere. In a Vela, a name gives the head. */
export function getIn<C, const P extends readonly unknown[]>(
  root: C,
  path: P,
): ValueAt<C, P, undefined>;
/** The value at `path`, or `fallback` if the path leads nowhere. */
export function getIn<C, const P extends readonly unknown[], F>(
  root: C,
  path: P,
  fallback: F,
): ValueAt<C, P> | F;
export function getIn(root: unknown, path: readonly unknown[], fallback?: unknown): unknown {
  checkPath(path, 0);
  const found = readPath(root, path);
  return found === MISSING ? fallback : found;
}

/** Reads and writes at `path` in one step. Returns the updater's result and the new root. */
export function getAndUpdateIn<C, const P extends readonly unknown[], R = ValueAt<C, P, undefined>>(
  root: C,
  path: P,
  updater: Updater<ValueAt<C, P, undefined>, R, ValueAt<C, P>>,
): [result: R, next: C] {
  checkPath(path, 1);
  checkFunction("updater", updater);
  const seen = { nothingToPop: false };
  const last: Step = (current) => {
    const answer = runUpdater(updater as Step, current);
    seen.nothingToPop = answer === POP && readPath(root, path) === MISSING;
    return answer;
  };
  const [result, next] = write(root, path, 0, last);
  return [result as R, seen.nothingToPop ? root : (next as C)];
}

/** A copy of `root` with `value` at `path`. Missing steps become objects. A Vela validates it. */
export function putIn<C, const P extends readonly unknown[]>(
  root: C,
  path: P,
  value: NoInfer<ValueAt<C, P>>,
): C {
  return getAndUpdateIn(root, path, () => [undefined, value])[1];
}

/** A copy of `root` with the value at `path` passed through `update`. */
export function updateIn<C, const P extends readonly unknown[]>(
  root: C,
  path: P,
  update: (current: ValueAt<C, P, undefined>) => ValueAt<C, P>,
): C {
  checkFunction("update", update);
  return getAndUpdateIn(root, path, (current) => [undefined, update(current)])[1];
}

/** The value at `path` and a copy of `root` without it; `root` itself if there is no such value. */
export function popIn<C, const P extends readonly unknown[]>(
  root: C,
  path: P,
): [value: ValueAt<C, P, undefined>, rest: C] {
  checkPath(path, 1);
  const parent = readPath(root, path.slice(0, -1));
  if (parent instanceof Series) cannotPop();
  // A Vela is asked even so, to have an unknown series refused.
  if (!(parent instanceof Vela) && read(parent, path.at(-1)) === MISSING) {
    return [undefined as ValueAt<C, P, undefined>, root];
  }
  return getAndUpdateIn(root, path, () => POP);
}

/**
 * Reads and immutable writes along a path through structures, plain objects, Maps and arrays.
 * Only own properties are read, and writes define properties on copies, so "__proto__" is a key
 * like any other. A write into a structure is that structure's own `getAndUpdate`.
 */
import { describe } from "../describe.js";
import { VelariumError } from "../errors.js";
import { checkFunction, isPlainObject, locate, outOfRange, refuse } from "./checks.js";
import { isWritableStructure, selectFrom, Selector, withChanges } from "./selector.js";
import { Sequence } from "./sequence.js";
import { cannotPop, Series } from "./series.js";
import { SparseVector } from "./sparse-vector.js";
import { POP, runUpdater, type Updater } from "./update.js";
import type { Vector } from "./vector.js";
import { Vela } from "./vela/vela.js";

/** The type of the elements that a {@link Selector} leads to. */
export type ElementOf<C> =
  C extends Vela<infer S>
    ? S[keyof S]
    : C extends ReadonlyMap<unknown, infer T>
      ? T
      : C extends Iterable<infer T>
        ? T
        : C[keyof C];

/** `T`, inside one array for each {@link Selector} on the path. */
export type Selected<P extends readonly unknown[], T> = P extends readonly [infer K, ...infer Rest]
  ? unknown extends K
    ? Selected<Rest, T>
    : [K] extends [Selector]
      ? Selected<Rest, T>[]
      : Selected<Rest, T>
  : T;

/** The type that one key leads to; `Missing` is added where there may be nothing. */
export type ValueAtKey<C, K, Missing = never> = unknown extends C
  ? unknown
  : C extends null | undefined
    ? K extends Selector
      ? never
      : Missing
    : K extends Selector
      ? ElementOf<C>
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
type Written = [result: unknown, next: unknown];
/** A write along `path` from `depth` on, where no selector is left. */
type PlainWrite = (container: unknown, path: readonly unknown[], depth: number) => Written;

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

function readPath(root: unknown, path: readonly unknown[], from: number, to?: number): unknown {
  return path.slice(from, to).reduce(read, root);
}

function nextSelector(path: readonly unknown[], from: number): number {
  for (let at = from; at < path.length; at++) if (path[at] instanceof Selector) return at;
  return -1;
}

function gather(
  root: unknown,
  path: readonly unknown[],
  depth: number,
  fallback: unknown,
): unknown {
  const at = nextSelector(path, depth);
  const found = readPath(root, path, depth, at < 0 ? undefined : at);
  if (at < 0) return found === MISSING ? fallback : found;
  if (typeof found !== "object" || found === null) return [];
  return selectFrom(found, path[at] as Selector).map(([, child]) =>
    gather(child, path, at + 1, fallback),
  );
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
  if (isWritableStructure(container)) {
    return (container as Vector<unknown>).getAndUpdate(key as number, step);
  }
  if (container instanceof Map) return writeMap(container, key, step);
  if (Array.isArray(container)) return writeArray(container, key as number, step);
  if (isPlainObject(container)) return writeObject(container, checkKey(key), step);
  if (container === undefined && depth > 0) return writeObject({}, checkKey(key), step);
  return cannotWrite(container, path, depth);
}

function cannotWrite(container: unknown, path: readonly unknown[], depth: number): never {
  const name = (key: unknown): string => (key instanceof Selector ? "a selection" : describe(key));
  const where = depth === 0 ? "the root" : `[${path.slice(0, depth).map(name).join(", ")}]`;
  throw new VelariumError(
    "INVALID_ARGUMENT",
    `cannot write ${name(path[depth])} into ${describe(container)} at ${where}: a path goes through ` +
      "plain objects, arrays, Maps, vectors, series and Velas",
  );
}

/** Follows each selector to its elements. `last` gets those at the path's end, and `plain` the rest. */
function writeEach(
  root: unknown,
  path: readonly unknown[],
  depth: number,
  last: Step,
  plain: PlainWrite,
): Written {
  const at = nextSelector(path, depth);
  if (at < 0) return plain(root, path, depth);
  const container = readPath(root, path, depth, at);
  if (at > 0 && (container === MISSING || container === undefined)) return [[], root];
  const isCollection =
    container instanceof Map || Array.isArray(container) || isPlainObject(container);
  if (!isCollection && !isWritableStructure(container)) cannotWrite(container, path, at);

  const isLast = at === path.length - 1;
  const changes = new Map<unknown, unknown>();
  const results = selectFrom(container as object, path[at] as Selector).map(([key, child]) => {
    const answer = isLast ? runUpdater(last, child) : writeEach(child, path, at + 1, last, plain);
    const [result, next] = answer === POP ? [child, POP] : answer;
    // To write an untouched head back into a Vela would put it a second time.
    if (isLast || next !== child) changes.set(key, next);
    return result;
  });
  if (changes.size === 0) return [results, root];
  const next = withChanges(container as object, changes);
  return at === depth
    ? [results, next]
    : write(root, path.slice(0, at), depth, () => [results, next]);
}

function updateOne(root: unknown, path: readonly unknown[], depth: number, updater: Step): Written {
  const seen = { nothingToPop: false };
  const [result, next] = write(root, path, depth, (current) => {
    const answer = runUpdater(updater, current);
    seen.nothingToPop = answer === POP && readPath(root, path, depth) === MISSING;
    return answer;
  });
  return [result, seen.nothingToPop ? root : next];
}

function popOne(root: unknown, path: readonly unknown[], depth: number): Written {
  const parent = readPath(root, path, depth, -1);
  if (parent instanceof Series) cannotPop();
  // A Vela is asked even so, to have an unknown series refused.
  if (!(parent instanceof Vela) && read(parent, path.at(-1)) === MISSING) return [undefined, root];
  return updateOne(root, path, depth, () => POP);
}

/** The value at `path`, or undefined if the path leads nowhere. In a Vela, a name gives the head. */
export function getIn<C, const P extends readonly unknown[]>(
  root: C,
  path: P,
): Selected<P, ValueAt<C, P, undefined>>;
/** The value at `path`, or `fallback` if the path leads nowhere. */
export function getIn<C, const P extends readonly unknown[], F>(
  root: C,
  path: P,
  fallback: F,
): Selected<P, ValueAt<C, P> | F>;
export function getIn(root: unknown, path: readonly unknown[], fallback?: unknown): unknown {
  checkPath(path, 0);
  return gather(root, path, 0, fallback);
}

/** Reads and writes at `path` in one step. Returns the updater's result and the new root. */
export function getAndUpdateIn<C, const P extends readonly unknown[], R = ValueAt<C, P, undefined>>(
  root: C,
  path: P,
  updater: Updater<ValueAt<C, P, undefined>, R, ValueAt<C, P>>,
): [result: Selected<P, R>, next: C] {
  checkPath(path, 1);
  checkFunction("updater", updater);
  const plain: PlainWrite = (...place) => updateOne(...place, updater as Step);
  return writeEach(root, path, 0, updater as Step, plain) as [Selected<P, R>, C];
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
): [value: Selected<P, ValueAt<C, P, undefined>>, rest: C] {
  checkPath(path, 1);
  return writeEach(root, path, 0, () => POP, popOne) as ReturnType<typeof popIn<C, P>>;
}

/** Steps of a path that lead to several elements: which they select, and how all are written. */
import { checkFunction, isPlainObject, refuse } from "./checks.js";
import { checkRange, rangeBounds, Sequence } from "./sequence.js";
import { DataSeries, TimeSeries } from "./series.js";
import { SparseVector } from "./sparse-vector.js";
import { POP } from "./update.js";
import { Vector } from "./vector.js";
import { Vela } from "./vela/vela.js";

export type Entry = readonly [key: unknown, value: unknown];
type Select = (container: object) => Entry[];

let makeSelector: (select: Select) => Selector;
/** The keys and values that `selector` picks, in its order. */
export let selectFrom: (container: object, selector: Selector) => Entry[];

/** A step of a path that leads to several elements: {@link ALL}, {@link where} or {@link range}. */
export class Selector {
  readonly #select: Select;

  static {
    makeSelector = (select) => new Selector(select);
    selectFrom = (container, selector) => selector.#select(container);
  }

  private constructor(select: Select) {
    this.#select = select;
  }
}

function entriesOf(container: object): Entry[] {
  if (container instanceof Vela) {
    const vela = container as Vela<Record<string, unknown>>;
    return vela.series
      .map((name): Entry => [name, vela.get(name)])
      .filter(([, head]) => head !== undefined);
  }
  if (container instanceof Map || container instanceof SparseVector)
    return [...container.entries()];
  if (isPlainObject(container) || !(Symbol.iterator in container)) return Object.entries(container);
  return Array.from(container as Iterable<unknown>, (value, index) => [index, value]);
}

/** The step to every element. */
export const ALL: Selector = makeSelector(entriesOf);

/** The step to the elements that pass `test`, which also gets the index or key of each. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- they let a test state its own types
export function where<T, K = number>(test: (value: T, key: K) => unknown): Selector {
  checkFunction("test", test);
  return makeSelector((container) =>
    entriesOf(container).filter(([key, value]) => test(value as T, key as K)),
  );
}

/** The step to every `step`th element of a list, from index `first` to `last`, both included. */
export function range(first: number, last: number, step = 1): Selector {
  checkRange(first, last, step);
  return makeSelector((container) => {
    const isList = container instanceof Sequence || container instanceof SparseVector;
    if (!isList && !Array.isArray(container)) {
      refuse("what a range selects from", "an array, vector, series or window", container);
    }
    const [low, high] = rangeBounds(isList ? container.size : container.length, first, last, step);
    const start = step > 0 ? low : high;
    if (container instanceof SparseVector) {
      // Walking the indices would pay for every hole.
      const found = [...container.entries()].filter(
        ([index]) => index >= low && index <= high && (index - start) % step === 0,
      );
      return step > 0 ? found : found.reverse();
    }
    const found: Entry[] = [];
    for (let i = start; i >= low && i <= high; i += step) found.push([i, container.at(i)]);
    return found;
  });
}

/** Whether a write can go through `getAndUpdate`. */
export function isWritableStructure(container: unknown): boolean {
  return [Vela, Vector, SparseVector, DataSeries, TimeSeries].some(
    (type) => container instanceof type,
  );
}

/** One copy of a writable container with all `changes`: by key, a new value or `POP`. */
export function withChanges(container: object, changes: ReadonlyMap<unknown, unknown>): unknown {
  // A pop moves the later indices of a dense list, so all of its changes are made in one pass.
  const changed = (value: unknown, key: unknown): unknown =>
    changes.has(key) ? changes.get(key) : value;
  const stays = (value: unknown): boolean => value !== POP;
  if (Array.isArray(container)) return Array.from(container, changed).filter(stays);
  if (container instanceof Vector && ![...changes.values()].every(stays)) {
    return container.map(changed).filter(stays);
  }
  if (isWritableStructure(container)) {
    return [...changes].reduce(
      (next, [key, value]) =>
        next.getAndUpdate(key as number, () => (value === POP ? POP : [undefined, value]))[1],
      container as Vector<unknown>,
    );
  }
  if (container instanceof Map) {
    const copy = new Map([...container, ...changes]);
    for (const [key, value] of changes) if (value === POP) copy.delete(key);
    return copy;
  }
  // A spread defines own properties, so "__proto__" is a key like any other.
  const copy = { ...container, ...Object.fromEntries(changes as Map<string, unknown>) };
  for (const [key, value] of changes)
    if (value === POP) Reflect.deleteProperty(copy, key as string);
  return Object.getPrototypeOf(container) === null ? Object.setPrototypeOf(copy, null) : copy;
}

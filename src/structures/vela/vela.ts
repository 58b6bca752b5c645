/** The Vela structure as users see it, with the types of its rules. */
import { checkFunction, refuse } from "../checks.js";
import { Deque } from "../deque.js";
import { equalItems } from "../equal.js";
import { checkOrder, type Order } from "../order.js";
import { preview, printAs } from "../print.js";
import { notConstructible } from "../sequence.js";
import { POP, runUpdater, type Updater } from "../update.js";
import { Contents, type KeptRejection } from "./contents.js";
import { extremes, judge, meanKey } from "./rules.js";
import { announceAll, declare, type KeyOrder, type Rules, Schema } from "./schema.js";
import type { VelaComparator, VelaReason, VelaRejection, VelaValues } from "./terms.js";

/** What a corrector may know about the value that it is given. */
export interface CorrectorContext<T> {
  /** The series that the value was meant for. */
  readonly series: string;
  /** Why the value was refused. */
  readonly reason: VelaReason;
  /** The head of that series. */
  readonly head: T | undefined;
  /** The whole Vela, as it was before the write. */
  readonly vela: Vela<Record<string, unknown>>;
}

/** The rules of one series. In a declaration, `null` cancels what `globals` says. */
export interface VelaRules<T> {
  /** How many values to keep. Default: 5. */
  limit?: number | null | undefined;
  /** How many refused values to keep for this series. Default: 5. */
  errors?: number | null | undefined;
  /** How far a new key may lie outside the range of the keys held, in percent. */
  threshold?: number | null | undefined;
  /** The nth value in a row that only the threshold refuses is accepted. Default: never. */
  acceptAfter?: number | null | undefined;
  /** Whether a value may enter. */
  validator?: ((value: T, series: string) => boolean) | null | undefined;
  /** Gives a value to store in place of a rejected one, or `undefined` to let the rejection stand. */
  corrector?: ((value: T, context: CorrectorContext<T>) => T | undefined) | null | undefined;
  /** The order of the values, head first; `"asc"` and `"desc"` go by key. Default: newest first. */
  sorter?: Order<T> | null | undefined;
  /** The key of a value, for `threshold` and `delta`. Default: the value itself. */
  compareBy?: ((value: T) => unknown) | null | undefined;
  /** Whether one key is less than another, for `delta`. Default: `"asc"`. */
  comparator?: VelaComparator | null | undefined;
}

/** The declaration of one series. */
export interface VelaSeriesOptions<T> extends VelaRules<T> {
  /** The values that it starts with, head first. */
  initial?: readonly T[] | undefined;
}

/** The declaration of every series. `S` maps each name to the type of its values. */
export type VelaConfig<S> = { readonly [K in keyof S]: VelaSeriesOptions<S[K]> };

/** Meta or state: rules for every series, rules under the name of one, and any data of your own. */
export type VelaOverrides<S> = VelaRules<S[keyof S]> & {
  readonly [K in keyof S]?: VelaRules<S[K]>;
} & Readonly<Record<string, unknown>>;

/** What applies to a whole Vela. */
export interface VelaSettings<S> {
  /** Defaults for every series. */
  globals?: VelaRules<S[keyof S]> | undefined;
  /** Overrides that win over everything else. */
  meta?: VelaOverrides<S> | undefined;
  /** Overrides that win over the declaration. */
  state?: VelaOverrides<S> | undefined;
  /** The order of the series, by name. Default: as declared. */
  orderBy?: Order<string> | undefined;
}

/** The rules in force for one series, after globals and overrides. */
export interface VelaSeriesConfig<T> extends Readonly<VelaRules<T>> {
  readonly limit: number;
  readonly errors: number;
}

type AnyVela = Vela<Record<string, unknown>>;

/** A Vela of values that were judged before: no rule runs. Lists and streaks are in series order. */
export let restoreVela: (
  schema: Schema,
  lists: readonly (readonly unknown[])[],
  errors: readonly KeptRejection[],
  streaks?: readonly number[],
) => AnyVela;
export let contentsOf: (vela: AnyVela) => Contents;

/**
 * Named series of validated values, each with a short history. Immutable: every write returns a
 * new Vela. `S` maps the name of each series to the type of its values.
 */
export class Vela<S> implements Iterable<{ [K in keyof S]: [K, S[K][]] }[keyof S]> {
  readonly #contents: Contents;

  static {
    restoreVela = (schema, lists, errors, streaks) =>
      new Vela(
        new Contents(
          schema,
          lists.map((list) => Deque.from(list)),
          Object.freeze(errors.map((error) => Object.freeze({ ...error }))),
          streaks,
        ),
      );
    contentsOf = (vela) => vela.#contents;
  }

  private constructor(contents: Contents) {
    if (!(contents instanceof Contents)) throw notConstructible("Vela");
    this.#contents = contents;
  }

  /** Declares the series. A series' type follows from its options, and is `number` by default. */
  static create<S>(
    config: VelaConfig<S>,
    settings: VelaSettings<NoInfer<VelaValues<S>>> = {},
  ): Vela<VelaValues<S>> {
    const { declaration, initial } = declare(config, settings);
    const empty = initial.map(() => Deque.EMPTY);
    const schema = new Schema(declaration);
    announceAll(schema);
    const vela = new Vela<VelaValues<S>>(new Contents(schema, empty, Object.freeze([])));
    return new Vela(vela.#contents.replaceAll(vela, ({ index }) => initial[index]));
  }

  /** The names of the series, in order. */
  get series(): readonly (keyof S & string)[] {
    return this.#schema.names as readonly (keyof S & string)[];
  }

  /** The latest refused values of every series, newest first. */
  get errors(): readonly VelaRejection<S>[] {
    return this.#contents.errors as readonly VelaRejection<S>[];
  }

  /** The overrides that win over everything else, and your own data. */
  get meta(): VelaOverrides<S> {
    return this.#schema.declaration.meta as VelaOverrides<S>;
  }

  /** The overrides that win over the declaration, and your own data. */
  get state(): VelaOverrides<S> {
    return this.#schema.declaration.state as VelaOverrides<S>;
  }

  /** The rules in force for a series, after globals and overrides. */
  config<K extends keyof S & string>(name: K): VelaSeriesConfig<S[K]> {
    return this.#schema.rulesOf(name).config as VelaSeriesConfig<S[K]>;
  }

  /** Replaces the meta. A new limit or sorter applies at once; held values are not judged again. */
  withMeta(meta: VelaOverrides<S>): Vela<S> {
    return new Vela(this.#contents.override("meta", meta));
  }

  /** Replaces the state. A new limit or sorter applies at once; held values are not judged again. */
  withState(state: VelaOverrides<S>): Vela<S> {
    return new Vela(this.#contents.override("state", state));
  }

  /** The head of a series: its newest value, or the first under its sorter. */
  get<K extends keyof S & string>(name: K): S[K] | undefined {
    const rules = this.#schema.find(name);
    return rules && (this.#contents.head(rules) as S[K] | undefined);
  }

  /** The values of a series, head first. */
  values<K extends keyof S & string>(name: K): S[K][] {
    return this.#lists[this.#schema.rulesOf(name).index].toArray() as S[K][];
  }

  /** Adds `value` if threshold and validator allow it or the corrector mends it; else see `errors`. */
  put<K extends keyof S & string>(name: K, value: S[K]): Vela<S> {
    const next = this.#contents.put(this, this.#schema.rulesOf(name), value);
    return next === this.#contents ? this : new Vela(next);
  }

  /** The head of a series, and the Vela without it. */
  pop<K extends keyof S & string>(name: K): [head: S[K] | undefined, rest: Vela<S>] {
    const { index } = this.#schema.rulesOf(name);
    const list = this.#lists[index];
    if (list.size === 0) return [undefined, this];
    return [this.get(name), this.#with(this.#lists.with(index, list.slice(1, list.size)))];
  }

  /** Shows `updater` the head, and puts what it gives as a new value. The old head stays. */
  getAndUpdate<K extends keyof S & string, R = S[K] | undefined>(
    name: K,
    updater: Updater<S[K] | undefined, R, S[K]>,
  ): [result: R, next: Vela<S>] {
    this.#schema.rulesOf(name);
    const answer = runUpdater(updater, this.get(name));
    if (answer === POP) return this.pop(name) as [R, Vela<S>];
    return [answer[0], this.put(name, answer[1])];
  }

  /** The head of each series that has one. */
  slice(): Partial<S>;
  /** What `slicer` makes of the values of each series, empty or not. */
  slice<R>(slicer: (values: S[keyof S][], series: keyof S & string) => R): Record<keyof S, R>;
  slice(slicer?: (values: S[keyof S][], series: keyof S & string) => unknown): unknown {
    if (slicer !== undefined) {
      checkFunction("slicer", slicer);
      return this.average(slicer);
    }
    const heads = this.series.map((name) => [name, this.get(name)] as const);
    return Object.fromEntries(heads.filter(([, head]) => head !== undefined));
  }

  /** The mean key of each series (`null` if it is empty), or what `averager` makes of its values. */
  average(): Record<keyof S, number | null>;
  average<R>(averager: (values: S[keyof S][], series: keyof S & string) => R): Record<keyof S, R>;
  average(averager?: (values: never[], series: never) => unknown): Record<keyof S, unknown> {
    if (averager === undefined) return this.#bySeries(meanKey);
    checkFunction("averager", averager);
    return this.#bySeries(({ name }, values) => averager(values as never[], name as never));
  }

  /** For each series, the values with the least and the greatest key; `null`s if it is empty. */
  delta(comparator?: VelaComparator): { [K in keyof S]: [min: S[K], max: S[K]] | [null, null] } {
    if (comparator !== undefined) checkOrder("comparator", comparator);
    const order = comparator as KeyOrder | undefined;
    return this.#bySeries(
      (rules, values) => extremes(rules, values, order) ?? [null, null],
    ) as ReturnType<Vela<S>["delta"]>;
  }

  /** Drops the values that fail `validator`, by default each series' own. It corrects nothing. */
  purge(validator?: (value: S[keyof S], series: keyof S & string) => boolean): Vela<S> {
    if (validator !== undefined) checkFunction("validator", validator);
    const lists = this.#schema.rules.map((own) => {
      const rules = validator ? ({ ...own, threshold: undefined, validator } as Rules) : own;
      const values = this.#lists[own.index].toArray();
      return Deque.from(values.filter((value) => judge(rules, value) === undefined));
    });
    return this.#with(lists);
  }

  /** Replaces the given series, head first. Values are validated, sorted and cut to the limit. */
  withValues(values: { readonly [K in keyof S]?: Iterable<S[K]> }): Vela<S> {
    if (Object(values) !== values) refuse("values", "an object", values);
    const given = new Map(Object.entries<Iterable<unknown> | undefined>(values));
    for (const name of given.keys()) this.#schema.rulesOf(name);
    return new Vela(this.#contents.replaceAll(this, ({ name }) => given.get(name), true));
  }

  /** Replaces each series with what `transform` makes of it, under the rules of `withValues`. */
  map(
    transform: (values: S[keyof S][], series: keyof S & string) => Iterable<S[keyof S]>,
  ): Vela<S> {
    checkFunction("transform", transform);
    const next = this.#contents.replaceAll(this, ({ index }) => {
      const name = this.series[index];
      return transform(this.values(name), name);
    });
    return new Vela(next);
  }

  /** One array of every value of every series: `[series, value]`, or what `transform` returns. */
  flatMap(): { [K in keyof S]: [series: K, value: S[K]] }[keyof S][];
  flatMap<R>(transform: (value: S[keyof S], series: keyof S & string) => R): R[];
  flatMap(
    transform = (value: S[keyof S], series: keyof S & string): unknown => [series, value],
  ): unknown[] {
    checkFunction("transform", transform);
    return this.series.flatMap((name) => this.values(name).map((value) => transform(value, name)));
  }

  /** Replaces each series with what `resolve` makes of both, under the rules of `withValues`. */
  merge(
    other: Vela<S>,
    resolve: (
      own: S[keyof S][],
      other: S[keyof S][],
      series: keyof S & string,
    ) => Iterable<S[keyof S]>,
  ): Vela<S> {
    if (!(other instanceof Vela)) refuse("other", "a Vela", other);
    checkFunction("resolve", resolve);
    for (const name of other.series) this.#schema.rulesOf(name);
    return this.map((own, name) =>
      resolve(own, other.#schema.find(name) ? other.values(name) : [], name),
    );
  }

  /** Whether `other` has the same series with equal values. Errors and rules are not compared. */
  equals(other: unknown): boolean {
    if (!(other instanceof Vela) || other.#lists.length !== this.#lists.length) return false;
    return this.#schema.rules.every(({ name, index }) => {
      const theirs = other.#schema.find(name);
      return theirs !== undefined && equalItems(this.#lists[index], other.#lists[theirs.index]);
    });
  }

  /** Whether every series is empty. */
  isEmpty(): boolean {
    return this.#lists.every((list) => list.size === 0);
  }

  /** Empties every series. Errors, meta and state stay. */
  clear(): Vela<S> {
    return new Vela(this.#contents.clear());
  }

  /** The values of each series, head first, and the errors. */
  toJSON(): { series: { [K in keyof S]: S[K][] }; errors: VelaRejection<S>[] } {
    const series = this.#bySeries((_, values) => values) as { [K in keyof S]: S[K][] };
    return { series, errors: [...this.errors] };
  }

  /** Each series in order, as `[name, values]`. */
  *[Symbol.iterator](): IterableIterator<{ [K in keyof S]: [K, S[K][]] }[keyof S]> {
    for (const name of this.series) yield [name, this.values(name)];
  }

  #bySeries<R>(summarise: (rules: Rules, values: unknown[]) => R): Record<keyof S, R> {
    const entries = this.#schema.rules.map(
      (rules) => [rules.name, summarise(rules, this.#lists[rules.index].toArray())] as const,
    );
    return Object.fromEntries(entries) as Record<keyof S, R>;
  }

  #with(lists: readonly Deque<unknown>[]): Vela<S> {
    return new Vela(this.#contents.with(lists));
  }

  get #schema(): Schema {
    return this.#contents.schema;
  }

  get #lists(): readonly Deque<unknown>[] {
    return this.#contents.lists;
  }
}

printAs<AnyVela>(Vela, (vela, limit) => {
  const count = vela.errors.length;
  const lists = [...vela].map(([name, values]) => [name, preview(values, values.length, limit)]);
  return [
    count === 0 ? "Vela" : `Vela(${count} ${count === 1 ? "error" : "errors"})`,
    Object.fromEntries(lists),
  ];
});

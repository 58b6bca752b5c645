import type {
  VelaComparator,
  VelaSeriesOptions,
  VelaSettings,
  VelaValues,
} from "../../structures/vela/types.js";
import type { Vela } from "../../structures/vela/vela.js";
import type {
  Cancellation,
  CommonOptions,
  GenericReads,
  Rejection,
  Watchable,
  WriteResult,
} from "../types.js";

/** The first argument of {@link vela}: its series by name, and perhaps the options of every kind. */
export type VelaSeries<S> = {
  readonly [K in keyof S]:
    VelaSeriesOptions<S[K]> | (K extends keyof CommonOptions ? CommonOptions[K] : never);
};

/** The type of each series' values, given what a {@link VelaSeries} says of them. */
export type VelaSeriesValues<S> = VelaValues<Omit<S, Exclude<keyof CommonOptions, "labels">>>;

/** The second argument of {@link vela}: what applies to all of its series. */
export interface VelaOptions<S> extends VelaSettings<S>, CommonOptions {}

/** A value that one of a Vela's series did not take. */
export type VelaClientRejection<S> = {
  [K in keyof S & string]: Rejection<S[K]> & { name: K };
}[keyof S & string];

/** The client of one Vela. `S` maps the name of each series to the type of its values. */
export interface VelaClient<S>
  extends
    Watchable<Partial<S>>,
    GenericReads<{
      latest<Name extends keyof S & string>(name: Name): Promise<S[Name] | undefined>;
    }> {
  /** Takes a value without waiting. `false` asks the caller to `await runtime.drain()`. */
  push<K extends keyof S & string>(name: K, value: S[K]): boolean;
  /** Takes a value, and resolves once it is applied and readable. A corrected value is accepted. */
  put<K extends keyof S & string>(name: K, value: S[K]): Promise<WriteResult>;
  /** The head of a series: its newest value, or the first under its sorter. Synchronous. */
  latest<K extends keyof S & string>(name: K): S[K] | undefined;
  /** The values of a series, head first. */
  values<K extends keyof S & string>(name: K, options?: Cancellation): Promise<S[K][]>;
  /** The head of each series that has one. */
  slice(options?: Cancellation): Promise<Partial<S>>;
  /** What `slicer`, which runs in the calling thread, makes of each series. */
  slice<R>(
    slicer: (values: S[keyof S][], series: keyof S & string) => R,
    options?: Cancellation,
  ): Promise<Record<keyof S, R>>;
  /** For each series, the values with the least and the greatest key; `null`s if it is empty. */
  delta(options?: Cancellation): Promise<ReturnType<Vela<S>["delta"]>>;
  /** The same under another order of keys, which runs in the calling thread. */
  delta(comparator: VelaComparator, options?: Cancellation): Promise<ReturnType<Vela<S>["delta"]>>;
  /** The mean key of each series, or `null` if it is empty. */
  average(options?: Cancellation): Promise<Record<keyof S, number | null>>;
  /** What `averager`, which runs in the calling thread, makes of each series. */
  average<R>(
    averager: (values: S[keyof S][], series: keyof S & string) => R,
    options?: Cancellation,
  ): Promise<Record<keyof S, R>>;
  /** Removes the head of a series, and resolves to it. */
  pop<K extends keyof S & string>(name: K): Promise<S[K] | undefined>;
  /** Drops the values that their series' validator now refuses. */
  purge(): Promise<void>;
  /** The latest rejections, newest first: as many for each series as its option `errors` says. */
  errors(options?: Cancellation): Promise<VelaClientRejection<S>[]>;
  /** Empties every series. The rejections stay. */
  clear(): Promise<void>;
  /** The whole state at one moment, as an immutable `Vela` with the same rules. */
  snapshot(options?: Cancellation): Promise<Vela<S>>;
}

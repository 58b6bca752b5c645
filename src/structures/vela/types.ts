/** The types of a Vela's declaration, which the structure and the actor share. */
import type { Order } from "../order.js";
import type { Vela } from "./vela.js";

/** Why a Vela refused a value. */
export type VelaReason = "not-finite" | "threshold" | "invalid";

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
  /** Whether a value may enter. */
  validator?: ((value: T, series: string) => boolean) | null | undefined;
  /** Gives a value to store in place of a refused one, or `undefined` to let the refusal stand. */
  corrector?: ((value: T, context: CorrectorContext<T>) => T | undefined) | null | undefined;
  /** The order of the values, head first; `"asc"` and `"desc"` go by key. Default: newest first. */
  sorter?: Order<T> | null | undefined;
  /** The key of a value, for `threshold` and `delta`. Default: the value itself. */
  compareBy?: ((value: T) => unknown) | null | undefined;
  /** Whether one key is less than another, for `delta`. Default: `"asc"`. */
  comparator?: VelaComparator | null | undefined;
}

/** An {@link Order} of keys. */
export type VelaComparator =
  | "asc"
  | "desc"
  // A method's parameters are compared both ways, so any type that overlaps this one will do.
  | { compare(a: VelaKey, b: VelaKey): number | boolean }["compare"];

/** What `compareBy` may give. `threshold` needs a number, a bigint or a `Date`. */
export type VelaKey = number | bigint | string | Date;

/** The declaration of one series. */
export interface VelaSeriesOptions<T> extends VelaRules<T> {
  /** The values that it starts with, head first. */
  initial?: readonly T[] | undefined;
}

/** The declaration of every series. `S` maps each name to the type of its values. */
export type VelaConfig<S> = { readonly [K in keyof S]: VelaSeriesOptions<S[K]> };

/** `S`, with `number` for each series whose declaration says nothing of its type. */
export type VelaValues<S> = { [K in keyof S]: unknown extends S[K] ? number : S[K] };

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

/** A value that was refused. */
export type VelaRejection<S> = {
  [K in keyof S & string]: {
    readonly series: K;
    readonly value: S[K];
    readonly reason: VelaReason;
  };
}[keyof S & string];

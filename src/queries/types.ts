/** The public types of queries across keys. */
import type { Poolable, Watchable } from "../kinds/types.js";

/** What a client's `watch` yields. */
export type ViewOf<Client> = Client extends Watchable<infer View> ? View : unknown;

/** The figures that `summarize` gives for a client's series, or `never` if it gives none. */
export type FiguresOf<Client> = unknown extends Client
  ? Record<string, number | null>
  : Client extends Poolable<infer Figures>
    ? Figures
    : never;

/** One text, any of several, or any in which a pattern is found. */
export type TextFilter = string | readonly string[] | RegExp;

/** Picks the actors whose labels, or key, pass every filter. */
export type Where<Label extends string = string> = {
  readonly [Name in Label | "key"]?: TextFilter | undefined;
};

/** Limits that themselves pass. */
export interface Between<Value> {
  readonly min?: Value | undefined;
  readonly max?: Value | undefined;
}

/** What can be compared and put in order. */
export type Comparable = number | bigint | string | boolean | Date;

/** A value to equal, limits to lie between, or for an object, conditions on its fields. */
export type Having<Value> = unknown extends Value
  ? unknown
  : Value extends null | undefined
    ? null
    : [Value] extends [Comparable]
      ? Value | Between<Value extends string ? string : Value extends number ? number : Value>
      : { readonly [Field in keyof Value]?: Having<Value[Field]> | undefined };

/** The fields that lead from a view to something comparable. */
export type PathIn<Value, Depth extends unknown[] = []> = unknown extends Value
  ? readonly (string | number)[]
  : Value extends null | undefined
    ? never
    : Value extends Comparable
      ? readonly []
      : Depth["length"] extends 4
        ? readonly (string | number)[]
        : Value extends readonly (infer Item)[]
          ? readonly ["length"] | readonly [number, ...PathIn<Item, [...Depth, 0]>]
          : {
              [Field in keyof Value & (string | number)]: readonly [
                Field,
                ...PathIn<Value[Field], [...Depth, 0]>,
              ];
            }[keyof Value & (string | number)];

/** A comparable field of a view, or a path to one. */
export type OrderBy<View> = unknown extends View
  ? string | PathIn<View>
  : PathIn<View> | Extract<PathIn<View>, readonly [string]>[0];

/** The options of `select`. */
export interface SelectOptions<Label extends string = string, View = unknown> {
  where?: Where<Label> | undefined;
  /** Conditions on the view, which must all hold. */
  having?: Having<View> | undefined;
  /** Nulls come last, and ties go by key. Default: the key. */
  orderBy?: OrderBy<View> | undefined;
  /** Default: `"asc"`. */
  order?: "asc" | "desc" | undefined;
  /** Gives only the first so many rows. */
  limit?: number | undefined;
  signal?: AbortSignal | undefined;
}

/** One actor, as `select` gives it. */
export interface SelectedRow<Label extends string = string, View = unknown> {
  key: string;
  labels: Record<Label, string>;
  view: View;
}

/** The options of `summarize`. */
export interface SummarizeOptions<
  Label extends string = string,
  Group extends string = Label | "key",
  Quantile extends number = number,
> {
  where?: Where<Label> | undefined;
  /** Actors that agree in these labels make one row. Default: all make one. */
  groupBy?: readonly Group[] | undefined;
  /** From 0 to 1. Default: those of the series. */
  quantiles?: readonly Quantile[] | undefined;
  signal?: AbortSignal | undefined;
}

/** One group, as `summarize` gives it: the figures of all its points, pooled. */
export type SummaryRow<
  Group extends string = string,
  Quantile extends number = number,
  Figures = unknown,
> = Figures & {
  labels: Record<Group, string>;
  /** How many actors the group has, those with an empty window included. */
  keys: number;
  quantiles: Record<Quantile, number | null>;
};

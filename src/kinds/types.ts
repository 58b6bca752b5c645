/** The public types that all kinds share. */

/** Milliseconds, or text such as `"500ms"`, `"5m"`, `"6h"` or `"30d"`. */
export type Duration = number | string;

/** A number (milliseconds since the epoch, under the wall clock) or a `Date`. */
export type Time = number | Date;

/** What "now" means to a series: the wall clock, or the greatest time that it has accepted. */
export type Clock = "wall" | "event";

/** A value and its time. */
export interface Point<Value = number> {
  time: number;
  value: Value;
}

/** Why a value was rejected. */
export type RejectionReason =
  | "not-finite"
  | "late"
  | "future"
  | "out-of-bounds"
  | "threshold"
  | "invalid"
  | "full"
  | "duplicate";

/** A value that a series did not take. */
export interface Rejection<Value = unknown> extends Point<Value> {
  reason: RejectionReason;
  /** In a Vela, the series that rejected it; in a user's actor, the command. */
  name?: string;
  /** What a command gave to `refuse`. */
  message?: string;
}

/** What a window does with a value for a time that it already holds. */
export type Duplicates = "keep" | "first" | "last" | "min" | "max" | "sum";

/** The writes of a series that is `weighted`. A weight is finite and not negative, and 1 if left out. */
export interface WeightedWrites {
  /** Takes a point without waiting. `false` asks the caller to `await runtime.drain()`. */
  push(value: number, time?: Time, weight?: number): boolean;
  /** Takes many points, in order. The arrays are copied, so they can be reused at once. */
  pushMany(
    values: ArrayLike<number>,
    times?: ArrayLike<Time>,
    weights?: ArrayLike<number>,
  ): boolean;
  /** Takes a point, and resolves once it is applied and readable. */
  add(value: number, time?: Time, weight?: number): Promise<WriteResult>;
}

/** The figures that `weighted: true` adds. */
export interface WeightedFigures {
  /** The sum of the weights: a volume. */
  weight: number;
  /** The mean by weight: a VWAP. `null` at weight 0. */
  weightedMean: number | null;
}

/** What became of an awaited write. */
export type WriteResult =
  { readonly accepted: true } | { readonly accepted: false; readonly reason: RejectionReason };

/** The last argument of a query or of `watch`: a signal that cancels it, bare or in an object. */
export type Cancellation = { signal?: AbortSignal | undefined } | AbortSignal;

/** The actor that an event is about. */
export interface ActorAddress {
  series: string;
  key: string;
  /** Present if the series has labels. */
  labels?: Record<string, string>;
}

/** Options that every kind takes. */
export interface CommonOptions {
  /** The names of the labels that identify an actor, in place of a key. */
  labels?: readonly string[];
  /** Removes an actor that has had no write for this long. */
  idleTimeout?: Duration;
  /** After a callback throws: keep the state from before that message (default), or start anew. */
  onCrash?: "resume" | "reset";
  /** More crashes than this in `within` fail the actor until it is revived. Default: no limit. */
  maxRestarts?: number;
  /** The period of `maxRestarts`. Default: one minute. */
  within?: Duration;
}

/** What every client offers. `View` is what it shows of its actor on a change. */
export interface Watchable<View> {
  /**
   * Yields the present view, if the actor exists, and then the newest one after each change.
   * A slow consumer skips views. It ends when the runtime closes, and throws the signal's reason
   * when that aborts.
   */
  watch(options?: Cancellation): AsyncIterableIterator<View>;
}

declare const pooledFigures: unique symbol;

/** For a client whose series `summarize` takes. */
export interface Poolable<Figures> {
  /** Carries the type of the figures. It does not exist at run time. */
  readonly [pooledFigures]?: Figures;
}

declare const genericReads: unique symbol;

/** For a client with generic synchronous reads: their types as promises, which a mapped type would lose. */
export interface GenericReads<Promised> {
  /** Carries the type. It does not exist at run time. */
  readonly [genericReads]?: Promised;
}

declare const clientType: unique symbol;

/** A declared series, as made by `rolling`, `buckets`, `history`, `vela` or `actor`. */
export interface Definition<Client = unknown> {
  /** The name of the function that made it. */
  readonly kind: string;
  /** Carries the client's type. It does not exist at run time. */
  readonly [clientType]?: Client;
}

declare const labelNames: unique symbol;

/** Has labels. */
export interface Labelled<Label extends string> {
  /** Carries their names. It does not exist at run time. */
  readonly [labelNames]?: Label;
}

/** A declared series whose actors go by labels. */
export interface LabelledDefinition<Client, Label extends string>
  extends Definition<Client>, Labelled<Label> {}

/** The client type of a definition. */
export type ClientOf<D> = D extends Definition<infer Client> ? Client : never;

/** The public types of a Vela that do not lead back to the class. */

/** Why a Vela refused a value. */
export type VelaReason = "not-finite" | "threshold" | "invalid";

/** An {@link Order} of keys. A function is also given the name of the series. */
export type VelaComparator =
  | "asc"
  | "desc"
  // A method's parameters are compared both ways, so any type that overlaps this one will do.
  | { compare(a: VelaKey, b: VelaKey, series: string): number | boolean }["compare"];

/** What `compareBy` may give. `threshold` needs a number, a bigint or a `Date`. */
export type VelaKey = number | bigint | string | Date;

/** `S`, with `number` for each series whose declaration says nothing of its type. */
export type VelaValues<S> = { [K in keyof S]: unknown extends S[K] ? number : S[K] };

/** A value that was refused. */
export type VelaRejection<S> = {
  [K in keyof S & string]: {
    readonly series: K;
    readonly value: S[K];
    readonly reason: VelaReason;
  };
}[keyof S & string];

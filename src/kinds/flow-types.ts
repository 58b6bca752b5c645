/** The public types of flows. */
import type { Sample } from "./registry.js";
import type { Definition, Duration, Time } from "./types.js";

/** How a follower takes what its source passes on. Its functions must be deterministic. */
export interface FromOptions<Source extends string, Passed, Value> {
  /** The source. */
  series: Source;
  /** For a Vela: which of its series. Required if it has several. */
  name?: string;
  /** What to take. `undefined` or `null` skips it. */
  value?(passed: Passed): Value | null | undefined;
  /** Its weight, for a follower that is `weighted`. Default: the weight that it had. */
  weight?(passed: Passed): number;
  /** Its time. Default: the time that it had. */
  time?(passed: Passed): Time;
}

/** The long form of the option `from`. With `every`, it samples a window's `stats()` at each multiple of that. */
export type FromSpelledOut<Source extends string, Value> =
  | (FromOptions<Source, unknown, Value> & { every?: undefined })
  | (FromOptions<Source, Sample, Value> & { every: Duration });

/** The option `from`: the name of a source, or how to take from one. */
export type From<Source extends string = string, Value = unknown> =
  Source | FromSpelledOut<Source, Value>;

/** A client without its writes. */
export type Follower<Client> = Omit<Client, "push" | "pushMany" | "add" | "replaceAt" | "send">;

declare const sourceName: unique symbol;

/** Has a source, if any, among `Names`. */
export interface Sourced<Names> {
  /** Carries the source's name. It does not exist at run time. */
  readonly [sourceName]?: Names;
}

/** A declared series that is fed by the series `Source`. A name that is only known as `string` is not checked. */
export interface FollowerDefinition<Client, Source extends string>
  extends Definition<Client>, Sourced<string extends Source ? never : Source> {}

/**
 * The part of a kind's contract that lets series feed one another. A *source* passes values to its
 * *followers*, key by key, in the worker and in the same transaction. A source with no source of its
 * own is a *root*, and with all that follows it a *family*.
 */
import { describe } from "../describe.js";
import { VelariumError } from "../errors.js";
import {
  durationOption,
  functionOption,
  invalidOption,
  isRecord,
  objectOption,
} from "../options.js";
import { DEFAULT_WALL_SKEW_MS, type TimeRules } from "./time.js";

type Callback = (passed: unknown) => unknown;

/** The option `from`, checked. */
export interface FromRules {
  readonly series: string;
  readonly name: string | undefined;
  readonly value: Callback | undefined;
  readonly weight: Callback | undefined;
  readonly time: Callback | undefined;
  readonly every: number | undefined;
  readonly command: string | undefined;
}

const FROM_OPTIONS = ["series", "name", "value", "weight", "time", "every", "command"] as const;

export function fromOption(kind: string, from: unknown): FromRules {
  const option = `${kind}.from`;
  if (typeof from !== "string" && !isRecord(from)) {
    throw invalidOption(option, "the name of a series, or { series, ... }", from);
  }
  const given = objectOption(option, isRecord(from) ? from : { series: from }, FROM_OPTIONS);
  const text = (name: string, value: unknown): string => {
    if (typeof value === "string") return value;
    throw invalidOption(name, "a name", value);
  };
  const optional = <T>(
    name: keyof typeof given,
    check: (name: string, value: unknown) => T,
  ): T | undefined =>
    given[name] === undefined ? undefined : check(`${option}.${name}`, given[name]);
  return {
    series: text(`${option}.series`, given.series),
    name: optional("name", text),
    value: optional("value", functionOption),
    weight: optional("weight", functionOption),
    time: optional("time", functionOption),
    every: optional("every", durationOption),
    command: optional("command", text),
  };
}

/** Why a source and a follower do not fit. The declaration adds their names. */
export function misfit(why: string): VelariumError {
  return new VelariumError("INVALID_OPTION", why);
}

/** What a follower asks of its source. */
export interface Demand {
  readonly from: FromRules;
  /** Set if it takes no values, but looks at the source's view: after each change, or now and then. */
  readonly watches: "closely" | "loosely" | undefined;
}

export interface ClockRules {
  readonly wallClock: boolean;
  readonly maxSkew: number;
}

/** What a source has for a follower. */
export interface Offer {
  readonly passes: "numbers" | "objects" | "anything";
  /**
   * Whose times its values have: those that they came with, an earlier one since it holds values
   * back, or new ones.
   */
  readonly times: "kept" | "held" | "new";
  /** Whether it has a use for `from.every`, and for `from.name`. */
  readonly samples?: boolean;
  readonly named?: boolean;
  /** For a follower of the same kind. */
  readonly detail?: unknown;
}

/** A series' source, as the series needs to know it. */
export interface Upstream extends Offer {
  readonly from: FromRules;
  readonly kind: string;
  readonly clock: ClockRules;
  /** If its values may have waited, there or further up: the clock of the series that held them. */
  readonly heldBy: ClockRules | undefined;
}

/** A series' place among the flows. */
export interface Wiring {
  readonly upstream: Upstream | undefined;
  readonly demands: readonly Demand[];
}

/** A follower's rules of time, where what its options leave open comes from its source. */
export function followingTime<Rules extends TimeRules>(rules: Rules, { upstream }: Wiring): Rules {
  // A copy even so: rules that were cloned to a worker are a hash table there, and slow to read.
  if (!upstream) return { ...rules };
  const { clock } = upstream;
  const wallClock = rules.clockIsGiven ? rules.wallClock : clock.wallClock;
  // Under the event clock the source has refused wild times, and what it passes on may well jump.
  const usualSkew = !wallClock ? Infinity : clock.wallClock ? clock.maxSkew : DEFAULT_WALL_SKEW_MS;
  return { ...rules, wallClock, maxSkew: rules.maxSkewIsGiven ? rules.maxSkew : usualSkew };
}

/** For a follower that takes numbers. */
export function requireNumbers({ upstream }: Wiring): void {
  if (upstream?.passes !== "objects" || upstream.from.value) return;
  throw misfit("it takes numbers, and what is passed on are objects. Pick one with from.value");
}

export function passedNumber(value: unknown): number {
  if (typeof value === "number") return value;
  const message = `it takes numbers, and was passed ${describe(value)}. Pick one with from.value`;
  throw new VelariumError("INVALID_VALUE", message);
}

/** How an actor feeds its followers. It may call these in the middle of its work, but not of a change. */
export interface Outlet {
  /** It has accepted a value that it does not pass on as it is. */
  accepted(): void;
  /** An encoded value is decoded for each follower. `origin` reaches those that have no `value`. */
  pass(value: number | Uint8Array | object, time: number, weight?: number, origin?: unknown): void;
  /** Both of the above. `name` is that of the part of the actor that took the value. */
  accept(value: number | Uint8Array | object, time: number, weight?: number, name?: string): void;
  /** Passes its view to the followers that sample it at that interval. */
  sample(every: number, time: number): void;
  /** Time alone has changed its view. */
  expired(): void;
  /** Whatever follows it should finish what it holds. */
  finish(): void;
}

/** A value on its way into a follower. It is valid only during the call. */
export interface Passed {
  readonly value: unknown;
  readonly time: number;
  /** Undefined if the source has none. */
  readonly weight: number | undefined;
  readonly origin: unknown;
  /** The wall clock by which to judge it, which for a value that has waited is an earlier one. */
  readonly now: number;
  /** Stands for the step in blame and in retractions. */
  readonly position: number;
}

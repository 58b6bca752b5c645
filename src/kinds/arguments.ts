/** Checks of a client's arguments. A wrong call throws here, before anything is written. */
import { types } from "node:util";
import { describe } from "../describe.js";
import { VelariumError } from "../errors.js";
import { type CodecOptions, encodeTransient } from "../values/codec.js";

interface Caller {
  readonly series: string;
  readonly key: string;
}

export function invalidArgument(
  caller: Caller,
  name: string,
  expected: string,
  value: unknown,
): VelariumError {
  return new VelariumError(
    "INVALID_ARGUMENT",
    `${caller.series}: ${name} must be ${expected}, not ${describe(value)}`,
    caller,
  );
}

export function numberArgument(caller: Caller, name: string, value: unknown): number {
  if (typeof value !== "number") throw invalidArgument(caller, name, "a number", value);
  return value;
}

/** NaN and an invalid Date pass: they are bad data, which the actor rejects. */
export function timeArgument(caller: Caller, name: string, time: unknown): number {
  if (typeof time === "number") return time;
  if (types.isDate(time)) return time.getTime();
  throw invalidArgument(caller, name, "a number or a Date", time);
}

export function optionalTime(caller: Caller, time: unknown): number | undefined {
  return time === undefined ? undefined : timeArgument(caller, "time", time);
}

/** One end of a range of times. */
export function boundArgument(caller: Caller, name: string, time: unknown): number {
  const bound = timeArgument(caller, name, time);
  if (Number.isNaN(bound)) throw invalidArgument(caller, name, "a valid time", time);
  return bound;
}

/** How many values to give; all of them if left out. */
export function countArgument(caller: Caller, count: unknown = Infinity): number {
  if (typeof count === "number" && count >= 0 && Math.floor(count) === count) return count;
  throw invalidArgument(caller, "n", "a whole number of at least 0", count);
}

/** A value in bytes that stay valid until the next encoding. */
export function valueArgument(caller: Caller, value: unknown, options?: CodecOptions): Uint8Array {
  try {
    return encodeTransient(value, options);
  } catch (error) {
    if (!(error instanceof VelariumError)) throw error;
    throw new VelariumError(error.code, `${caller.series}: ${error.message}`, caller);
  }
}

/** An array or typed array as numbers, with each element checked. */
export function listArgument(
  caller: Caller,
  name: string,
  list: unknown,
  check: (caller: Caller, name: string, element: unknown) => number,
): ArrayLike<number> {
  if (types.isFloat64Array(list)) return list;
  if (!Array.isArray(list) && !types.isTypedArray(list)) {
    throw invalidArgument(caller, name, "an array or a Float64Array", list);
  }
  const elements = list as ArrayLike<unknown>;
  let index = 0;
  while (index < elements.length && typeof elements[index] === "number") index++;
  if (index === elements.length) return elements as ArrayLike<number>;
  return Array.from(elements, (element, at) => check(caller, `${name}[${at}]`, element));
}

/** Checks for option objects. Each takes the option's full name, which its error then gives. */
import { describe } from "./describe.js";
import { VelariumError } from "./errors.js";

export function invalidOption(name: string, expected: string, value: unknown): VelariumError {
  return new VelariumError("INVALID_OPTION", `${name} must be ${expected}, not ${describe(value)}`);
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** An object with no keys but the `known` ones. */
export function objectOption<Key extends string>(
  name: string,
  value: unknown,
  known: readonly Key[],
): Partial<Record<Key, unknown>> {
  if (!isRecord(value)) throw invalidOption(name, "an object of options", value);
  const unknown = Object.keys(value).find((key) => !known.includes(key as Key));
  if (unknown !== undefined) {
    throw new VelariumError(
      "INVALID_OPTION",
      `${name} has no option ${describe(unknown)}; its options are ${known.join(", ")}`,
    );
  }
  return value as Partial<Record<Key, unknown>>;
}

/** A whole number. Infinity passes only if it is `max`. */
export function integerOption(
  name: string,
  value: unknown,
  min: number,
  max: number = Number.MAX_SAFE_INTEGER,
): number {
  if (typeof value === "number" && value >= min && value <= max && Math.floor(value) === value) {
    return value;
  }
  const range = max >= Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  throw invalidOption(name, `a whole number ${range}`, value);
}

export function numberOption(name: string, value: unknown, min: number, max: number): number {
  if (typeof value === "number" && value >= min && value <= max) return value;
  const range = max < Number.MAX_VALUE ? ` from ${min} to ${max}` : ` of at least ${min}`;
  throw invalidOption(name, `a number${min === -Infinity ? "" : range}`, value);
}

/** One of `choices`; the first is the default. */
export function choiceOption<const Choice extends string>(
  name: string,
  value: unknown,
  choices: readonly Choice[],
): Choice {
  if (value === undefined) return choices[0];
  if (choices.includes(value as Choice)) return value as Choice;
  throw invalidOption(name, choices.map((choice) => `"${choice}"`).join(" or "), value);
}

export function functionOption(name: string, value: unknown): (...args: unknown[]) => unknown {
  if (typeof value !== "function") throw invalidOption(name, "a function", value);
  return value as (...args: unknown[]) => unknown;
}

const UNIT_MS: Record<string, number> = {
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
  d: 86_400_000,
  w: 604_800_000,
};

function parseDuration(text: string): number {
  const match = /^(-?\d+(?:\.\d+)?) ?(ms|s|m|h|d|w)$/.exec(text);
  // Rounding to 15 digits makes "1.1s" 1100 rather than 1100.0000000000002.
  return match ? Number((Number(match[1]) * UNIT_MS[match[2]]).toPrecision(15)) : NaN;
}

/** A duration in milliseconds: positive and finite, unless `allow` says otherwise. */
export function durationOption(
  name: string,
  value: unknown,
  allow: { zero?: boolean; negative?: boolean; infinite?: boolean } = {},
): number {
  const ms = typeof value === "string" ? parseDuration(value) : value;
  if (typeof ms === "number" && (Number.isFinite(ms) || (ms === Infinity && allow.infinite))) {
    if (ms > 0 || allow.negative || (ms === 0 && allow.zero)) return ms;
  }
  const sign = allow.negative ? "" : allow.zero ? "non-negative " : "positive ";
  throw invalidOption(
    name,
    `a ${sign}duration, in milliseconds or as in "5s", "1m" or "6h"`,
    value,
  );
}

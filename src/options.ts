/** Checks for option objects. Each takes the option's full name, which its error then gives. */
import { describe } from "./describe.js";
import { VelariumError } from "./errors.js";

export function invalidOption(
  name: string,
  expected: string,
  value: unknown,
  advice = "",
): VelariumError {
  return new VelariumError(
    "INVALID_OPTION",
    `${name} must be ${expected}, not ${describe(value)}${advice}`,
  );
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

const UNITS: readonly (readonly [names: RegExp, ms: number])[] = [
  // To many, "M" and "MS" are months, so these two are read in lower case only.
  [/^ms$/, 1],
  [/^m$/, 60_000],
  [/^(?:msec|milli|millisecond)s?$/i, 1],
  [/^(?:s|secs?|seconds?)$/i, 1000],
  [/^(?:min|minute)s?$/i, 60_000],
  [/^(?:h|hrs?|hours?)$/i, 3_600_000],
  [/^(?:d|days?)$/i, 86_400_000],
  [/^(?:w|wks?|weeks?)$/i, 604_800_000],
];

/** One or more amounts with their units, as in "90 minutes" and "1h30m"; else NaN. */
function parseDuration(text: string): number {
  const unsigned = text.trim().replace(/^-/, "");
  let total = 0;
  let length = 0;
  for (const [part, amount, unit] of unsigned.matchAll(/(\d+(?:\.\d+)?) ?([a-z]+) ?/giy)) {
    total += Number(amount) * (UNITS.find(([names]) => names.test(unit))?.[1] ?? NaN);
    length += part.length;
  }
  if (length === 0 || length < unsigned.length) return NaN;
  // Rounding to 15 digits makes "1.1s" 1100 rather than 1100.0000000000002.
  return Number((text.includes("-") ? -total : total).toPrecision(15));
}

function adviceOn(value: unknown): string {
  if (typeof value !== "string") return "";
  const months = /^(\d+) ?M$/.exec(value)?.[1];
  if (months !== undefined) {
    return `. Minutes are "${months}m"; months are "${months}mo", for the every of buckets`;
  }
  const isCalendar = /\d ?(?:mos?|months?|y|yrs?|years?)$/i.test(value);
  return isCalendar ? '. Months and years have no fixed length; give days, as in "30d"' : "";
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
  const expected = `a ${sign}duration, in milliseconds or as in "5s", "1m" or "6h"`;
  throw invalidOption(name, expected, value, adviceOn(value));
}

/** Argument checks that the structures share. Each names the argument and what it was given. */
import { describe } from "../describe.js";
import { type ErrorCode, VelariumError } from "../errors.js";

export function refuse(
  name: string,
  expected: string,
  given: unknown,
  code: ErrorCode = "INVALID_ARGUMENT",
): never {
  throw new VelariumError(code, `${name} must be ${expected}, got ${describe(given)}`);
}

export function checkInteger(name: string, value: number): number {
  return Number.isInteger(value) ? value : refuse(name, "an integer", value);
}

export function checkCount(name: string, value: unknown, code?: ErrorCode): number {
  if (Number.isSafeInteger(value) && (value as number) >= 0) return value as number;
  return refuse(name, "a whole number, 0 or more", value, code);
}

export function checkFunction(name: string, value: unknown, code?: ErrorCode): void {
  if (typeof value !== "function") refuse(name, "a function", value, code);
}

export function isPlainObject(value: unknown): value is Record<PropertyKey, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  // Any realm's Object.prototype will do.
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export function checkOptions(name: string, options: unknown, known: readonly string[]): void {
  if (!isPlainObject(options)) refuse(name, "an object", options, "INVALID_OPTION");
  const unknown = Object.keys(options).find((key) => !known.includes(key));
  if (unknown === undefined) return;
  throw new VelariumError(
    "INVALID_OPTION",
    `${describe(unknown)} is not an option of ${name}; the options are ${known.join(", ")}`,
  );
}

/** The items of an iterable. An array comes back as it is, so do not change or keep the result. */
export function listOf<T>(name: string, items: Iterable<T>): readonly T[] {
  if (Array.isArray(items)) return items as T[];
  const iterate = (items as Partial<Iterable<T>> | null | undefined)?.[Symbol.iterator];
  return typeof iterate === "function" ? [...items] : refuse(name, "iterable", items);
}

/** The place that `index` names, counting from the end if it is negative; -1 if out of range. */
export function locate(index: number, size: number): number {
  const place = checkInteger("index", index) < 0 ? index + size : index;
  return place >= 0 && place < size ? place : -1;
}

export function outOfRange(index: number, size: number): never {
  throw new VelariumError("INDEX_OUT_OF_RANGE", `index ${index} is out of range for size ${size}`);
}

export function checkTime(time: number | Date): number {
  const value = time instanceof Date ? time.getTime() : time;
  return Number.isFinite(value) ? value : refuse("time", "a finite number or a valid Date", time);
}

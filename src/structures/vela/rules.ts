/**
 * What a Vela does with a value: judge it, correct it, place it, remember its rejection. These
 * functions change nothing and read a series only through `Held`, so the persistent structure and
 * the actor, whose lists are mutable, follow the very same rules.
 */
import { withinBand } from "../../aggregates/band.js";
import { describe } from "../../describe.js";
import { type ErrorDetails, VelariumError } from "../../errors.js";
import { type Indexed, insertionPoint, toCompare } from "../order.js";
import type { Circumstances, KeyOrder, Rules } from "./schema.js";
import type { VelaReason } from "./terms.js";

/** The least and the greatest key of a series that is not empty. */
export interface KeyRange {
  readonly min: number;
  readonly max: number;
}

/** A series, head first. */
export interface Held extends Indexed<unknown> {
  /** The key at `index`, as `numericKey` gives it. */
  keyAt(index: number): number;
  range(): KeyRange;
}

function isNumeric(key: unknown): boolean {
  return typeof key === "number" || typeof key === "bigint" || key instanceof Date;
}

/** Throws for what no rule could make sense of. That is a wrong call, and not bad data. */
export function checkValue(rules: Rules, value: unknown, where?: ErrorDetails): void {
  const needsNumber = rules.threshold !== undefined && rules.compareBy === undefined;
  if (needsNumber ? isNumeric(value) : value !== undefined && value !== null) return;
  const expected = needsNumber
    ? "has a threshold and no compareBy, so it takes numbers"
    : "takes any value but null and undefined";
  throw new VelariumError(
    "INVALID_VALUE",
    `the series ${describe(rules.name)} ${expected}, got ${describe(value)}`,
    where,
  );
}

/** The key of a value as the threshold sees it; NaN if it has none. */
export function numericKey({ compareBy }: Rules, value: unknown): number {
  const key = compareBy === undefined ? value : compareBy(value);
  if (typeof key === "number") return key;
  return isNumeric(key) ? Number(key) : NaN;
}

function isNonFinite(value: unknown): boolean {
  return typeof value === "number" && !Number.isFinite(value);
}

function fitsBand(held: Held, key: number, percent: number): boolean {
  if (held.size === 0) return true;
  // Below 100% a wider range has a wider band, so what is near the head needs no range at all.
  const head = held.keyAt(0);
  if (percent < 100 && withinBand(key, head, head, percent)) return true;
  const { min, max } = held.range();
  return min > max || withinBand(key, min, max, percent);
}

/** Why `value` may not enter, if there is a reason. Without `held`, the band is not applied. */
export function judge(rules: Rules, value: unknown, held?: Held): VelaReason | undefined {
  if (isNonFinite(value)) return "not-finite";
  const { threshold } = rules;
  if (threshold !== undefined) {
    const key = numericKey(rules, value);
    if (!Number.isFinite(key)) return "not-finite";
    if (held !== undefined && !fitsBand(held, key, threshold)) return "threshold";
  }
  return isValid(rules, value) ? undefined : "invalid";
}

function isValid(rules: Rules, value: unknown): boolean {
  const { validator } = rules;
  if (validator === undefined) return true;
  const verdict = validator(value, rules.name);
  return verdict === true || Boolean(settled(rules, "validator", verdict));
}

/** What becomes of one put. */
export interface Ruling {
  /** Why the value is refused, if it is. */
  readonly reason: VelaReason | undefined;
  /** Whether the rejection counts towards `acceptAfter`. */
  readonly counts: boolean;
}

const ACCEPTED: Ruling = { reason: undefined, counts: false };
const COUNTED: Ruling = { reason: "threshold", counts: true };
const REFUSED: Record<VelaReason, Ruling> = {
  "not-finite": { reason: "not-finite", counts: false },
  threshold: { reason: "threshold", counts: false },
  invalid: { reason: "invalid", counts: false },
};

/**
 * `judge` for a put, with `acceptAfter`. The caller keeps the series' `streak`: the values in a row
 * that only the threshold has refused. It starts at 0, and `streakAfter` gives the next.
 */
export function judgePut(rules: Rules, value: unknown, held: Held, streak: number): Ruling {
  const reason = judge(rules, value, held);
  if (reason === undefined) return ACCEPTED;
  const { acceptAfter } = rules;
  if (reason !== "threshold" || acceptAfter === undefined || !isValid(rules, value)) {
    return REFUSED[reason];
  }
  return streak + 1 >= acceptAfter ? ACCEPTED : COUNTED;
}

/**
 * Only a value accepted as it came ends a streak. If junk or a correction did, a noisy feed or a
 * corrector that repeats the head would keep a new level out for ever.
 */
export function streakAfter(streak: number, { reason, counts }: Ruling): number {
  if (reason === undefined) return 0;
  return counts ? streak + 1 : streak;
}

/** A promise is truthy and is an object: unnoticed, it would let everything in. */
function settled(rules: Rules, role: string, answer: unknown): unknown {
  if (!(answer instanceof Promise)) return answer;
  answer.catch(() => undefined);
  throw new VelariumError("INVALID_OPTION", `${rules.name}.${role} must not be async`);
}

/** What to store in place of a refused value, or `undefined`. It is not judged again. */
export function correct(rules: Rules, value: unknown, context: Circumstances): unknown {
  const { corrector } = rules;
  const corrected = settled(rules, "corrector", corrector?.(value, context));
  if (corrected === undefined || corrected === null || isNonFinite(corrected)) return undefined;
  checkValue(rules, corrected);
  return corrected;
}

/** The index that an accepted value takes. At `limit` or beyond, it is itself the one cut. */
export function placeOf({ sort }: Rules, held: Indexed<unknown>, value: unknown): number {
  return sort === undefined ? 0 : insertionPoint(held, value, sort);
}

/** A whole list, sorted and cut to the limit. */
export function arrange<T>({ sort, limit }: Rules, values: readonly T[]): T[] {
  return (sort === undefined ? values : values.toSorted(sort)).slice(0, limit);
}

/** The range of keys by looking at them all. Keys that are not finite do not count. */
export function scanRange(held: Pick<Held, "size" | "keyAt">): KeyRange {
  let min = Infinity;
  let max = -Infinity;
  for (let index = 0; index < held.size; index++) {
    const key = held.keyAt(index);
    if (!Number.isFinite(key)) continue;
    if (key < min) min = key;
    if (key > max) max = key;
  }
  return { min, max };
}

/** The values with the least and the greatest key. Under a strict order, the head wins a tie. */
export function extremes<T>(
  { name, compareBy, comparator }: Rules,
  values: readonly T[],
  order: KeyOrder = comparator,
): [min: T, max: T] | undefined {
  if (values.length === 0) return undefined;
  const compare = typeof order === "function" ? order : toCompare(order);
  const keys = compareBy === undefined ? values : values.map((value) => compareBy(value));
  const less = (a: number, b: number): boolean => {
    const answer = compare(keys[a], keys[b], name);
    return typeof answer === "number" ? answer < 0 : answer;
  };
  let min = 0;
  let max = 0;
  for (let index = 1; index < values.length; index++) {
    if (less(index, min)) min = index;
    if (less(max, index)) max = index;
  }
  return [values[min], values[max]];
}

/** The mean of the keys, which stays finite where their sum would not. */
export function meanKey(rules: Rules, values: readonly unknown[]): number | null {
  if (values.length === 0) return null;
  const keys = values.map((value) => numericKey(rules, value));
  const sum = keys.reduce((total, key) => total + key, 0);
  if (Number.isFinite(sum)) return sum / keys.length;
  return keys.reduce((total, key) => total + key / keys.length, 0);
}

/** Cuts a list of refusals, newest first, to what each series may keep. */
export function trimErrors<E extends { readonly series: string }>(
  errors: readonly E[],
  limitOf: (series: string) => number,
): E[] {
  const seen = new Map<string, number>();
  return errors.filter(({ series }) => {
    const count = seen.get(series) ?? 0;
    seen.set(series, count + 1);
    return count < limitOf(series);
  });
}

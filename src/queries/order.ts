/** How fields of views are found, compared and sorted. Workers and those who ask them must agree. */
import type { Condition, Path, Selection } from "./survey.js";

/** A field as it is compared. Null stands for all that has no order: nothing, NaN, an object. */
export type Rank = number | bigint | string | boolean | null;

export function rankOf(value: unknown): Rank {
  switch (typeof value) {
    case "number":
      return Number.isNaN(value) ? null : value;
    case "bigint":
    case "string":
    case "boolean":
      return value;
    default:
      return value instanceof Date ? rankOf(value.getTime()) : null;
  }
}

export function fieldAt(view: unknown, path: Path): unknown {
  let value = view;
  for (let at = 0; at < path.length; at++) {
    if (typeof value !== "object" || value === null) return undefined;
    value = (value as Record<string | number, unknown>)[path[at]];
  }
  return value;
}

/** Numbers come before texts, and those before booleans. */
function sortOf(rank: Rank): number {
  return typeof rank === "string" ? 1 : typeof rank === "boolean" ? 2 : 0;
}

/** Texts go by their UTF-16 code units. */
export function compare(a: NonNullable<Rank>, b: NonNullable<Rank>): number {
  return sortOf(a) - sortOf(b) || (a < b ? -1 : a > b ? 1 : 0);
}

export function holds(condition: Condition, field: unknown): boolean {
  const rank = rankOf(field);
  if ("equals" in condition) {
    const wanted = rankOf(condition.equals);
    if (wanted === null) return field === null || field === undefined;
    return rank !== null && compare(rank, wanted) === 0;
  }
  return rank !== null && isWithin(rank, condition.min, 1) && isWithin(rank, condition.max, -1);
}

function isWithin(rank: NonNullable<Rank>, limit: unknown, side: 1 | -1): boolean {
  const edge = rankOf(limit);
  return edge === null || (sortOf(rank) === sortOf(edge) && side * compare(rank, edge) >= 0);
}

export function compareRanks(a: Rank, b: Rank, descending: boolean): number {
  if (a === null || b === null) return Number(a === null) - Number(b === null);
  return descending ? compare(b, a) : compare(a, b);
}

export interface Ranked {
  readonly key: string;
  readonly rank: Rank;
  readonly view: unknown;
}

export function ranked({ orderBy }: Selection, key: string, view: unknown): Ranked {
  return { key, rank: orderBy ? rankOf(fieldAt(view, orderBy)) : key, view };
}

export function orderOf({ descending }: Selection): (a: Ranked, b: Ranked) => number {
  return (a, b) => compareRanks(a.rank, b.rank, descending) || compare(a.key, b.key);
}

const RUN = 256;

/** A merge sort that pauses often, since sorting a long answer in one go would hold up its thread. */
export function* sorted<T>(
  items: readonly T[],
  order: (a: T, b: T) => number,
): Generator<void, T[]> {
  if (items.length <= RUN) {
    yield;
    return [...items].sort(order);
  }
  let runs: T[][] = [];
  for (let from = 0; from < items.length; from += RUN) {
    runs.push(items.slice(from, from + RUN).sort(order));
    yield;
  }
  while (runs.length > 1) {
    const longer: T[][] = [];
    for (let at = 0; at < runs.length; at += 2) {
      longer.push(yield* merged(runs[at], runs.at(at + 1) ?? [], order));
    }
    runs = longer;
  }
  return runs[0];
}

function* merged<T>(a: T[], b: T[], order: (a: T, b: T) => number): Generator<void, T[]> {
  if (b.length === 0 || order(a[a.length - 1], b[0]) <= 0) return a.concat(b);
  const both: T[] = [];
  let inA = 0;
  let inB = 0;
  while (inA < a.length && inB < b.length) {
    if (both.push(order(a[inA], b[inB]) <= 0 ? a[inA++] : b[inB++]) % RUN === 0) yield;
  }
  return both.concat(a.slice(inA), b.slice(inB));
}

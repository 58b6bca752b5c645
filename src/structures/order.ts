/** Orders, in the forms that callers may give them, and the search that relies on one. */
import type { ErrorCode } from "../errors.js";
import { refuse } from "./checks.js";

/**
 * An order: `"asc"`, `"desc"`, a comparison as for `Array.prototype.sort` (`(a, b) => a - b`), or
 * a test that `a` may come before `b` (`(a, b) => a <= b`).
 */
export type Order<T> = "asc" | "desc" | ((a: T, b: T) => number | boolean);

export type Compare<T> = (a: T, b: T) => number;

/** By `<`, so numbers sort as numbers. Arrays compare item by item, and NaN comes last. */
function ascending(a: unknown, b: unknown): number {
  if (Array.isArray(a) && Array.isArray(b)) {
    for (let i = 0; i < a.length && i < b.length; i++) {
      const order = ascending(a[i], b[i]);
      if (order !== 0) return order;
    }
    return a.length - b.length;
  }
  if ((a as number) < (b as number)) return -1;
  if ((a as number) > (b as number)) return 1;
  return Number(Number.isNaN(a)) - Number(Number.isNaN(b));
}

function descending(a: unknown, b: unknown): number {
  return ascending(b, a);
}

export function checkOrder(name: string, order: unknown, code?: ErrorCode): void {
  if (order === "asc" || order === "desc" || typeof order === "function") return;
  refuse(name, '"asc", "desc" or a function', order, code);
}

/** A test is asked both ways round, so `<` and `<=` agree on what a tie is. */
export function toCompare<T>(order: Order<T>): Compare<T> {
  checkOrder("order", order);
  if (order === "asc") return ascending;
  if (order === "desc") return descending;
  return (a, b) => {
    const answer = order(a, b);
    return typeof answer === "number" ? answer : Number(order(b, a)) - Number(answer);
  };
}

/** Anything that can be read by index, persistent or not. */
export interface Indexed<T> {
  readonly size: number;
  get(index: number): T;
}

/**
 * Where `item` goes in a sorted list: before its equals. The ends are tried first, as a series
 * that rises or falls always lands there.
 */
export function insertionPoint<T>(list: Indexed<T>, item: T, compare: Compare<T>): number {
  if (list.size === 0 || !(compare(list.get(0), item) < 0)) return 0;
  let high = list.size - 1;
  if (high === 0 || compare(list.get(high), item) < 0) return list.size;
  let low = 1;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (compare(list.get(middle), item) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

export const newestFirst: Compare<number> = (a, b) => b - a;

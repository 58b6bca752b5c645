/**
 * A bar that still takes points, as doubles from `at`. Its sum is exact, so the order of arrival
 * shows only among points of equal time.
 *
 * In an image it is its fields before the sum, the length of the saved sum, then that sum.
 */
import type { WideSum } from "../../aggregates/wide-sum.js";
import type { HeapPages } from "../../memory/heap-pages.js";
import type { Heap } from "../../memory/heap.js";
import type { Numbers } from "../numbers.js";
import { addSums, addToSum, restoreSum, roundSum, saveSum, SUM_DOUBLES } from "./exact-sum.js";
import type { Bucket } from "./types.js";

export const OpenBar = {
  START: 0,
  END: 1,
  OPEN_TIME: 2,
  OPEN: 3,
  CLOSE_TIME: 4,
  CLOSE: 5,
  HIGH: 6,
  LOW: 7,
  COUNT: 8,
  SUM: 9,
} as const;
export const OPEN_BAR_DOUBLES = OpenBar.SUM + SUM_DOUBLES;

const { START, END, OPEN_TIME, OPEN, CLOSE_TIME, CLOSE, HIGH, LOW, COUNT, SUM } = OpenBar;

export function beginBar(
  doubles: Float64Array,
  at: number,
  start: number,
  end: number,
  length: number,
): void {
  for (let field = 0; field < length; field++) doubles[at + field] = 0;
  doubles[at + START] = start;
  doubles[at + END] = end;
  doubles[at + OPEN_TIME] = doubles[at + LOW] = Infinity;
  doubles[at + CLOSE_TIME] = doubles[at + HIGH] = -Infinity;
}

export function addToBar(
  doubles: Float64Array,
  at: number,
  value: number,
  time: number,
  heap: Heap,
): void {
  if (time < doubles[at + OPEN_TIME]) {
    doubles[at + OPEN_TIME] = time;
    doubles[at + OPEN] = value;
  }
  if (time >= doubles[at + CLOSE_TIME]) {
    doubles[at + CLOSE_TIME] = time;
    doubles[at + CLOSE] = value;
  }
  // Adding 0 turns -0 into 0, so that it does not matter which zero came first.
  if (value > doubles[at + HIGH]) doubles[at + HIGH] = value + 0;
  if (value < doubles[at + LOW]) doubles[at + LOW] = value + 0;
  doubles[at + COUNT]++;
  addToSum(doubles, at + SUM, value, heap);
}

/** A bar that has closed, with all that merging it into a longer one needs. */
export interface WholeBar {
  /** A copy of its fields as an open bar. */
  readonly fields: Float64Array;
  readonly spilled: Float64Array | undefined;
  /** Those that its figures need, by `Sum`. */
  readonly sums: readonly (WideSum | undefined)[] | undefined;
}

/** Leaves the bar as if it had got the other's points. */
export function mergeBar(
  doubles: Float64Array,
  at: number,
  { fields, spilled }: WholeBar,
  heap: Heap,
): void {
  if (fields[OPEN_TIME] < doubles[at + OPEN_TIME]) {
    doubles[at + OPEN_TIME] = fields[OPEN_TIME];
    doubles[at + OPEN] = fields[OPEN];
  }
  if (fields[CLOSE_TIME] >= doubles[at + CLOSE_TIME]) {
    doubles[at + CLOSE_TIME] = fields[CLOSE_TIME];
    doubles[at + CLOSE] = fields[CLOSE];
  }
  doubles[at + HIGH] = Math.max(doubles[at + HIGH], fields[HIGH]);
  doubles[at + LOW] = Math.min(doubles[at + LOW], fields[LOW]);
  doubles[at + COUNT] += fields[COUNT];
  addSums(doubles, at + SUM, fields, SUM, spilled, heap);
}

/** The bar so far. It must have a point. */
export function toBucket(
  doubles: Float64Array,
  at: number,
  spilled: Float64Array | undefined,
): Bucket {
  const high = doubles[at + HIGH];
  const low = doubles[at + LOW];
  const count = doubles[at + COUNT];
  const { sum, mean } = roundSum(doubles, at + SUM, spilled, count);
  return {
    start: doubles[at + START],
    end: doubles[at + END],
    open: doubles[at + OPEN],
    high,
    low,
    close: doubles[at + CLOSE],
    count,
    sum,
    mean: Math.min(high, Math.max(low, mean)) + 0,
  };
}

/** Fills a new bar from a closed one, so that it takes points again. Whatever comes counts as later than what it has. */
export function reopenBar(doubles: Float64Array, at: number, bar: Bucket, heap: Heap): void {
  const { start, open, close, high, low, count, sum } = bar;
  doubles.set([start, open, start, close, high, low, count], at + OPEN_TIME);
  addToSum(doubles, at + SUM, Math.max(-Number.MAX_VALUE, Math.min(sum, Number.MAX_VALUE)), heap);
}

export function saveBar(doubles: Float64Array, at: number, pages: HeapPages, out: Numbers): void {
  const sum = saveSum(doubles, at + SUM, pages);
  out.append(doubles, at, at + SUM);
  out.push(sum.length);
  out.append(sum);
}

/** Takes the first bar of `saved`, and gives its length there. */
export function restoreBar(
  doubles: Float64Array,
  at: number,
  saved: Float64Array,
  heap: Heap,
): number {
  const length = SUM + 1 + saved[SUM];
  doubles.set(saved.subarray(0, SUM), at);
  restoreSum(doubles, at + SUM, saved.subarray(SUM + 1, length), heap);
  return length;
}

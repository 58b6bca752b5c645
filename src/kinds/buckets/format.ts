/**
 * What the actor and the client of a buckets series agree on.
 *
 *   bar     doubles: start, end, open, high, low, close, count, sum, mean
 *   slot    numbers: closed bars to show, index of the newest page, the current bar (count 0 if none)
 *           blobs: pages of closed bars, oldest first within a page
 *
 * The pages are circular, and only the newest one grows. So closing a bar copies one page to shared
 * memory, however many bars are on show.
 */
import type { SlotLayout } from "../../memory/ring.js";
import type { Bucket } from "../types.js";
import type { BucketsRules } from "./options.js";

export const BAR_DOUBLES = 9;
export const PAGE_BARS = 32;

export const Slot = { SHOWN: 0, NEWEST_PAGE: 1, CURRENT: 2 } as const;

/** The messages that are not points. A message's method is its index here. */
export const METHODS = ["clear", "closeBars"] as const;

export function slotLayout({ recent }: BucketsRules): SlotLayout {
  // The newest page may hold a single bar.
  return { numbers: Slot.CURRENT + BAR_DOUBLES, blobs: 1 + Math.ceil((recent - 1) / PAGE_BARS) };
}

export function writeBar(bar: Bucket, numbers: Float64Array, at: number): void {
  numbers[at] = bar.start;
  numbers[at + 1] = bar.end;
  numbers[at + 2] = bar.open;
  numbers[at + 3] = bar.high;
  numbers[at + 4] = bar.low;
  numbers[at + 5] = bar.close;
  numbers[at + 6] = bar.count;
  numbers[at + 7] = bar.sum;
  numbers[at + 8] = bar.mean;
}

export function readBar(numbers: Float64Array, at: number): Bucket {
  return {
    start: numbers[at],
    end: numbers[at + 1],
    open: numbers[at + 2],
    high: numbers[at + 3],
    low: numbers[at + 4],
    close: numbers[at + 5],
    count: numbers[at + 6],
    sum: numbers[at + 7],
    mean: numbers[at + 8],
  };
}

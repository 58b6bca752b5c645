/**
 * The row of a buckets actor, which its client reads too.
 *
 *   the newest open bar (its count is 0 if there is none)
 *   the other open bars, and the closed bars, as lists, oldest first
 *   the end of the last closed bar, and the last wall time at which a bar was due
 *   for storage: closed bars that are unchanged i32, and those dropped before them i32
 *   the rejections, then the clock
 */
import { LIST_WORDS } from "../../memory/list.js";
import { RowLayout } from "../../memory/rows.js";
import { REJECTION_WORDS } from "../rejections.js";
import { ClockLayout, type TimeRules } from "../time.js";
import { OPEN_BAR_DOUBLES } from "./open-bar.js";
import type { Bucket } from "./types.js";

const NEWEST = 0;
const OLDER = NEWEST + OPEN_BAR_DOUBLES;
const CLOSED = OLDER + LIST_WORDS;
const CLOSED_UNTIL = CLOSED + LIST_WORDS;
const LAST_DUE = CLOSED_UNTIL + 1;
const STORED = LAST_DUE + 1;
const REJECTIONS = STORED + 1;
export const Word = { NEWEST, OLDER, CLOSED, CLOSED_UNTIL, LAST_DUE, STORED, REJECTIONS } as const;

export class BucketsLayout {
  readonly clock: ClockLayout;
  readonly words: number;

  constructor(rules: TimeRules) {
    const layout = new RowLayout(REJECTIONS + REJECTION_WORDS);
    this.clock = new ClockLayout(rules, layout);
    this.words = layout.words;
  }
}

/** The messages that are not points. A message's method is its index here. */
export const METHODS = ["clear", "closeBars"] as const;

/** A closed bar is these doubles, in the row's list and in an image. */
export const BAR_DOUBLES = 9;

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

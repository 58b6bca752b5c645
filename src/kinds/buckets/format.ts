/**
 * The row of a buckets actor, which its client reads too.
 *
 *   the blocks of the open bars but the newest, and the closed bars, as lists, oldest first
 *   the end of the last closed bar, and the last wall time at which a bar was due
 *   for storage: closed bars that are unchanged i32, and those dropped before them i32
 *   the rejections
 *   the newest open bar (its count is 0 if there is none), with the sums of its figures
 *   the clock, and then what the options need
 */
import { type Figure, type Figures, sumsFor } from "../../aggregates/figures.js";
import { LIST_WORDS } from "../../memory/list.js";
import { RowLayout } from "../../memory/rows.js";
import { REJECTION_WORDS } from "../rejections.js";
import { WIDE_SUM_DOUBLES } from "../stored-sums.js";
import { ClockLayout } from "../time.js";
import { GAP_WORDS } from "./fill.js";
import { OPEN_BAR_DOUBLES } from "./open-bar.js";
import type { BucketsRules } from "./options.js";
import { TRAIL_WORDS } from "./trail.js";
import type { Bucket } from "./types.js";

const OLDER = 0;
const CLOSED = OLDER + LIST_WORDS;
const CLOSED_UNTIL = CLOSED + LIST_WORDS;
const LAST_DUE = CLOSED_UNTIL + 1;
const STORED = LAST_DUE + 1;
const REJECTIONS = STORED + 1;
const NEWEST = REJECTIONS + REJECTION_WORDS;
export const Word = { NEWEST, OLDER, CLOSED, CLOSED_UNTIL, LAST_DUE, STORED, REJECTIONS } as const;

/** From `BucketsLayout.order` on; see figures.ts. */
export const OrderWord = { LAST_CLOSED: 0, BEFORE_NEWEST: 2, TRAIL: 4 } as const;

export class BucketsLayout {
  readonly clock: ClockLayout;
  readonly figures: readonly Figure[];
  /** The length of a bar. */
  readonly openDoubles: number;
  readonly closedDoubles: number;
  /** These are -1 without `compute` and without `fill`. */
  readonly order: number;
  readonly gap: number;
  readonly words: number;

  constructor(rules: BucketsRules) {
    const figures = (this.figures = rules.figures);
    this.openDoubles = OPEN_BAR_DOUBLES + WIDE_SUM_DOUBLES * sumsFor(figures).length;
    this.closedDoubles = BAR_DOUBLES + figures.length;
    const layout = new RowLayout(NEWEST + this.openDoubles);
    this.clock = new ClockLayout(rules, layout);
    this.order = rules.computes ? layout.take(OrderWord.TRAIL + TRAIL_WORDS) : -1;
    this.gap = rules.fill ? layout.take(GAP_WORDS) : -1;
    this.words = layout.words;
  }
}

/** The messages that are not points. A message's method is its index here. */
export const METHODS = ["clear", "closeBars"] as const;

/** A closed bar is these doubles, in an image and in the row's list. There its figures follow, with NaN for null. */
export const BAR_DOUBLES = 9;

export function writeBar(
  bar: Bucket & Figures,
  numbers: Float64Array,
  at: number,
  figures: readonly Figure[] = [],
): void {
  numbers[at] = bar.start;
  numbers[at + 1] = bar.end;
  numbers[at + 2] = bar.open;
  numbers[at + 3] = bar.high;
  numbers[at + 4] = bar.low;
  numbers[at + 5] = bar.close;
  numbers[at + 6] = bar.count;
  numbers[at + 7] = bar.sum;
  numbers[at + 8] = bar.mean;
  for (let index = 0; index < figures.length; index++)
    numbers[at + BAR_DOUBLES + index] = bar[figures[index]] ?? NaN;
}

export function readBar(
  numbers: Float64Array,
  at: number,
  figures: readonly Figure[] = [],
): Bucket {
  const bar: Bucket & Figures = {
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
  for (let index = 0; index < figures.length; index++) {
    const figure = numbers[at + BAR_DOUBLES + index];
    bar[figures[index]] = Number.isNaN(figure) ? null : figure;
  }
  return bar;
}

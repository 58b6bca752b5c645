/**
 * A bar that still takes points. Its sum is exact, so the order of arrival shows only among points
 * of equal time.
 *
 * Saved as doubles: start, end, open's time, open, close's time, close, high, low, count, the length
 * of the exact sum, then that sum.
 */
import { ExactMoments } from "../../aggregates/exact-moments.js";
import { Summary } from "../../aggregates/summary.js";
import type { Bucket } from "../types.js";

const SAVED_FIELDS = 10;

const onePoint = new Float64Array(2);
const summary = new Float64Array(Summary.QUANTILES);

export class OpenBar {
  private openTime = Infinity;
  private open = NaN;
  private closeTime = -Infinity;
  private close = NaN;
  private high = -Infinity;
  private low = Infinity;
  private count = 0;
  private readonly moments = new ExactMoments();

  constructor(
    readonly start: number,
    readonly end: number,
  ) {}

  add(value: number, time: number): void {
    if (time < this.openTime) {
      this.openTime = time;
      this.open = value;
    }
    if (time >= this.closeTime) {
      this.closeTime = time;
      this.close = value;
    }
    // Adding 0 turns -0 into 0, so that it does not matter which zero came first.
    if (value > this.high) this.high = value + 0;
    if (value < this.low) this.low = value + 0;
    this.count++;
    onePoint[1] = value;
    this.moments.apply(onePoint, 0, 2, 1);
  }

  /** The bar so far. It must have a point. */
  toBucket(): Bucket {
    const { start, end, open, high, low, close, count } = this;
    this.moments.summarize(count, summary, 0);
    const mean = Math.min(high, Math.max(low, summary[Summary.MEAN])) + 0;
    return { start, end, open, high, low, close, count, sum: summary[Summary.SUM], mean };
  }

  save(): number[] {
    const { start, end, openTime, open, closeTime, close, high, low, count } = this;
    const sum = this.moments.save();
    return [start, end, openTime, open, closeTime, close, high, low, count, sum.length, ...sum];
  }

  /** The bars whose saved forms stand one after another in `saved`. */
  static restoreAll(saved: Float64Array): OpenBar[] {
    const bars: OpenBar[] = [];
    for (let at = 0; at < saved.length;) {
      const bar = new OpenBar(saved[at], saved[at + 1]);
      const fields = saved.subarray(at + 2, (at += SAVED_FIELDS));
      [bar.openTime, bar.open, bar.closeTime, bar.close, bar.high, bar.low, bar.count] = fields;
      bar.moments.restore(saved.subarray(at, (at += saved[at - 1])));
      bars.push(bar);
    }
    return bars;
  }
}

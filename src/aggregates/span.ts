/**
 * The aggregates of a stretch of interleaved points that slides forward. It holds no points, so it
 * can be dropped at any time and built again from them.
 *
 * Every figure is a function of the covered points alone, bit for bit. A point costs amortised O(1)
 * on its way in and out, or O(log n) with quantiles.
 */
import { ExactMoments } from "./exact-moments.js";
import { Extremes } from "./extremes.js";
import { Quantiles } from "./quantiles.js";

export class Span {
  readonly moments = new ExactMoments();
  readonly extremes = new Extremes();
  /** Kept up from the first time that it is asked for. */
  private ranks: Quantiles | undefined = undefined;
  /** The slots that are covered. If they are none, the aggregates mean nothing. */
  private from = 0;
  private to = 0;

  get quantiles(): Quantiles {
    return (this.ranks ??= new Quantiles());
  }

  /** Covers slots [from, to) from now on, by the changes or afresh, whichever is less work. */
  cover(points: Float64Array, from: number, to: number): void {
    const changed = from - this.from + (to - this.to);
    if (from >= this.from && from < this.to && to >= this.to && changed <= to - from) {
      this.account(points, this.to, to, 1);
      this.account(points, this.from, from, -1);
    } else {
      this.moments.clear();
      this.moments.apply(points, from, to, 1);
      this.extremes.reset();
      this.ranks?.replaced((to - from) >> 1);
    }
    this.from = from;
    this.to = to;
  }

  /** The points from slot `head` on are about to move down by `slots`, and the others to be lost. */
  willMove(points: Float64Array, head: number, slots: number): void {
    if (head - this.from >= this.to - head) {
      this.forget();
      return;
    }
    if (head > this.from) this.cover(points, head, this.to);
    this.from -= slots;
    this.to -= slots;
    this.extremes.moved(slots);
  }

  /** Overwrites the value in `slot`. */
  replace(points: Float64Array, slot: number, value: number): void {
    const end = slot >= this.from && slot < this.to ? slot + 2 : slot;
    this.extremes.replaced(slot, points[slot + 1], value, this.to);
    this.account(points, slot, end, -1);
    points[slot + 1] = value;
    this.account(points, slot, end, 1);
  }

  forget(): void {
    this.from = this.to = 0;
  }

  private account(points: Float64Array, from: number, to: number, sign: 1 | -1): void {
    if (from === to) return;
    this.moments.apply(points, from, to, sign);
    this.ranks?.apply(points, from, to, sign, (this.to - this.from) >> 1);
  }
}

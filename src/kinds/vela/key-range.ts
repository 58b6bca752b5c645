/**
 * The least and greatest key of a long series, in amortised constant time, worked out only when asked.
 *
 *   head ... newer | older ... last
 *
 * From a pivot outward, each side notes the extremes of its first 0, 1, 2... values. Values come and
 * go at the outer ends, which spoils nothing. When a side runs out, the pivot moves to the middle.
 */
import type { Held, KeyRange } from "../../structures/vela/rules.js";

class Side {
  size = 0;
  /** (min, max) of the first 0, 1, 2... values, as far as they are known. */
  readonly pairs = [Infinity, -Infinity];

  /** Values from the one at `distance` from the pivot on have changed. */
  forgetFrom(distance: number): void {
    this.pairs.length = Math.min(this.pairs.length, 2 * distance + 2);
  }

  /** If `keyAt` throws, what was worked out so far stays right. */
  complete(keyAt: (distance: number) => number): void {
    const { pairs } = this;
    for (let known = pairs.length / 2 - 1; known < this.size; known++) {
      const key = keyAt(known);
      const [min, max] = [pairs[2 * known], pairs[2 * known + 1]];
      if (Number.isFinite(key)) pairs.push(Math.min(min, key), Math.max(max, key));
      else pairs.push(min, max);
    }
  }
}

export class RangeTracker {
  private readonly newer = new Side();
  private readonly older = new Side();

  constructor(size: number) {
    this.split(size);
  }

  /** A value went in with `place` others before it. */
  inserted(place: number): void {
    const { newer, older } = this;
    const isNewer = place <= newer.size;
    (isNewer ? newer : older).forgetFrom(Math.abs(place - newer.size));
    (isNewer ? newer : older).size++;
  }

  popped(): void {
    this.shorten(this.newer);
  }

  /** The last value left. */
  cut(): void {
    this.shorten(this.older);
  }

  range(held: Held): KeyRange {
    const { newer, older } = this;
    newer.complete((distance) => held.keyAt(newer.size - 1 - distance));
    older.complete((distance) => held.keyAt(newer.size + distance));
    return {
      min: Math.min(newer.pairs[2 * newer.size], older.pairs[2 * older.size]),
      max: Math.max(newer.pairs[2 * newer.size + 1], older.pairs[2 * older.size + 1]),
    };
  }

  private shorten(side: Side): void {
    if (side.size === 0) this.split(this.newer.size + this.older.size - 1);
    else side.forgetFrom(--side.size);
  }

  private split(size: number): void {
    this.newer.size = size >> 1;
    this.older.size = size - this.newer.size;
    this.newer.forgetFrom(0);
    this.older.forgetFrom(0);
  }
}

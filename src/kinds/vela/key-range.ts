/**
 * The least and greatest key of a series, in amortised constant time, worked out only when asked.
 *
 * A survey notes the extremes of the first 1, 2, 3... values, so cutting the last value only means
 * reading one pair earlier. One running pair covers the values that came since. The next survey is
 * due when one of those is cut, or a value leaves in any other way.
 */
import type { Held, KeyRange } from "../../structures/vela/rules.js";

export class RangeTracker implements KeyRange {
  min = Infinity;
  max = -Infinity;

  /** (min, max) of the first 0, 1, 2... surveyed values. */
  private pairs = [Infinity, -Infinity];
  /** How many surveyed values are still held. */
  private surveyed = 0;
  /** How many values can be cut before a newer one might be; negative if a survey is due. */
  private safeCuts = -1;
  /** Newer values that the running pair lacks lie before this index. */
  private unseen = 0;
  private newerMin = Infinity;
  private newerMax = -Infinity;

  /** A value went in at `place`, with `behind` values after it. */
  inserted(place: number, behind: number): void {
    if (this.safeCuts < 0) return;
    this.unseen = Math.max(this.unseen, place) + 1;
    if (behind < this.safeCuts) this.safeCuts = behind;
  }

  /** The last value left. */
  cut(): void {
    if (this.safeCuts < 0) return;
    this.safeCuts--;
    this.surveyed--;
  }

  forget(): void {
    this.safeCuts = -1;
  }

  /** Brings `min` and `max` up to date. If `keyAt` throws, the next call starts over. */
  update(held: Held): void {
    if (this.safeCuts < 0 || this.unseen >= held.size) this.survey(held);
    const { safeCuts } = this;
    this.safeCuts = -1;
    for (let index = 0; index < this.unseen; index++) {
      const key = finiteKey(held, index);
      if (key < this.newerMin) this.newerMin = key;
      if (key > this.newerMax) this.newerMax = key;
    }
    // The running pair has now taken in every value before `unseen`, surveyed ones too.
    this.safeCuts = Math.min(safeCuts, held.size - this.unseen);
    this.unseen = 0;
    this.min = Math.min(this.newerMin, this.pairs[2 * this.surveyed]);
    this.max = Math.max(this.newerMax, this.pairs[2 * this.surveyed + 1]);
  }

  private survey(held: Held): void {
    const { pairs } = this;
    this.safeCuts = -1;
    let min = Infinity;
    let max = -Infinity;
    for (let index = 0; index < held.size; index++) {
      const key = finiteKey(held, index);
      if (key < min) min = key;
      if (key > max) max = key;
      pairs[2 * index + 2] = min;
      pairs[2 * index + 3] = max;
    }
    this.surveyed = this.safeCuts = held.size;
    this.unseen = 0;
    this.newerMin = Infinity;
    this.newerMax = -Infinity;
  }
}

/** NaN, which loses every comparison, for a key that must not count. */
function finiteKey(held: Held, index: number): number {
  const key = held.keyAt(index);
  return Number.isFinite(key) ? key : NaN;
}

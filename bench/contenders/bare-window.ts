/**
 * The practical limit: a sized window on a typed array, with running sums for the mean and variance.
 * It checks nothing, keeps no times and is not exact.
 *
 * The extremes use two stacks: each time the ring wraps, one pass stores the extremes from every
 * slot to the end. Unlike monotonic queues, that has no branch that a random walk makes unpredictable.
 */
import type { Reading } from "../harness/feed.js";

export class BareWindow {
  private readonly values: Float64Array;
  /** For each slot, the minimum and maximum from there to the end, as of the last wrap. */
  private readonly suffixes: Float64Array;
  private next = 0;
  private laps = 0;
  private sum = 0;
  private squares = 0;
  /** Of the values since the last wrap. */
  private low = Infinity;
  private high = -Infinity;

  constructor(size: number) {
    this.values = new Float64Array(size);
    this.suffixes = new Float64Array(2 * size);
  }

  add(value: number): void {
    const { values } = this;
    const old = values[this.next];
    values[this.next] = value;
    this.sum += value - old;
    this.squares += value * value - old * old;
    if (value < this.low) this.low = value;
    if (value > this.high) this.high = value;
    if (++this.next === values.length) this.wrap();
  }

  private wrap(): void {
    const { values, suffixes } = this;
    let low = Infinity;
    let high = -Infinity;
    for (let slot = values.length - 1; slot >= 0; slot--) {
      const value = values[slot];
      if (value < low) low = value;
      if (value > high) high = value;
      suffixes[2 * slot] = low;
      suffixes[2 * slot + 1] = high;
    }
    this.next = 0;
    this.laps++;
    this.low = Infinity;
    this.high = -Infinity;
  }

  /** Of a full window. */
  read(): Reading {
    const count = this.values.length;
    return {
      accepted: this.laps * count + this.next,
      count,
      mean: this.sum / count,
      variance: (this.squares - this.sum ** 2 / count) / (count - 1),
      min: Math.min(this.low, this.suffixes[2 * this.next]),
      max: Math.max(this.high, this.suffixes[2 * this.next + 1]),
    };
  }
}

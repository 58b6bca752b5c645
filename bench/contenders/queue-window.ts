/** The textbook form of the bare loop: running sums, and monotonic queues for the extremes. */
import type { Reading } from "../harness/feed.js";

export class QueueWindow {
  private readonly mask: number;
  private readonly values: Float64Array;
  /** The candidates for the minimum and the maximum, oldest first. */
  private readonly lows: Float64Array;
  private readonly highs: Float64Array;
  private lowHead = 0;
  private lowTail = 0;
  private highHead = 0;
  private highTail = 0;
  private accepted = 0;
  private sum = 0;
  private squares = 0;
  /** Sums are taken around the first value, which keeps the variance from cancelling. */
  private origin = 0;

  constructor(private readonly size: number) {
    const capacity = 2 ** Math.ceil(Math.log2(size + 1));
    this.mask = capacity - 1;
    this.values = new Float64Array(capacity);
    this.lows = new Float64Array(capacity);
    this.highs = new Float64Array(capacity);
  }

  add(value: number): void {
    const { mask, values, lows, highs } = this;
    const index = this.accepted++;
    if (index >= this.size) {
      const old = values[(index - this.size) & mask];
      const gone = old - this.origin;
      this.sum -= gone;
      this.squares -= gone * gone;
      if (lows[this.lowHead & mask] === old) this.lowHead++;
      if (highs[this.highHead & mask] === old) this.highHead++;
    } else if (index === 0) this.origin = value;
    values[index & mask] = value;
    const shifted = value - this.origin;
    this.sum += shifted;
    this.squares += shifted * shifted;

    let low = this.lowTail;
    while (low > this.lowHead && lows[(low - 1) & mask] > value) low--;
    lows[low & mask] = value;
    this.lowTail = low + 1;
    let high = this.highTail;
    while (high > this.highHead && highs[(high - 1) & mask] < value) high--;
    highs[high & mask] = value;
    this.highTail = high + 1;
  }

  read(): Reading {
    const count = Math.min(this.accepted, this.size);
    return {
      accepted: this.accepted,
      count,
      mean: this.origin + this.sum / count,
      variance: (this.squares - this.sum ** 2 / count) / (count - 1),
      min: this.lows[this.lowHead & this.mask],
      max: this.highs[this.highHead & this.mask],
    };
  }
}

import { doubles } from "../../aggregates/doubles.js";

/** The last points to arrive, for a window that may reorder or drop them. */
export class RecentPoints {
  held = 0;
  /** Time-value pairs in a circle. */
  private readonly pairs: number[];
  private next = 0;

  constructor(length: number) {
    this.pairs = doubles(2 * length);
  }

  add(time: number, value: number): void {
    const { pairs, next } = this;
    pairs[next] = time;
    pairs[next + 1] = value;
    this.next = next + 2 < pairs.length ? next + 2 : 0;
    if (2 * this.held < pairs.length) this.held++;
  }

  clear(): void {
    this.held = 0;
  }

  /** Copies the last points, at most `wanted` and oldest first, and says how many they are. */
  copyLast(wanted: number, out: Float64Array, at: number): number {
    const { pairs } = this;
    const count = Math.min(wanted, this.held);
    let from = (this.next + pairs.length - 2 * count) % pairs.length;
    for (let to = at; to < at + 2 * count; to++) {
      out[to] = pairs[from];
      from = from + 1 < pairs.length ? from + 1 : 0;
    }
    return count;
  }
}

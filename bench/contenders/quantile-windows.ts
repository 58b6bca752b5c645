/** Two ways to keep exact quantiles of a sized window on the main thread. */
import Denque from "denque";

export interface QuantileWindow {
  add(value: number): void;
  /** The median and the 99th percentile of a full window. */
  quantiles(): { p50: number; p99: number };
}

/** `pair` gives the values at a rank and at the next. */
function interpolate(size: number, q: number, pair: (rank: number) => [number, number]): number {
  const rank = q * (size - 1);
  const [below, above] = pair(Math.floor(rank));
  return below + (above - below) * (rank % 1);
}

/** Writes cost nothing; a read selects from a copy, in linear time. */
export class SelectingWindow implements QuantileWindow {
  private readonly values: Float64Array;
  private readonly scratch: Float64Array;
  private next = 0;

  constructor(size: number) {
    this.values = new Float64Array(size);
    this.scratch = new Float64Array(size);
  }

  add(value: number): void {
    this.values[this.next] = value;
    if (++this.next === this.values.length) this.next = 0;
  }

  quantiles(): { p50: number; p99: number } {
    const { scratch } = this;
    scratch.set(this.values);
    // Ranks are asked for in rising order, and what is below one need not be looked at again.
    let from = 0;
    const select = (rank: number) => this.select(from, (from = rank));
    const pair = (rank: number): [number, number] => [select(rank), select(rank + 1)];
    return {
      p50: interpolate(scratch.length, 0.5, pair),
      p99: interpolate(scratch.length, 0.99, pair),
    };
  }

  /** Quickselect. */
  private select(from: number, rank: number): number {
    const { scratch } = this;
    for (let low = from, high = scratch.length - 1; low < high;) {
      const pivot = scratch[rank];
      let left = low;
      let right = high;
      while (left <= right) {
        while (scratch[left] < pivot) left++;
        while (scratch[right] > pivot) right--;
        if (left > right) break;
        const moved = scratch[left];
        scratch[left++] = scratch[right];
        scratch[right--] = moved;
      }
      if (right < rank) low = left;
      if (rank < left) high = right;
    }
    return scratch[rank];
  }
}

const BLOCK = 256;

/** The first index of `sorted` with at least `value`, or else `length`. */
function search(sorted: ArrayLike<number>, length: number, value: number): number {
  let low = 0;
  for (let high = length; low < high;) {
    const middle = (low + high) >> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Keeps the values in order, in small blocks, so that writes move little and reads are quick. */
export class SortedWindow implements QuantileWindow {
  private readonly arrivals = new Denque<number>();
  private readonly blocks = [{ values: new Float64Array(BLOCK), length: 0 }];
  /** No value in a block is above its bound, and none in the next is below. */
  private readonly bounds = [Infinity];

  constructor(private readonly size: number) {}

  add(value: number): void {
    if (this.arrivals.push(value) > this.size) this.remove(this.arrivals.shift() ?? NaN);
    const { blocks, bounds } = this;
    const index = search(bounds, bounds.length, value);
    const block = blocks[index];
    const at = search(block.values, block.length, value);
    block.values.copyWithin(at + 1, at, block.length++)[at] = value;
    if (block.length < BLOCK) return;
    block.length = BLOCK / 2;
    const upper = block.values.slice().copyWithin(0, block.length);
    blocks.splice(index + 1, 0, { values: upper, length: block.length });
    bounds.splice(index, 0, block.values[block.length - 1]);
  }

  private remove(value: number): void {
    const { blocks, bounds } = this;
    // Equal values may go on into the following blocks.
    for (let index = search(bounds, bounds.length, value); ; index++) {
      const block = blocks[index];
      const at = search(block.values, block.length, value);
      if (at === block.length) continue;
      block.values.copyWithin(at, at + 1, block.length--);
      if (block.length === 0 && index < blocks.length - 1) {
        blocks.splice(index, 1);
        bounds.splice(index, 1);
      }
      return;
    }
  }

  private at(rank: number): number {
    let index = 0;
    while (rank >= this.blocks[index].length) rank -= this.blocks[index++].length;
    return this.blocks[index].values[rank];
  }

  quantiles(): { p50: number; p99: number } {
    const pair = (rank: number): [number, number] => [this.at(rank), this.at(rank + 1)];
    return { p50: interpolate(this.size, 0.5, pair), p99: interpolate(this.size, 0.99, pair) };
  }
}

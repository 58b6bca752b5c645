/**
 * The least and greatest value of a window, in amortised constant time whatever the input's shape.
 *
 *     head            pivot           tail
 *      | rest | 16 | 16 |     back     |
 *
 * Going back from a pivot, the extremes of the last 0, 16, 32... points before it are stored. One
 * running pair covers the points behind the pivot, and the few at the head are scanned. When the
 * head passes the pivot, a new one is set near the tail. Positions are slots of the owner's
 * interleaved buffer; the owner reports every change other than appending and advancing the head.
 */
import { doubles } from "./doubles.js";

const BLOCK_SHIFT = 5;
const BLOCK_SLOTS = 1 << BLOCK_SHIFT;
/** Once values are being replaced, so many slots at the tail are scanned each time. */
const UNSETTLED_SLOTS = 32;
const NO_PIVOT = -1;

// `pairs` holds (min, max) pairs: of the window, of the back, then of 0, 1, 2... blocks.
const WINDOW = 0;
const BACK = 2;
const BLOCKS = 4;

/** Writes to pair `target` the extremes of pair `source` and of the points in slots [from, to). */
function widen(
  pairs: number[],
  source: number,
  target: number,
  points: Float64Array,
  from: number,
  to: number,
): void {
  let min = pairs[source];
  let max = pairs[source + 1];
  for (let at = from + 1; at < to; at += 2) {
    const value = points[at];
    if (value < min) min = value;
    if (value > max) max = value;
  }
  pairs[target] = min;
  pairs[target + 1] = max;
}

export class Extremes {
  private pairs = doubles(BLOCKS + 2);
  private pivot = NO_PIVOT;
  /** How many blocks before the pivot have a valid pair. */
  private blocks = 0;
  /** The back pair covers slots [pivot, scanned). */
  private scanned = 0;
  /** Slots to leave behind a new pivot, so that late points land there and spoil no block. */
  private slack = 0;
  /** Slots at the tail that no stored pair covers. */
  private unsettled = 0;

  /** As of the last `update`. Adding 0 turns -0 into 0: which zero came first must not show. */
  get min(): number {
    return this.pairs[WINDOW] + 0;
  }

  get max(): number {
    return this.pairs[WINDOW + 1] + 0;
  }

  /** Brings `min` and `max` up to date for the window in slots [head, tail), which is not empty. */
  update(points: Float64Array, head: number, tail: number): void {
    if (head > this.pivot) this.setPivot(head, tail);
    const { pairs, pivot } = this;
    const blocks = (pivot - head) >> BLOCK_SHIFT;
    for (; this.blocks < blocks; this.blocks++) {
      const pair = BLOCKS + 2 * this.blocks;
      const end = pivot - this.blocks * BLOCK_SLOTS;
      widen(pairs, pair, pair + 2, points, end - BLOCK_SLOTS, end);
    }
    const scanned = Math.max(this.scanned, tail - this.unsettled);
    widen(pairs, BACK, BACK, points, this.scanned, scanned);
    this.scanned = scanned;
    const front = BLOCKS + 2 * blocks;
    pairs[WINDOW] = Math.min(pairs[front], pairs[BACK]);
    pairs[WINDOW + 1] = Math.max(pairs[front + 1], pairs[BACK + 1]);
    widen(pairs, WINDOW, WINDOW, points, head, pivot - blocks * BLOCK_SLOTS);
    if (scanned < tail) widen(pairs, WINDOW, WINDOW, points, scanned, tail);
  }

  /** Points were inserted at slot `from` and later, moving the others towards `tail`. */
  inserted(from: number, tail: number): void {
    if (from >= this.pivot) {
      this.scanned = Math.min(this.scanned, from);
    } else {
      this.slack = Math.max(this.slack, 2 * (tail - from));
      this.reset();
    }
  }

  /** The value in `slot` is about to change from `old` to `value`. */
  replaced(slot: number, old: number, value: number, tail: number): void {
    const { pairs } = this;
    this.unsettled = UNSETTLED_SLOTS;
    this.slack = Math.max(this.slack, UNSETTLED_SLOTS);
    if (slot < this.pivot) {
      this.inserted(slot, tail);
    } else if (slot < this.scanned) {
      if (old === pairs[value > old ? BACK : BACK + 1]) this.reset();
      pairs[BACK] = Math.min(pairs[BACK], value);
      pairs[BACK + 1] = Math.max(pairs[BACK + 1], value);
    }
  }

  /** The slots before `end` hold other points than they did. */
  rewrittenBefore(end: number): void {
    if (end > this.pivot) this.reset();
    else this.blocks = Math.min(this.blocks, (this.pivot - end) >> BLOCK_SHIFT);
  }

  /** The window's slots are now lower by `slots`, which may be negative. */
  moved(slots: number): void {
    if (this.pivot === NO_PIVOT) return;
    this.pivot = Math.max(NO_PIVOT, this.pivot - slots);
    this.scanned -= slots;
  }

  reset(): void {
    this.pivot = NO_PIVOT;
  }

  private setPivot(head: number, tail: number): void {
    this.pivot = this.scanned = tail - Math.min(this.slack, ((tail - head) >> 2) << 1);
    this.blocks = 0;
    const length = BLOCKS + 2 + 2 * ((this.pivot - head) >> BLOCK_SHIFT);
    if (this.pairs.length < length || this.pairs.length > 4 * length) this.pairs = doubles(length);
    const { pairs } = this;
    pairs[BACK] = pairs[BLOCKS] = Infinity;
    pairs[BACK + 1] = pairs[BLOCKS + 1] = -Infinity;
  }
}

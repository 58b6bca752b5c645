/**
 * The figures of `weighted` and `compute` for a window. Their sums lie in the row, and readers round
 * them. They cover a range of slots, which catches up with the window only when the batch ends or the
 * points are about to move, so a burst that turns the window over sums each point once at most.
 *
 *   covered from i32, covered to i32
 *   the first point, the last, and the latest that has left: time and value each
 *   the sums (stored-sums.ts)
 */
import { type Figure, Stretch, sumsFor } from "../../aggregates/figures.js";
import { addRun } from "../../aggregates/runs.js";
import { firstAfter } from "../../aggregates/time-order.js";
import type { Row, WritableRow } from "../../memory/rows.js";
import { type PointWindow, WindowInt } from "../point-window.js";
import { loadSums, storeSums, type SumSource, WIDE_SUM_DOUBLES } from "../stored-sums.js";

const FIRST = 1;
const LAST = 3;
const EARLIER = 5;
const SUMS = 7;

export function figureWords(figures: readonly Figure[]): number {
  return SUMS + WIDE_SUM_DOUBLES * sumsFor(figures).length;
}

/** Copies the exact sums and the ends of a published window, on any thread. */
export function takeStretch(stretch: Stretch, row: Row & SumSource, word: number): void {
  const { doubles, ints } = row;
  const at = row.at + word;
  stretch.count = (ints[2 * row.at + WindowInt.TAIL] - ints[2 * row.at + WindowInt.HEAD]) >> 1;
  stretch.firstTime = doubles[at + FIRST];
  stretch.firstValue = doubles[at + FIRST + 1];
  stretch.lastTime = doubles[at + LAST];
  stretch.lastValue = doubles[at + LAST + 1];
  stretch.earlierTime = doubles[at + EARLIER];
  stretch.earlierValue = doubles[at + EARLIER + 1];
  loadSums(stretch, doubles, at + SUMS, row);
}

export class WindowFigures {
  private readonly stretch: Stretch;
  private readonly hasPairs: boolean;

  constructor(
    figures: readonly Figure[],
    private readonly window: PointWindow,
    private readonly row: WritableRow,
    private readonly word: number,
  ) {
    this.stretch = new Stretch(figures);
    this.hasPairs = this.stretch.hasResets || this.stretch.hasArea;
  }

  /** The time and value of the latest point that has left, if there is one and a figure needs it. */
  get earlier(): number[] {
    const at = this.row.at + this.word + EARLIER;
    const { doubles } = this.row;
    return doubles[at] === -Infinity ? [] : [doubles[at], doubles[at + 1]];
  }

  set earlier([time = -Infinity, value = 0]: Iterable<number | undefined>) {
    const at = this.row.at + this.word + EARLIER;
    this.row.doubles[at] = this.hasPairs ? time : -Infinity;
    this.row.doubles[at + 1] = value;
  }

  /** After the window has settled. */
  publish(): void {
    const { points, head, tail } = this.window;
    this.cover(head, tail);
    if (head === tail) return;
    const { doubles } = this.row;
    const at = this.row.at + this.word;
    doubles[at + FIRST] = points[head];
    doubles[at + FIRST + 1] = points[head + 1];
    doubles[at + LAST] = points[tail - 2];
    doubles[at + LAST + 1] = points[tail - 1];
  }

  clear(): void {
    this.cover(0, 0);
    this.earlier = [];
  }

  /** The point in `slot` is the latest of some that are leaving. */
  left(slot: number): void {
    const { doubles } = this.row;
    const { points } = this.window;
    const at = this.row.at + this.word + EARLIER;
    if (!this.hasPairs || points[slot] < doubles[at]) return;
    doubles[at] = points[slot];
    doubles[at + 1] = points[slot + 1];
  }

  /** The points before `slot` are about to be lost or rearranged. */
  release(slot: number): void {
    const { from, to } = this;
    if (slot - from >= to - slot) this.cover(0, 0);
    else if (slot > from) this.cover(slot, to);
  }

  willMove(slots: number): void {
    this.release(this.window.head);
    if (this.from < this.to) this.setRange(this.from - slots, this.to - slots);
  }

  /** Counts the pending points, from `settled` on, that are about to be merged among covered ones. */
  willMerge(settled: number): void {
    this.release(this.window.head);
    const { window, from, to } = this;
    if (from === to) return;
    const { points, tail } = window;
    const late: number[] = [];
    for (let slot = settled; slot < tail; slot += 2)
      if (points[slot] < points[to - 2]) late.push(slot);
    late.sort((a, b) => points[a] - points[b]);
    this.load();
    let [place, before, passed] = [-1, -1, 0];
    for (const slot of late) {
      const next = firstAfter(points, from, to, points[slot]);
      if (next === from) {
        passed += 2;
        continue;
      }
      if (next !== place) [place, before] = [next, next - 2];
      this.pair(before, next, -1);
      this.pair(before, slot, 1);
      this.pair(slot, next, 1);
      this.stretch.point(points[slot], points[slot + 1], window.weightOf(slot), 1);
      before = slot;
    }
    this.store();
    this.setRange(from + passed, to + 2 * late.length);
  }

  /** Call with -1 before the point in `slot` is overwritten, and with 1 afterwards. */
  account(slot: number, sign: 1 | -1): void {
    const { from, to } = this;
    if (slot < from || slot >= to) return;
    this.load();
    this.run(slot, slot + 2, sign);
    if (slot > from) this.pair(slot - 2, slot, sign);
    if (slot + 2 < to) this.pair(slot, slot + 2, sign);
    this.store();
  }

  private get from(): number {
    return this.row.ints[2 * (this.row.at + this.word)];
  }

  private get to(): number {
    return this.row.ints[2 * (this.row.at + this.word) + 1];
  }

  private setRange(from: number, to: number): void {
    this.row.ints[2 * (this.row.at + this.word)] = from;
    this.row.ints[2 * (this.row.at + this.word) + 1] = to;
  }

  /** Covers slots [from, to) from now on, by the changes or afresh, whichever is less work. */
  private cover(from: number, to: number): void {
    const { from: oldFrom, to: oldTo } = this;
    if (from === oldFrom && to === oldTo) return;
    const changed = Math.abs(from - oldFrom) + (to - oldTo);
    if (oldFrom < oldTo && from < oldTo && to >= oldTo && changed <= to - from) {
      this.load();
      if (from < oldFrom) this.runAndPair(from, oldFrom, oldFrom, 1);
      if (from > oldFrom) this.runAndPair(oldFrom, from, from, -1);
      if (to > oldTo) this.runAndPair(oldTo, to, oldTo, 1);
    } else {
      this.stretch.clear();
      this.run(from, to, 1);
    }
    this.store();
    this.setRange(from, to);
  }

  /** A run, and the pair that joins it to the rest at slot `joint`. */
  private runAndPair(from: number, to: number, joint: number, sign: 1 | -1): void {
    this.run(from, to, sign);
    this.pair(joint - 2, joint, sign);
  }

  private run(from: number, to: number, sign: 1 | -1): void {
    addRun(this.stretch, this.window.points, this.window.weightsAt, from, to, sign);
  }

  private pair(slot: number, next: number, sign: 1 | -1): void {
    if (!this.hasPairs) return;
    const { points } = this.window;
    this.stretch.pair(points[slot], points[slot + 1], points[next], points[next + 1], sign);
  }

  private load(): void {
    loadSums(this.stretch, this.row.doubles, this.row.at + this.word + SUMS, this.row);
  }

  private store(): void {
    storeSums(this.stretch, this.row.doubles, this.row.at + this.word + SUMS, this.row.heap);
  }
}

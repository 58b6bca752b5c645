/**
 * The last points of the open bars, in order of time. A figure that depends on their order needs
 * them to put a late point between its neighbours. Readers never look at them.
 *
 *   in the row   a list of (time, value), then for storage: those unchanged i32, those dropped i32
 */
import { firstAfter, firstFrom } from "../../aggregates/time-order.js";
import { List, LIST_WORDS } from "../../memory/list.js";
import type { WritableRow } from "../../memory/rows.js";
import type { ImageWriter } from "../kind.js";

export const TRAIL_WORDS = LIST_WORDS + 1;
/** Bounds the memory of a long bar, and the work for a late point. */
const MAX_POINTS = 20_000;
const POINT_BYTES = 16;

export class Trail {
  readonly list: List;

  constructor(
    private readonly row: WritableRow,
    private readonly word: number,
  ) {
    this.list = new List(row, word, 2);
  }

  /** How many points have a time of at most `time`. */
  countUpTo(time: number): number {
    const { doubles, from, to } = this.list;
    return (firstAfter(doubles, from, to, time) - from) >> 1;
  }

  countBefore(time: number): number {
    const { doubles, from, to } = this.list;
    return (firstFrom(doubles, from, to, time) - from) >> 1;
  }

  add(time: number, value: number): void {
    const { list } = this;
    const { from, to } = list;
    const at = from === to || list.doubles[to - 2] <= time ? list.append() : this.insert(time);
    const { doubles } = list;
    doubles[at] = time;
    doubles[at + 1] = value;
    if (to - from >= 2 * MAX_POINTS) this.dropFirst(1);
  }

  dropFirst(count: number): void {
    const { ints } = this.row;
    const { stored } = this;
    const marked = Math.min(count, ints[stored]);
    ints[stored] -= marked;
    ints[stored + 1] += marked;
    this.list.dropFirst(count);
  }

  dropFrom(time: number): void {
    const count = this.countBefore(time);
    if (count === 0) this.list.clear();
    else this.list.dropLast(this.list.count - count);
    this.changedFrom(count);
  }

  write(out: ImageWriter, anew: boolean): void {
    const { list, stored } = this;
    const kept = anew ? 0 : this.row.ints[stored];
    out.keep(this.row.ints[stored + 1] * POINT_BYTES, kept * POINT_BYTES);
    out.doubles(list.doubles, list.indexOf(kept), list.to);
  }

  mark(): void {
    this.row.ints[this.stored] = this.list.count;
    this.row.ints[this.stored + 1] = 0;
  }

  private get stored(): number {
    return 2 * (this.row.at + this.word + LIST_WORDS);
  }

  private insert(time: number): number {
    const place = this.countUpTo(time);
    this.changedFrom(place);
    return this.list.insert(place);
  }

  private changedFrom(place: number): void {
    const { ints } = this.row;
    if (place < ints[this.stored]) ints[this.stored] = place;
  }
}

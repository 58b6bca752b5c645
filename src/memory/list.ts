/**
 * A list of entries of `stride` doubles in the heap, known by two words of a row. An instance is
 * only a way to it: it means the list of whichever actor its row stands on.
 *
 *   in the row   block i32, from i32, to i32, limit i32; the last three index the block's page
 *
 * Appending and dropping from the front overwrite nothing, so readers may look at a list that is
 * changed in no other way. Both are amortised O(1).
 */
import { startOf } from "./heap-pages.js";
import type { HotSpot, Row, WritableRow } from "./rows.js";
import { copyInts } from "./undo-log.js";

const BLOCK = 0;
const FROM = 1;
const TO = 2;
const LIMIT = 3;
export const LIST_WORDS = 2;

const FIRST_CAPACITY_DOUBLES = 6;
const NEVER_SHRUNK_DOUBLES = 256;

/** For readers: copies the last entries, at most `wanted`, oldest first. */
export function copyLast(
  row: Row & { isIntact(): boolean },
  word: number,
  stride: number,
  wanted: number,
): Float64Array {
  const fields = 2 * (row.at + word);
  const block = row.ints[fields + BLOCK];
  const to = row.ints[fields + TO];
  const from = Math.max(row.ints[fields + FROM], to - wanted * stride);
  return row.isIntact() ? row.pages.doublesAt(block).slice(from, to) : new Float64Array(0);
}

/** For readers: the block of a list, and the index of its last entry in that block's page, or -1. */
export function blockOf(row: Row, word: number): number {
  return row.ints[2 * (row.at + word) + BLOCK];
}

export function lastOf(row: Row, word: number, stride: number): number {
  const fields = 2 * (row.at + word);
  return row.ints[fields + TO] > row.ints[fields + FROM] ? row.ints[fields + TO] - stride : -1;
}

export function endOf(word: number): HotSpot {
  return [2 * word + BLOCK, 2 * word + TO];
}

export class List {
  constructor(
    private readonly row: WritableRow,
    private readonly word: number,
    private readonly stride: number,
  ) {}

  /** The page that holds the entries. Like every index, it is valid until the list grows or shrinks. */
  get doubles(): Float64Array {
    return this.row.pages.doublesAt(this.field(BLOCK));
  }

  get ints(): Int32Array {
    return this.row.pages.intsAt(this.field(BLOCK));
  }

  get from(): number {
    return this.field(FROM);
  }

  get to(): number {
    return this.field(TO);
  }

  get count(): number {
    return ((this.to - this.from) / this.stride) | 0;
  }

  /** The index in `doubles` of an entry, counted from the oldest. */
  indexOf(place: number): number {
    return this.from + place * this.stride;
  }

  /** Adds an entry at the end, and gives its index. */
  append(): number {
    if (this.to === this.field(LIMIT)) this.move(0);
    const { to } = this;
    this.setField(TO, to + this.stride);
    return to;
  }

  /** Adds an entry so that `place` others come before it, moving the shorter side. */
  insert(place: number): number {
    const { stride, count } = this;
    if (place === count) return this.append();
    if (2 * place >= count) {
      const end = this.append();
      const at = this.indexOf(place);
      this.shift(at, end, at + stride);
      return this.edit(place);
    }
    if (this.from === startOf(this.field(BLOCK))) this.move(1 + (count >> 1));
    const { from } = this;
    this.setField(FROM, from - stride);
    this.shift(from, from + place * stride, from - stride);
    return this.edit(place);
  }

  /** Call before overwriting an entry. Gives its index. */
  edit(place: number): number {
    const at = this.indexOf(place);
    this.row.heap.preserve(this.field(BLOCK), at, at + this.stride);
    return at;
  }

  dropFirst(count: number): void {
    this.setField(FROM, this.from + count * this.stride);
    this.shrinkIfSparse();
  }

  /** What is appended next overwrites them. A list that readers look at needs `renew` first. */
  dropLast(count: number): void {
    const { to } = this;
    this.row.heap.preserve(this.field(BLOCK), to - count * this.stride, to);
    this.setField(TO, to - count * this.stride);
    this.shrinkIfSparse();
  }

  /** Moves to a block that no reader knows. */
  renew(): void {
    if (this.field(BLOCK) !== 0 && !this.row.heap.isFresh(this.field(BLOCK))) this.move(0);
  }

  clear(): void {
    this.row.heap.free(this.field(BLOCK));
    for (let field = BLOCK; field <= LIMIT; field++) this.setField(field, 0);
  }

  /** A view of the entries, valid until the next change. */
  view(): Float64Array {
    return this.doubles.subarray(this.from, this.to);
  }

  private field(field: number): number {
    return this.row.ints[2 * (this.row.at + this.word) + field];
  }

  private setField(field: number, value: number): void {
    this.row.ints[2 * (this.row.at + this.word) + field] = value;
  }

  private shift(from: number, to: number, target: number): void {
    this.row.heap.preserve(this.field(BLOCK), target, target + to - from);
    this.ints.copyWithin(2 * target, 2 * from, 2 * to);
  }

  private shrinkIfSparse(): void {
    const capacity = this.field(LIMIT) - startOf(this.field(BLOCK));
    if (capacity > NEVER_SHRUNK_DOUBLES && capacity > 8 * (this.to - this.from)) this.move(0);
  }

  /** To a new block, with room for `before` entries in front and for more behind. */
  private move(before: number): void {
    const { heap, pages } = this.row;
    const { stride, count, from, ints } = this;
    const least = Math.ceil(FIRST_CAPACITY_DOUBLES / stride);
    const capacity = before + count + Math.max(least, count >> 1, Math.min(count, 2 * least));
    const block = heap.allocate(capacity * stride);
    const start = startOf(block) + before * stride;
    copyInts(ints, 2 * from, 2 * count * stride, pages.intsAt(block), 2 * start);
    heap.free(this.field(BLOCK));
    this.setField(BLOCK, block);
    this.setField(FROM, start);
    this.setField(TO, start + count * stride);
    this.setField(LIMIT, startOf(block) + capacity * stride);
  }
}

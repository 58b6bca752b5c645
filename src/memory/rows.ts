/**
 * The rows of a shard, one for each seat, in slabs. A row is all that its actor is, apart from the
 * heap blocks that it names. The worker changes it in place; the main thread reads it without locks.
 *
 *   slab   rows, then a byte for each row: 1 while a watcher waits for its next change
 *   row    word 0   version i32, where its old copy is i32
 *          word 1   the batch that changed it last, f64
 *          word 2   key i32 (a blob; negative once the actor is removed), health i32 (a blob, or 0)
 *          word 3   deadline f64
 *          then the words of its kind
 *
 * Before a batch changes a row, it copies the row to `OldRows` and makes the version odd. After the
 * commit it makes the version even again. So a reader that meets an odd version takes the old copy
 * until the batch is committed, and the row itself from then on. It never waits, not even for a dead
 * worker. It checks afterwards that the version is the same, which covers the blocks that it has
 * followed too, since those are reused only once the version has moved on.
 *
 * The writer's steps and the reader's check are all read-modify-writes. If the check comes first, it
 * synchronises with the next step, and the reader's plain loads happen before any overwriting, on
 * weakly ordered processors too. A plain atomic load would not give that order.
 */
import type { Control } from "./control.js";
import type { HeapPages } from "./heap-pages.js";
import type { Heap } from "./heap.js";
import { WriteTimes } from "./write-times.js";

/** A seat is the number of its slab, shifted, and the number of its row. */
export const SLAB_SHIFT = 12;
export const MAX_SLAB_ROWS = 1 << SLAB_SHIFT;

export const HEADER_WORDS = 4;
/** Offsets from the start of a row, in ints. */
export const RowInt = { VERSION: 0, OLD_COPY: 1, KEY: 4, HEALTH: 5 } as const;
/** Offsets from the start of a row, in doubles. */
export const RowDouble = { CHANGED_IN: 1, DEADLINE: 3 } as const;

const { VERSION, OLD_COPY, KEY } = RowInt;
const { CHANGED_IN } = RowDouble;
const HEADER = HEADER_WORDS;

/** One actor's words: `doubles[at + word]`, or `ints[2 * (at + word)]` and the int after it. */
export interface Row {
  readonly doubles: Float64Array;
  readonly ints: Int32Array;
  readonly at: number;
  readonly pages: HeapPages;
}

export interface WritableRow extends Row {
  readonly seat: number;
  readonly heap: Heap;
}

/** A row as a reader sees it. */
export interface RowView extends Row {
  readonly slab: { readonly rows: number };
  readonly index: number;
  /** Differs whenever the row has changed. */
  readonly changedIn: number;
  /** Whether all that was read so far is sound. Ask before trusting a length or a list of blobs. */
  isIntact(): boolean;
}

/**
 * Copies what it needs out of a row. It may see one that is being rewritten; its result is then
 * discarded. So it only copies, with loops that are bounded, and decoding waits until afterwards.
 */
export type RowCopier<T> = (row: RowView) => T;

/** Two ints of a row, as offsets: a block, and an index among the doubles of its page. */
export type HotSpot = readonly [block: number, index: number];

/** Hands out the words of a row that only some options need. */
export class RowLayout {
  constructor(public words: number = 0) {}

  take(words: number): number {
    return (this.words += words) - words;
  }
}

/**
 * The rows as they were before the open batch.
 *
 *   open batch i32, length in ints i32, then copies; a copy has its seat in place of its version
 */
export class OldRows {
  static readonly OPEN_BATCH = 0;
  static readonly LENGTH = 1;
  static readonly FIRST_COPY = 2;
  /** A batch ends once it has copied this much. */
  static readonly USUAL_INTS = 1 << 19;

  readonly doubles: Float64Array;
  readonly ints: Int32Array;

  constructor(readonly buffer: SharedArrayBuffer) {
    this.doubles = new Float64Array(buffer);
    this.ints = new Int32Array(buffer);
  }

  /** Has room for one more record, which changes at most one row of each series. */
  static allocate(wordsBySeries: readonly number[]): OldRows {
    const words = wordsBySeries.reduce((sum, each) => sum + HEADER + each, 1);
    return new OldRows(new SharedArrayBuffer(4 * OldRows.USUAL_INTS + 16 * words));
  }
}

/** The rows of consecutive seats, whose actors are all of one series and one group. */
export interface SlabHandle {
  readonly buffer: SharedArrayBuffer;
  readonly series: number;
  /** Those of its kind. */
  readonly words: number;
  readonly group: number;
  readonly firstSeat: number;
  /** If the series has an `idleTimeout`. */
  readonly writeTimes?: SharedArrayBuffer | undefined;
}

export class Slab {
  readonly series: number;
  readonly doubles: Float64Array;
  readonly ints: Int32Array;
  readonly rowWords: number;
  readonly firstSeat: number;
  readonly group: number;
  readonly rows: number;
  readonly watched: Uint8Array;
  readonly writeTimes: WriteTimes | undefined;

  constructor({ buffer, series, words, group, firstSeat, writeTimes }: SlabHandle) {
    this.series = series;
    this.group = group;
    this.firstSeat = firstSeat;
    this.rowWords = HEADER + words;
    this.rows = (buffer.byteLength / Slab.bytesPerRow(words)) | 0;
    this.doubles = new Float64Array(buffer, 0, this.rows * this.rowWords);
    this.ints = new Int32Array(buffer, 0, 2 * this.doubles.length);
    this.watched = new Uint8Array(buffer, 8 * this.doubles.length);
    this.writeTimes = writeTimes && new WriteTimes(writeTimes);
  }

  static bytesPerRow(words: number): number {
    return 8 * (HEADER + words) + 1;
  }

  static allocate(
    series: number,
    words: number,
    group: number,
    firstSeat: number,
    rows: number,
  ): SlabHandle {
    const buffer = new SharedArrayBuffer(rows * Slab.bytesPerRow(words));
    return { buffer, series, words, group, firstSeat };
  }
}

class Reading implements RowView {
  at = 0;
  index = 0;
  version = 0;

  constructor(
    readonly doubles: Float64Array,
    readonly ints: Int32Array,
    readonly pages: HeapPages,
    readonly slab: Slab,
  ) {}

  get changedIn(): number {
    return this.doubles[this.at - HEADER + CHANGED_IN];
  }

  isIntact(): boolean {
    const { ints, rowWords } = this.slab;
    return Atomics.add(ints, 2 * this.index * rowWords + VERSION, 0) === this.version;
  }
}

/** The main thread's way to the committed rows of one slab. */
export class RowReader {
  private readonly present: Reading;
  private readonly old: Reading;

  constructor(
    readonly slab: Slab,
    oldRows: OldRows,
    pages: HeapPages,
    private readonly control: Control,
  ) {
    this.present = new Reading(slab.doubles, slab.ints, pages, slab);
    this.old = new Reading(oldRows.doubles, oldRows.ints, pages, slab);
  }

  /** One consistent copy, or undefined if the seat is empty. */
  read<T>(index: number, copy: RowCopier<T>): T | undefined {
    const { ints, rowWords } = this.slab;
    const first = index * rowWords;
    for (;;) {
      const version = Atomics.load(ints, 2 * first + VERSION);
      const isOpen =
        (version & 1) === 1 && !this.control.isCommitted(this.old.ints[OldRows.OPEN_BATCH]);
      const row = isOpen ? this.old : this.present;
      const start = isOpen ? ints[2 * first + OLD_COPY] : first;
      row.at = start + HEADER;
      row.index = index;
      row.version = version;
      const result = row.ints[2 * start + KEY] > 0 ? copy(row) : undefined;
      if (row.isIntact()) return result;
    }
  }
}

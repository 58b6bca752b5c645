/**
 * Makes each batch of a worker all or nothing. Between any two instructions the thread may be
 * killed; its successor then finds either a committed batch or the means to take it back, and so
 * recovers in a time that does not depend on how much state there is.
 *
 *   1. open, for each row     the row is copied, and readers turn to the copy
 *   2. change                 rows in place; the heap through its undo log
 *   3. Control.commit         one store, after which readers and successors see all of it
 *   4. close                  the copies and the log are given up
 */
import type { Control } from "./control.js";
import { MAX_SLAB_ROWS, OldRows, RowInt, type Slab, SLAB_SHIFT } from "./rows.js";
import { copyInts, type UndoLog } from "./undo-log.js";

const { OPEN_BATCH, LENGTH, FIRST_COPY, USUAL_INTS } = OldRows;
const { VERSION, OLD_COPY } = RowInt;
const SHIFT = SLAB_SHIFT;
const MASK = MAX_SLAB_ROWS - 1;
/** The first word of a row belongs to the protocol, and is not rolled back. */
const OWN_INTS = 2;
const SEAT = 0;

export class Transaction {
  /** The number of the open batch. */
  batch: number;
  /** The first `count` are the seats that the batch has opened. */
  readonly seats: number[] = [];
  count = 0;
  private readonly copies: Int32Array;

  /** Finishes or takes back the batch of a dead worker. That too may be interrupted. */
  constructor(
    oldRows: OldRows,
    private readonly log: UndoLog,
    private readonly slabs: readonly Slab[],
    control: Control,
  ) {
    const copies = (this.copies = oldRows.ints);
    const committed = control.isCommitted(copies[OPEN_BATCH]);
    if (!committed) log.rollBack();
    for (let at = FIRST_COPY; at < FIRST_COPY + copies[LENGTH];) {
      const seat = copies[at + SEAT];
      const { ints, rowWords } = slabs[seat >>> SHIFT];
      const first = 2 * (seat & MASK) * rowWords;
      if ((ints[first + VERSION] & 1) === 1) {
        const length = 2 * rowWords - OWN_INTS;
        if (!committed) copyInts(copies, at + OWN_INTS, length, ints, first + OWN_INTS);
        Atomics.add(ints, first + VERSION, 1);
      }
      at += 2 * rowWords;
    }
    this.batch = control.progress().batch;
    this.begin();
  }

  /** Whether the batch must end before another row is opened. */
  get full(): boolean {
    return this.copies[LENGTH] >= USUAL_INTS;
  }

  /** How many more words of rows fit before it is `full`. */
  get room(): number {
    return Math.max(0, USUAL_INTS - this.copies[LENGTH]) >> 1;
  }

  /** Call before changing a row that starts at word `first` and whose version is even. */
  open(slab: Slab, first: number, seat: number): void {
    const { copies } = this;
    const { ints } = slab;
    const length = 2 * slab.rowWords;
    const at = FIRST_COPY + copies[LENGTH];
    copyInts(ints, 2 * first, length, copies, at);
    copies[at + SEAT] = seat;
    copies[LENGTH] += length;
    ints[2 * first + OLD_COPY] = at >> 1;
    Atomics.add(ints, 2 * first + VERSION, 1);
    this.seats[this.count++] = seat;
  }

  /** After the commit. */
  close(): void {
    const { seats, slabs } = this;
    for (let index = 0; index < this.count; index++) {
      const { ints, rowWords } = slabs[seats[index] >>> SHIFT];
      Atomics.add(ints, 2 * (seats[index] & MASK) * rowWords + VERSION, 1);
    }
    this.begin();
  }

  private begin(): void {
    this.count = 0;
    this.copies[LENGTH] = 0;
    this.log.clear();
    this.copies[OPEN_BATCH] = ++this.batch | 0;
  }
}

/** What a journal knows of the seats of one slab. It dies with its worker. */
import { RowDouble, RowInt, type Slab } from "../../src/memory/rows.js";

export const SeatFlag = {
  /** It is listed for the next cut. */
  LISTED: 1,
  /** This worker has told storage who sits in it. */
  NAMED: 2,
  /** Its `changes` do not start from what is on disk, or what is on disk is about to go. */
  ANEW: 4,
} as const;

const { KEY } = RowInt;
const { CHANGED_IN } = RowDouble;

export class Ledger {
  readonly flags: Uint8Array;
  /** About what each actor takes when it is written whole, or 0 if none is stored. */
  readonly sizes: Uint32Array;
  /** No earlier row of the log is needed for the actor. */
  readonly bases: Float64Array;

  constructor(readonly slab: Slab) {
    this.flags = new Uint8Array(slab.rows);
    this.sizes = new Uint32Array(slab.rows);
    this.bases = new Float64Array(slab.rows);
  }

  /** Positive for an actor, negative if it was removed, and 0 if there never was one. */
  keyBlob(row: number): number {
    return this.slab.ints[2 * row * this.slab.rowWords + KEY];
  }

  changedIn(row: number): number {
    return this.slab.doubles[row * this.slab.rowWords + CHANGED_IN];
  }

  /** A wall time that the actor's last write is not after, or NaN without an `idleTimeout`. */
  stamp(row: number, now: number): number {
    const { writeTimes } = this.slab;
    return writeTimes ? now - writeTimes.idleMs(row) : NaN;
  }
}

/**
 * The records of a mailbox. Sizes and positions count 8-byte words. A position counts from the
 * start of the runtime and is a double, so it never wraps.
 *
 *            word 0            word 1       word 2   word 3   then
 *   point    head i32, seat    value f64    time
 *   weighted head i32, seat    value f64    time     weight
 *   next     head i32, segment
 *   other    head i32, seat    length i32   number   time     `length` bytes, padded
 *
 *   head     bits 0-6 the op, bit 7 set if the caller awaits a reply, bits 8-30 the method
 *
 * Only the main thread writes, and `Control.send` hands the records to the worker.
 */

export const Op = {
  /** One number for a seat. */
  Point: 1,
  /** `number` values, then as many times unless all share `time`, then weights if its method is 1. */
  Points: 2,
  /** Anything else for a seat's actor. */
  Message: 3,
  /** The log goes on in another segment. */
  Next: 4,
  /** Later records were written at wall time `time`. */
  Clock: 5,
  /** Actors of group `number` whose deadline has come may act. */
  Tick: 6,
  /** A new actor, and those of its followers; the bytes are its key. It is sent, and committed, with its first write. */
  Create: 7,
  /** Empties the seat; `number` is a `Removal`. */
  Remove: 8,
  /** Replaces the actor's state with the image in the bytes or, if not awaited, from storage. */
  Restore: 9,
  /** Lets a failed actor take messages again. */
  Revive: 10,
  /** The query with this position is answered here. */
  Query: 11,
  /** For group `seat`, the wall clock has stepped back to `time` from `number`, or NaN if unknown. */
  Rewind: 12,
  /** Asks for nothing but a reply. */
  Sync: 13,
  /** For group `seat`, nothing was running in the `number` ms before `time`. */
  Resume: 14,
  /** A point with a weight. */
  Weighted: 15,
} as const;

/** Why an actor goes. One that is evicted lives on elsewhere. */
export const Removal = { ASKED: 0, IDLE: 1, EVICTED: 2 } as const;

export const OP_MASK = 0x7f;
export const AWAITED = 0x80;
export const METHOD_SHIFT = 8;

/** Offsets from twice a record's word, in ints. */
export const RecordInt = { HEAD: 0, SEAT: 1, LENGTH: 2 } as const;
/** Offsets from a record's word, in doubles. */
export const PointField = { VALUE: 1, TIME: 2, WEIGHT: 3 } as const;
export const RecordField = { NUMBER: 2, TIME: 3 } as const;

export const WORD_BYTES = 8;
export const NEXT_WORDS = 1;
export const POINT_WORDS = PointField.TIME + 1;
export const WEIGHTED_WORDS = PointField.WEIGHT + 1;
export const HEADER_WORDS = RecordField.TIME + 1;

export function wordsFor(bytes: number): number {
  return Math.ceil(bytes / WORD_BYTES);
}

/** One stretch of a mailbox, in the views that records need. */
export class Segment {
  readonly doubles: Float64Array;
  readonly ints: Int32Array;
  readonly chars: Uint16Array;
  readonly bytes: Uint8Array;

  constructor(
    readonly id: number,
    readonly buffer: SharedArrayBuffer,
  ) {
    this.doubles = new Float64Array(buffer);
    this.ints = new Int32Array(buffer);
    this.chars = new Uint16Array(buffer);
    this.bytes = new Uint8Array(buffer);
  }
}

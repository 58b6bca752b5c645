/**
 * A frame is a run of entries, each of which tells what became of one actor. docs/storage-format.md
 * has the whole story.
 *
 *   frame   header u32, then entries
 *   entry   seat, parts, end
 *   seat    a zigzag varint: the step from the seat of the entry before
 *   part    a `Tag`, then `drop` and `keep` if it keeps, then its content
 *   end     a `Tag`, then the series and the key if it is named, then a time if it is stamped
 *
 * Keys are long, so an entry that is not named is about whoever its stream last named for its seat.
 */

/** The header is the stream, times two, plus `CONTINUED`. */
export const HEADER_BYTES = 4;
/** The frame was too long for a row, and goes on in the next. */
export const CONTINUED = 1;
/** What storage writes by itself. The stream of a shard is its index plus one. */
export const OWN_STREAM = 0;

export const Tag = {
  /** A length, then as many bytes. */
  BYTES: 1,
  /** A count, then as many doubles, each as a `NumberCode`. */
  NUMBERS: 2,
  KEEPS: 4,
  END: 0x80,
  NAMED: 1,
  STAMPED: 2,
} as const;

/** A varint. A plain double follows the first; the last is added to a small whole number. */
export const NumberCode = { PLAIN: 0, NAN: 1, WHOLE: 2 } as const;

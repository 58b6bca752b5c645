/**
 * What the open batch has overwritten in the heap, so that a successor can put it back. Only the
 * shard's worker uses it; the main thread merely keeps the buffer.
 *
 *   log     length i32, then entries
 *   entry   the old ints, then their granule, their index and their count; so it reads backwards
 *
 * Storing `length` commits an entry, and comes before the overwriting.
 */
import type { HeapPages } from "./heap-pages.js";

const LENGTH = 0;
const FIRST_ENTRY = 1;
const Trailer = { GRANULE: -3, INDEX: -2, COUNT: -1, INTS: 3 } as const;
const USUAL_INTS = 1 << 21;
/** Shared buffers are freed late, so a log that shrank between large batches would pile them up. */
const KEPT_LARGE_MS = 10_000;
const COPY_BY_LOOP_BELOW = 128;

/** Copies ints, since doubles would not keep the bits of every NaN. Ranges must not overlap. */
export function copyInts(
  source: Int32Array,
  from: number,
  count: number,
  target: Int32Array,
  to: number,
): void {
  if (count >= COPY_BY_LOOP_BELOW) {
    target.set(source.subarray(from, from + count), to);
    return;
  }
  const shift = (to - from) | 0;
  const end = (from + count) | 0;
  let at = from;
  // Each turn of a loop checks the arrays anew, so four ints share one.
  for (; at < ((end - 3) | 0); at = (at + 4) | 0) {
    target[(at + shift) | 0] = source[at];
    target[(at + shift + 1) | 0] = source[(at + 1) | 0];
    target[(at + shift + 2) | 0] = source[(at + 2) | 0];
    target[(at + shift + 3) | 0] = source[(at + 3) | 0];
  }
  for (; at < end; at++) target[at + shift] = source[at];
}

export class UndoLog {
  private ints: Int32Array;
  private shrinking: NodeJS.Timeout | undefined;

  /** `announce` must hand a new buffer to the main thread before it returns. */
  constructor(
    buffer: SharedArrayBuffer,
    private readonly pages: HeapPages,
    private readonly announce: (buffer: SharedArrayBuffer) => void,
  ) {
    this.ints = new Int32Array(buffer);
  }

  static allocate(ints: number = USUAL_INTS): SharedArrayBuffer {
    return new SharedArrayBuffer(4 * ints);
  }

  /** Whether the batch should end. */
  get long(): boolean {
    return this.ints[LENGTH] > USUAL_INTS >> 1;
  }

  save(granule: number, index: number, count: number): void {
    const start = FIRST_ENTRY + this.ints[LENGTH];
    const end = start + count + Trailer.INTS;
    if (end > this.ints.length) this.replace(2 * end);
    const { ints } = this;
    copyInts(this.pages.ints[granule], index, count, ints, start);
    ints[end + Trailer.GRANULE] = granule;
    ints[end + Trailer.INDEX] = index;
    ints[end + Trailer.COUNT] = count;
    ints[LENGTH] = end - FIRST_ENTRY;
  }

  /** Newest first. It may be interrupted and begun again. */
  rollBack(): void {
    const { ints } = this;
    for (let end = FIRST_ENTRY + ints[LENGTH]; end > FIRST_ENTRY;) {
      const count = ints[end + Trailer.COUNT];
      const start = end - Trailer.INTS - count;
      const page = this.pages.ints[ints[end + Trailer.GRANULE]];
      copyInts(ints, start, count, page, ints[end + Trailer.INDEX]);
      end = start;
    }
  }

  clear(): void {
    const used = this.ints[LENGTH];
    this.ints[LENGTH] = 0;
    if (this.ints.length <= USUAL_INTS || (this.shrinking && used < USUAL_INTS)) return;
    clearTimeout(this.shrinking);
    // Timers run only between batches.
    this.shrinking = setTimeout(() => this.replace(USUAL_INTS), KEPT_LARGE_MS).unref();
  }

  private replace(length: number): void {
    const buffer = UndoLog.allocate(length);
    const ints = new Int32Array(buffer);
    ints.set(this.ints.subarray(0, FIRST_ENTRY + this.ints[LENGTH]));
    this.announce(buffer);
    this.ints = ints;
  }
}

/**
 * Allocates blocks in a shard's shared pages: segregated fit, O(1) a call, and a freed block joins
 * its free neighbours. All of its state is in the pages and every change goes through the undo log,
 * so a successor has nothing to rebuild.
 *
 *   roots    at address 0: the granules in use i32, then the first free block of each bin
 *   header   units i32 (negative if free), units of the block before i32 (0 if none), then
 *            if free: the next and the previous block of its bin, i32 each
 *            if used: the batch that allocated it, f64
 *
 * A block of an earlier batch may still be read, so it is freed only as the open batch ends.
 */
import { Blob, GRANULE_SHIFT, GRANULE_UNITS, HeapPages, startOf } from "./heap-pages.js";
import { UNIT_BYTES, UNIT_INTS } from "./heap-pages.js";
import { copyInts, type UndoLog } from "./undo-log.js";

const SHIFT = GRANULE_SHIFT;
const MASK = GRANULE_UNITS - 1;
const HEADER_INTS = UNIT_INTS;

const UNITS = 0;
const UNITS_BEFORE = 1;
const NEXT = 2;
const PREVIOUS = 3;
const BATCH_DOUBLE = 1;

const BINS = 256;
const GRANULES_IN_USE = 0;
const FIRST_BIN = 1;
const ROOT_UNITS = Math.ceil((FIRST_BIN + BINS) / HEADER_INTS);
/** A header and one unit of content. */
const MIN_UNITS = 2;
/** Large blocks are a cache line longer than their step, or the ends of all would share a cache set. */
const STAGGER = 4;
const STAGGERED_ABOVE = 64;
const MAX_GRANULES = 2 ** (31 - SHIFT);
const MAX_WAITING_UNITS = (8 * 1024 * 1024) / UNIT_BYTES;

/** Sizes come in eight steps per doubling; this is the step at `units`, as a power of two. */
function stepShift(units: number): number {
  return Math.max(0, 28 - Math.clz32(units));
}

function roundToStep(units: number): number {
  const step = 1 << stepShift(units);
  return (units + step - 1) & -step;
}

function binOf(units: number): number {
  const size = units > STAGGERED_ABOVE ? Math.max(STAGGERED_ABOVE, units - STAGGER) : units;
  const shift = stepShift(size);
  return shift * 8 + (size >>> shift);
}

/** Rounded up to a step, so that any block in the size's own bin is large enough. */
function unitsFor(doubles: number): number {
  const units = Math.max(MIN_UNITS, 1 + ((doubles + 1) >>> 1));
  if (units <= STAGGERED_ABOVE) return roundToStep(units);
  return roundToStep(Math.max(STAGGERED_ABOVE + 1, units - STAGGER)) + STAGGER;
}

function headerOf(address: number): number {
  return (address & MASK) * HEADER_INTS;
}

export class Heap {
  /** The number of the open batch. */
  batch = 0;
  private readonly roots: Int32Array;
  /** A bit for each bin that has a block. */
  private readonly filled = new Int32Array(BINS / 32);
  private readonly waiting: number[] = [];
  private waitingUnits = 0;

  /** The log must be rolled back. `announce` must hand a page to the main thread before it returns. */
  constructor(
    readonly pages: HeapPages,
    private readonly log: UndoLog,
    private readonly announce: (page: SharedArrayBuffer) => void,
  ) {
    this.roots = pages.ints[0];
    for (let bin = 0; bin < BINS; bin++) {
      if (this.roots[FIRST_BIN + bin] !== 0) this.filled[bin >> 5] |= 1 << bin;
    }
  }

  /** Whether the batch should end, so that its memory can be used again. */
  get strained(): boolean {
    return this.waitingUnits > MAX_WAITING_UNITS || this.log.long;
  }

  /** The address of a new block of at least `doubles`, whose content is undefined. */
  allocate(doubles: number): number {
    const wanted = unitsFor(doubles);
    let address = this.find(wanted);
    for (; address === 0; address = this.find(wanted)) this.grow(wanted);
    const found = this.unlist(address);
    const units = found - wanted < MIN_UNITS ? found : wanted;
    const at = headerOf(address);
    this.pages.ints[address >>> SHIFT][at + UNITS] = units;
    this.pages.doubles[address >>> SHIFT][(at >> 1) + BATCH_DOUBLE] = this.batch;
    // The rest begins in the middle of free memory, so there is nothing to log.
    if (units < found) this.list(address + units, found - units, units);
    return address;
  }

  /** Whether the open batch allocated the block, so that no reader and no successor knows it. */
  isFresh(address: number): boolean {
    const at = (headerOf(address) >> 1) + BATCH_DOUBLE;
    return this.pages.doubles[address >>> SHIFT][at] === this.batch;
  }

  /** Call before overwriting the doubles [from, to) of a block. Readers must not look at them. */
  preserve(address: number, from: number, to: number): void {
    if (from < to && !this.isFresh(address)) {
      this.log.save(address >>> SHIFT, 2 * from, 2 * (to - from));
    }
  }

  /** Takes 0 too. */
  free(address: number): void {
    if (address === 0) return;
    if (this.isFresh(address)) {
      this.reclaim(address);
    } else {
      this.waiting.push(address);
      this.waitingUnits += this.unitsAt(address);
    }
  }

  /** The last change of a batch: nothing may be allocated between this and the commit. */
  freeWaiting(): void {
    const { waiting } = this;
    while (waiting.length > 0) this.reclaim(waiting.pop() as number);
    this.waitingUnits = 0;
  }

  /** A blob with one owner, whose bytes are undefined. */
  allocateBlob(length: number): number {
    const blob = this.allocate((4 * Blob.BYTES + length + 7) >>> 3);
    const ints = this.pages.ints[blob >>> SHIFT];
    ints[2 * startOf(blob) + Blob.LENGTH] = length;
    ints[2 * startOf(blob) + Blob.OWNERS] = 1;
    return blob;
  }

  store(bytes: Uint8Array): number {
    const blob = this.allocateBlob(bytes.length);
    this.pages.view(blob).set(bytes);
    return blob;
  }

  /** Like `store`, for `length` bytes that are padded to whole ints. It makes no views. */
  storeInts(source: Int32Array, from: number, length: number, skippedInts = 0): number {
    const blob = this.allocateBlob(4 * skippedInts + length);
    const to = 2 * startOf(blob) + Blob.BYTES + skippedInts;
    copyInts(source, from, (length + 3) >>> 2, this.pages.ints[blob >>> SHIFT], to);
    return blob;
  }

  /** Gives a blob one more owner. */
  share(blob: number): void {
    this.countOwners(blob, 1);
  }

  /** Frees a blob if this was its last owner. */
  disown(blob: number): void {
    if (this.countOwners(blob, -1) === 0) this.free(blob);
  }

  private countOwners(blob: number, change: number): number {
    const at = 2 * startOf(blob) + Blob.OWNERS;
    if (!this.isFresh(blob)) this.log.save(blob >>> SHIFT, at, 1);
    return (this.pages.ints[blob >>> SHIFT][at] += change);
  }

  private unitsAt(address: number): number {
    return this.pages.ints[address >>> SHIFT][headerOf(address) + UNITS];
  }

  private find(units: number): number {
    const first = binOf(units);
    let bits = this.filled[first >> 5] & (-1 << first);
    for (let word = first >> 5; ; bits = this.filled[word]) {
      if (bits !== 0) return this.roots[FIRST_BIN + 32 * word + 31 - Math.clz32(bits & -bits)];
      if (++word === this.filled.length) return 0;
    }
  }

  private reclaim(address: number): void {
    const ints = this.pages.ints[address >>> SHIFT];
    let start = address;
    let units = ints[headerOf(address) + UNITS];
    let before = ints[headerOf(address) + UNITS_BEFORE];
    if (this.unitsAt(address + units) < 0) units += this.unlist(address + units);
    if (before !== 0 && this.unitsAt(address - before) < 0) {
      start -= before;
      units += this.unlist(start);
      before = this.pages.ints[start >>> SHIFT][headerOf(start) + UNITS_BEFORE];
    }
    this.log.save(start >>> SHIFT, headerOf(start), HEADER_INTS);
    this.list(start, units, before);
  }

  /** Takes the next page into use. A dead worker may have announced some that it never used. */
  private grow(units: number): void {
    const { pages } = this;
    const granule = this.roots[GRANULES_IN_USE];
    if (granule === pages.ints.length) {
      if (granule + (units + 1) / GRANULE_UNITS > MAX_GRANULES) {
        throw new RangeError("A worker's series have outgrown 32 GiB; use more workers");
      }
      const page = HeapPages.allocate(units + 1);
      this.announce(page);
      pages.attach(page);
    }
    const pageUnits = pages.ints[granule].length / HEADER_INTS;
    const start = granule === 0 ? ROOT_UNITS : granule * GRANULE_UNITS;
    // The last unit is a block that is never free, so that no block spans two pages.
    const last = granule * GRANULE_UNITS + pageUnits - 1;
    this.write(0, GRANULES_IN_USE, granule + pageUnits / GRANULE_UNITS);
    this.write(last, UNITS, 1);
    this.list(start, last - start, 0);
  }

  /** The caller logs the header, if it holds anything. */
  private list(address: number, units: number, before: number): void {
    const bin = binOf(units);
    const next = this.roots[FIRST_BIN + bin];
    const ints = this.pages.ints[address >>> SHIFT];
    const at = headerOf(address);
    ints[at + UNITS] = -units;
    ints[at + UNITS_BEFORE] = before;
    ints[at + NEXT] = next;
    ints[at + PREVIOUS] = 0;
    if (next !== 0) this.write(next, PREVIOUS, address);
    this.write(0, FIRST_BIN + bin, address);
    this.write(address + units, UNITS_BEFORE, units);
    this.filled[bin >> 5] |= 1 << bin;
  }

  /** Gives the block's units. Its header is logged, so it may be overwritten in any way. */
  private unlist(address: number): number {
    const ints = this.pages.ints[address >>> SHIFT];
    const at = headerOf(address);
    const units = -ints[at + UNITS];
    const next = ints[at + NEXT];
    const previous = ints[at + PREVIOUS];
    this.log.save(address >>> SHIFT, at, HEADER_INTS);
    if (next !== 0) this.write(next, PREVIOUS, previous);
    if (previous !== 0) {
      this.write(previous, NEXT, next);
    } else {
      const bin = binOf(units);
      this.write(0, FIRST_BIN + bin, next);
      if (next === 0) this.filled[bin >> 5] &= ~(1 << bin);
    }
    return units;
  }

  private write(address: number, field: number, value: number): void {
    const at = headerOf(address) + field;
    this.log.save(address >>> SHIFT, at, 1);
    this.pages.ints[address >>> SHIFT][at] = value;
  }
}

/**
 * The shared pages that hold what does not fit in a row: points, bars, keys and encoded values. Any
 * thread may attach and read; only the shard's worker allocates, through `Heap`.
 *
 * An address counts 16-byte units across all pages, and 0 is no block.
 *
 *   block   one unit for the allocator, then the content
 *   blob    a block whose content is: length i32, owners i32, then that many bytes
 */

export const UNIT_BYTES = 16;
export const UNIT_INTS = 4;
/** Pages are whole granules of 4 MiB, so one table finds the page of an address. */
export const GRANULE_SHIFT = 18;
export const GRANULE_UNITS = 1 << GRANULE_SHIFT;

/** Offsets in ints from the content of a blob. */
export const Blob = { LENGTH: 0, OWNERS: 1, BYTES: 2 } as const;

// The compiler folds a local constant, but loads and checks an exported one at each use.
const SHIFT = GRANULE_SHIFT;
const MASK = GRANULE_UNITS - 1;
const NO_DOUBLES = new Float64Array(0);

/** Where the content of a block begins in `doublesAt(address)`. */
export function startOf(address: number): number {
  return 2 * (address & MASK) + 2;
}

export class HeapPages {
  readonly buffers: SharedArrayBuffer[] = [];
  /** By granule: a view from its start to the end of its page, since a block may run on. */
  readonly doubles: Float64Array[] = [];
  readonly ints: Int32Array[] = [];
  private readonly bytes: Uint8Array[] = [];

  /** `fetch` attaches the pages that another thread has announced but this one has not seen. */
  constructor(private readonly fetch: () => void = () => undefined) {}

  static allocate(units: number): SharedArrayBuffer {
    return new SharedArrayBuffer(Math.ceil(units / GRANULE_UNITS) * GRANULE_UNITS * UNIT_BYTES);
  }

  attach(buffer: SharedArrayBuffer): void {
    this.buffers.push(buffer);
    for (let at = 0; at < buffer.byteLength; at += GRANULE_UNITS * UNIT_BYTES) {
      this.doubles.push(new Float64Array(buffer, at));
      this.ints.push(new Int32Array(buffer, at));
      this.bytes.push(new Uint8Array(buffer, at));
    }
  }

  /** A reader that is overtaken may ask for any address at all. It then gets an empty array. */
  doublesAt(address: number): Float64Array {
    const granule = address >>> SHIFT;
    if (granule < this.doubles.length) return this.doubles[granule];
    this.fetch();
    return this.doubles.at(granule) ?? NO_DOUBLES;
  }

  intsAt(address: number): Int32Array {
    const granule = address >>> SHIFT;
    if (granule >= this.ints.length) this.fetch();
    return this.ints[granule];
  }

  lengthOf(blob: number): number {
    return this.intsAt(blob)[2 * startOf(blob) + Blob.LENGTH];
  }

  /** A view of a blob. If it is being reused, the view holds rubbish but stays in its page. */
  view(blob: number): Uint8Array {
    const start = 4 * (2 * startOf(blob) + Blob.BYTES);
    const end = start + Math.max(0, this.lengthOf(blob));
    return this.bytes[blob >>> SHIFT].subarray(start, end);
  }
}

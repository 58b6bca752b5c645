/**
 * The shared pages that hold a shard's blobs: published values and checkpoints. Any thread may
 * attach and read; only the shard's worker allocates, through `Heap`.
 *
 * An address counts 32-byte units across all pages, and 0 is no blob.
 *
 *   blob   length f64, 8 spare bytes, then that many bytes
 */

export const UNIT_BYTES = 32;
export const BLOB_HEADER_BYTES = 16;
/** Pages are whole granules of 4 MiB, so one table finds the page of an address. */
export const GRANULE_UNITS = 131_072;

export interface HeapPageHandle {
  firstUnit: number;
  buffer: SharedArrayBuffer;
}

interface Page extends HeapPageHandle {
  bytes: Uint8Array;
  doubles: Float64Array;
}

export class HeapPages {
  readonly handles: HeapPageHandle[] = [];
  private readonly byGranule: Page[] = [];

  /** `fetch` attaches the pages that another thread has announced but this one has not seen. */
  constructor(private readonly fetch: () => void = () => undefined) {}

  /** The address after the last page. */
  get endUnit(): number {
    return this.byGranule.length * GRANULE_UNITS;
  }

  attach(handle: HeapPageHandle): void {
    const { buffer } = handle;
    const page = { ...handle, bytes: new Uint8Array(buffer), doubles: new Float64Array(buffer) };
    this.handles.push(handle);
    while (this.endUnit < handle.firstUnit + buffer.byteLength / UNIT_BYTES) {
      this.byGranule.push(page);
    }
  }

  /** A view of the blob. If it is being reused, the view holds rubbish but stays in its page. */
  view(address: number): Uint8Array {
    const page = this.pageOf(address);
    const start = (address - page.firstUnit) * UNIT_BYTES + BLOB_HEADER_BYTES;
    return page.bytes.subarray(start, start + this.lengthOf(address));
  }

  /** Where the blob's content begins among the doubles of its page. */
  stretch(address: number): { doubles: Float64Array; start: number } {
    const { doubles, firstUnit } = this.pageOf(address);
    return { doubles, start: (((address - firstUnit) * UNIT_BYTES + BLOB_HEADER_BYTES) / 8) | 0 };
  }

  lengthOf(address: number): number {
    const page = this.pageOf(address);
    return page.doubles[(address - page.firstUnit) * (UNIT_BYTES / 8)] >>> 0;
  }

  setLength(address: number, length: number): void {
    const page = this.pageOf(address);
    page.doubles[(address - page.firstUnit) * (UNIT_BYTES / 8)] = length;
  }

  private pageOf(address: number): Page {
    if (address >= this.endUnit) this.fetch();
    return this.byGranule[Math.floor(address / GRANULE_UNITS)];
  }
}

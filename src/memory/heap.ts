/**
 * Allocates blobs in a shard's shared pages: segregated fit, amortised O(1) a call. A freed blob
 * first waits for another of its own size, and joins its free neighbours only when the heap would
 * otherwise have to grow.
 *
 * The free lists live in the worker's own memory. A killed worker therefore cannot leave them
 * damaged: its successor takes the blobs that are still referenced, and all the rest is free.
 */
import {
  BLOB_HEADER_BYTES,
  GRANULE_UNITS,
  type HeapPageHandle,
  type HeapPages,
  UNIT_BYTES,
} from "./heap-pages.js";

interface FreeExtent {
  start: number;
  units: number;
  indexInBin: number;
}

const BINS = 240;

/** Sizes come in eight steps per doubling; this is the step at `units`, as a power of two. */
function stepShift(units: number): number {
  return Math.max(0, 28 - Math.clz32(units));
}

function binOf(units: number): number {
  const shift = stepShift(units);
  return shift * 8 + (units >>> shift);
}

/** Rounded up to a step, so that any extent in the size's own bin is large enough. */
function unitsFor(length: number): number {
  const units = Math.ceil((length + BLOB_HEADER_BYTES) / UNIT_BYTES) | 0;
  const step = 1 << stepShift(units);
  return (units + step - 1) & -step;
}

export class Heap {
  private readonly bins = Array.from({ length: BINS }, (): FreeExtent[] => []);
  /** Addresses, by bin. */
  private readonly waiting = Array.from({ length: BINS }, (): number[] => []);
  private readonly byStart = new Map<number, FreeExtent>();
  private readonly byEnd = new Map<number, FreeExtent>();

  /** `announce` must hand a new page to the main thread before it returns. */
  constructor(
    readonly pages: HeapPages,
    liveAddresses: readonly number[],
    private readonly announce: (page: HeapPageHandle) => void,
  ) {
    const live = Float64Array.from(liveAddresses).sort();
    let next = 0;
    for (const { firstUnit, buffer } of pages.handles) {
      const end = firstUnit + buffer.byteLength / UNIT_BYTES;
      let start = firstUnit + 1;
      for (; next < live.length && live[next] < end; next++) {
        this.list(start, live[next] - start);
        start = live[next] + this.unitsAt(live[next]);
      }
      this.list(start, end - start);
    }
  }

  /** The address of a new blob of `length` bytes, whose content is undefined. */
  allocate(length: number): number {
    const units = unitsFor(length);
    const address = this.waiting[binOf(units)].pop() ?? this.carve(units) | 0;
    this.pages.setLength(address, length);
    return address;
  }

  store(bytes: Uint8Array): number {
    const address = this.allocate(bytes.length);
    this.pages.view(address).set(bytes);
    return address;
  }

  free(address: number): void {
    this.waiting[binOf(this.unitsAt(address))].push(address);
  }

  private unitsAt(address: number): number {
    return unitsFor(this.pages.lengthOf(address));
  }

  private carve(units: number): number {
    let extent = this.find(units);
    if (!extent) this.coalesce();
    extent ??= this.find(units) ?? this.grow(units);
    this.unlist(extent);
    this.list(extent.start + units, extent.units - units);
    return extent.start;
  }

  private coalesce(): void {
    const addresses = Uint32Array.from(this.waiting.flatMap((bin) => bin.splice(0))).sort();
    for (let next = 0; next < addresses.length;) {
      const start = addresses[next];
      let end = start;
      while (addresses[next] === end) end += this.unitsAt(addresses[next++]);
      const before = this.byEnd.get(start);
      const after = this.byStart.get(end);
      if (before) this.unlist(before);
      if (after) this.unlist(after);
      const first = before?.start ?? start;
      this.list(first, end + (after?.units ?? 0) - first);
    }
  }

  private find(units: number): FreeExtent | undefined {
    for (let bin = binOf(units); bin < BINS; bin++) {
      const extents = this.bins[bin];
      if (extents.length > 0) return extents[extents.length - 1];
    }
    return undefined;
  }

  private grow(units: number): FreeExtent {
    // Room for the blob's successor too, which is written before this one is freed.
    const pageUnits = Math.ceil((2 * units + 1) / GRANULE_UNITS) * GRANULE_UNITS;
    const page = {
      firstUnit: this.pages.endUnit,
      buffer: new SharedArrayBuffer(pageUnits * UNIT_BYTES),
    };
    this.announce(page);
    this.pages.attach(page);
    // A page's first unit stays unused, so no extent spans two pages and no address is 0.
    this.list(page.firstUnit + 1, pageUnits - 1);
    return this.byStart.get(page.firstUnit + 1) as FreeExtent;
  }

  private list(start: number, units: number): void {
    if (units === 0) return;
    const bin = this.bins[binOf(units)];
    const extent = { start, units, indexInBin: bin.length };
    bin.push(extent);
    this.byStart.set(start, extent);
    this.byEnd.set(start + units, extent);
  }

  private unlist(extent: FreeExtent): void {
    const bin = this.bins[binOf(extent.units)];
    const last = bin.pop() as FreeExtent;
    if (last !== extent) {
      bin[extent.indexInBin] = last;
      last.indexInBin = extent.indexInBin;
    }
    this.byStart.delete(extent.start);
    this.byEnd.delete(extent.start + extent.units);
  }
}

/**
 * A slab of rings, one per seat. The shard's worker writes; the main thread reads without locks.
 *
 *   ring   version i32 (padded), checkpoint address f64, slot 0, slot 1
 *   slot   occupied f64, the kind's numbers, the addresses of the kind's blobs
 *
 * The version's lowest bit names the committed slot. The writer fills the other one and commits
 * it by adding 1, so a writer that dies half way leaves the committed slot whole. A reader copies
 * the committed slot and then checks that the version is the same; it repeats only if the writer
 * has made progress. Blobs are freed only after a commit, so that check covers them too.
 *
 * Both the commit and the check are read-modify-writes. If the check comes first, it synchronises
 * with the commit, and the reader's plain loads happen before any reuse of that slot, on weakly
 * ordered processors too. A plain atomic load would not give that order.
 */
import type { HeapPages } from "./heap-pages.js";
import type { Heap } from "./heap.js";

export interface SlotLayout {
  readonly numbers: number;
  readonly blobs: number;
}

export type Blobs = readonly (Uint8Array | undefined)[];

export interface BlobSource {
  /** A private copy of the slot's blob, if it has one at that index. */
  blob(index: number): Uint8Array | undefined;
}

/**
 * Copies what it needs out of a slot, whose numbers begin at `at`. It may see a slot that is being
 * rewritten; its result is then discarded. So it only copies, and decoding waits until afterwards.
 */
export type SlotCopier<T> = (numbers: Float64Array, at: number, blobs: BlobSource) => T;

const CHECKPOINT = 1;
const FIRST_SLOT = 2;

export function ringBytes(layout: SlotLayout): number {
  return (FIRST_SLOT + 2 * (1 + layout.numbers + layout.blobs)) * 8;
}

export class RingSlab implements BlobSource {
  readonly numbers: Float64Array;
  readonly count: number;
  private readonly versions: Int32Array;
  private readonly slotWords: number;
  private readonly ringWords: number;
  private readingRing = 0;
  private readingVersion = 0;

  constructor(
    readonly buffer: SharedArrayBuffer,
    private readonly layout: SlotLayout,
    private readonly pages: HeapPages,
  ) {
    this.numbers = new Float64Array(buffer);
    this.versions = new Int32Array(buffer);
    this.slotWords = 1 + layout.numbers + layout.blobs;
    this.ringWords = ringBytes(layout) / 8;
    this.count = buffer.byteLength / ringBytes(layout);
  }

  version(ring: number): number {
    return Atomics.load(this.versions, ring * this.ringWords * 2);
  }

  /** One consistent copy of the committed slot, or undefined if the seat is empty. */
  read<T>(ring: number, copy: SlotCopier<T>): T | undefined {
    for (;;) {
      const version = this.version(ring);
      const slot = this.slotAt(ring, version);
      this.readingRing = ring;
      this.readingVersion = version;
      const result = this.numbers[slot] === 0 ? undefined : copy(this.numbers, slot + 1, this);
      if (this.stillAt(ring, version)) return result;
    }
  }

  blob(index: number): Uint8Array | undefined {
    const address = this.numbers[this.blobsAt(this.readingRing, this.readingVersion) + index];
    if (!address || !this.stillAt(this.readingRing, this.readingVersion)) return undefined;
    return this.pages.view(address).slice();
  }

  /** Writer: where the numbers of the next commit go. They hold stale data until written. */
  claim(ring: number): number {
    const slot = this.slotAt(ring, this.ownVersion(ring) + 1);
    this.numbers[slot] = 1;
    return slot + 1;
  }

  /** Writer: makes the next commit an empty seat. */
  vacate(ring: number): void {
    this.numbers[this.slotAt(ring, this.ownVersion(ring) + 1)] = 0;
  }

  commit(ring: number): void {
    Atomics.add(this.versions, ring * this.ringWords * 2, 1);
  }

  /** Commits with `blobs`. One that is the same object as in `previous` is not copied again. */
  commitWithBlobs(ring: number, blobs: Blobs, previous: Blobs, heap: Heap): void {
    const { numbers } = this;
    const old = this.blobsAt(ring, this.ownVersion(ring));
    const next = this.blobsAt(ring, this.ownVersion(ring) + 1);
    for (let index = 0; index < this.layout.blobs; index++) {
      const blob = blobs[index];
      if (!blob) numbers[next + index] = 0;
      else if (blob === previous[index]) numbers[next + index] = numbers[old + index];
      else numbers[next + index] = heap.store(blob);
    }
    this.commit(ring);
    for (let index = 0; index < this.layout.blobs; index++) {
      const address = numbers[old + index];
      if (address !== 0 && address !== numbers[next + index]) heap.free(address);
    }
  }

  checkpointOf(ring: number): number {
    return this.numbers[ring * this.ringWords + CHECKPOINT];
  }

  /** This one store commits a checkpoint. It is read only after the writer's thread has ended. */
  setCheckpoint(ring: number, address: number): void {
    this.numbers[ring * this.ringWords + CHECKPOINT] = address;
  }

  /** The address of every blob that a committed slot or a checkpoint refers to. */
  *liveBlobs(): Generator<number> {
    for (let ring = 0; ring < this.count; ring++) {
      if (this.checkpointOf(ring) !== 0) yield this.checkpointOf(ring);
      const first = this.blobsAt(ring, this.ownVersion(ring));
      for (let at = first; at < first + this.layout.blobs; at++) {
        if (this.numbers[at] !== 0) yield this.numbers[at];
      }
    }
  }

  /** The only writer needs no atomic load to know what it wrote. */
  private ownVersion(ring: number): number {
    return this.versions[ring * this.ringWords * 2];
  }

  private stillAt(ring: number, version: number): boolean {
    return Atomics.add(this.versions, ring * this.ringWords * 2, 0) === version;
  }

  private slotAt(ring: number, version: number): number {
    return ring * this.ringWords + FIRST_SLOT + (version & 1) * this.slotWords;
  }

  private blobsAt(ring: number, version: number): number {
    return this.slotAt(ring, version) + 1 + this.layout.numbers;
  }
}

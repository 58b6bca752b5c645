/**
 * The main thread's hold on a shard's shared memory. It keeps every buffer alive, and tells each
 * worker in turn of all of them.
 */
import type { Control } from "../../memory/control.js";
import { GRANULE_UNITS, HeapPages } from "../../memory/heap-pages.js";
import { MailboxReader } from "../../memory/mailbox-reader.js";
import type { Segment } from "../../memory/records.js";
import { OldRows, RowReader, Slab, type SlabHandle, SLAB_SHIFT } from "../../memory/rows.js";
import { SegmentChain } from "../../memory/segment-chain.js";
import { UndoLog } from "../../memory/undo-log.js";
import type { MemoryHandle, MemoryNotice, WorkerMemory } from "../../protocol/protocol.js";
import { WorkerPort } from "./port.js";

/** A slab, and who sits in it. */
export interface Seating {
  readonly reader: RowReader;
  /** By row: the key of its actor, or of the last one. */
  readonly keys: string[];
}

export class SharedMemory {
  readonly chain = new SegmentChain({
    added: ({ id, buffer }) => this.port?.send({ segment: { id, buffer } }),
    dropped: ({ id }) => this.port?.send({ dropped: id }),
  });
  private readonly pages = new HeapPages(() => this.port?.pull());
  private readonly oldRows: OldRows;
  private readonly slabs: SlabHandle[] = [];
  private readonly seatings: Seating[] = [];
  private undoLog = UndoLog.allocate();
  private port: WorkerPort<WorkerMemory, MemoryNotice> | undefined;

  constructor(
    private readonly control: Control,
    private readonly wordsBySeries: readonly number[],
  ) {
    this.oldRows = OldRows.allocate(wordsBySeries);
    this.pages.attach(HeapPages.allocate(GRANULE_UNITS));
  }

  addSlab(
    series: number,
    group: number,
    keys: string[],
    writeTimes: SharedArrayBuffer | undefined,
  ): Seating {
    const firstSeat = this.slabs.length << SLAB_SHIFT;
    const words = this.wordsBySeries[series];
    const slab = { ...Slab.allocate(series, words, group, firstSeat, keys.length), writeTimes };
    const reader = new RowReader(new Slab(slab), this.oldRows, this.pages, this.control);
    const seating = { reader, keys };
    this.slabs.push(slab);
    this.seatings.push(seating);
    this.port?.send({ slab });
    return seating;
  }

  /** Who the unapplied records of a seat are for: it changes hands only once there are none. */
  tenantOf(seat: number): { series: number; key: string } {
    const { reader, keys } = this.seatings[seat >>> SLAB_SHIFT];
    return { series: reader.slab.series, key: keys[seat - reader.slab.firstSeat] };
  }

  /** For a worker that will begin at `applied`. */
  attach(applied: number): MemoryHandle {
    const { chain } = this;
    chain.release(applied);
    this.port = new WorkerPort((memory: WorkerMemory) => {
      if ("page" in memory) this.pages.attach(memory.page);
      else this.undoLog = memory.undoLog;
    });
    return {
      segments: chain.all().map(({ id, buffer }) => ({ id, buffer })),
      oldestSegment: { segment: chain.oldest.segment.id, start: chain.oldest.start },
      slabs: this.slabs,
      heapPages: this.pages.buffers,
      oldRows: this.oldRows.buffer,
      undoLog: this.undoLog,
      memory: this.port.farEnd,
    };
  }

  /** Takes in what a worker that has exited had announced. */
  detach(): void {
    this.port?.close();
    this.port = undefined;
  }

  *records(from: number, to: number): Generator<MailboxReader> {
    const segments = new Map(this.chain.all().map((segment) => [segment.id, segment]));
    const { segment, start } = this.chain.oldest;
    const reader = new MailboxReader(segment, start, (id) => segments.get(id) as Segment);
    while (reader.position < to) {
      if (reader.position >= from) yield reader;
      reader.advance();
    }
  }
}

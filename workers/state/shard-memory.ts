/** A worker's attachment to the shared memory of the shard that it has adopted. */
import type { MessagePort } from "node:worker_threads";
import type { Control } from "../../src/memory/control.js";
import { HeapPages } from "../../src/memory/heap-pages.js";
import { Heap } from "../../src/memory/heap.js";
import { Segment } from "../../src/memory/records.js";
import { OldRows, Slab, SLAB_SHIFT } from "../../src/memory/rows.js";
import { Transaction } from "../../src/memory/transaction.js";
import { UndoLog } from "../../src/memory/undo-log.js";
import type { MemoryNotice, ShardHandle, WorkerMemory } from "../../src/protocol/protocol.js";
import { listenToPort, postToPort, takeFromPort } from "../../src/protocol/ports.js";

export class ShardMemory {
  /** By number. It lacks the slabs that are still in the port; `slabOf` fetches those. */
  readonly slabs: Slab[] = [];
  readonly heap: Heap;
  readonly transaction: Transaction;
  private readonly segments = new Map<number, Segment>();
  private readonly port: MessagePort;

  /** Takes back whatever a dead worker left uncommitted. */
  constructor(shard: ShardHandle, control: Control) {
    const pages = new HeapPages();
    const announce = (memory: WorkerMemory): void => postToPort(this.port, memory);
    this.port = shard.memory;
    for (const segment of shard.segments) this.take({ segment });
    for (const slab of shard.slabs) this.slabs.push(new Slab(slab));
    for (const page of shard.heapPages) pages.attach(page);
    const log = new UndoLog(shard.undoLog, pages, (undoLog) => announce({ undoLog }));
    this.transaction = new Transaction(new OldRows(shard.oldRows), log, this.slabs, control);
    this.heap = new Heap(pages, log, (page) => announce({ page }));
    this.heap.batch = this.transaction.batch;
    listenToPort(this.port, (notice: MemoryNotice) => this.take(notice));
  }

  readonly segment = (id: number): Segment => {
    while (!this.segments.has(id)) this.fetch();
    return this.segments.get(id) as Segment;
  };

  slabOf(seat: number): Slab {
    while (seat >>> SLAB_SHIFT >= this.slabs.length) this.fetch();
    return this.slabs[seat >>> SLAB_SHIFT];
  }

  /** After the commit. */
  nextBatch(): void {
    this.transaction.close();
    this.heap.batch = this.transaction.batch;
  }

  private fetch(): void {
    const received = takeFromPort(this.port);
    if (!received) throw new Error("The mailbox refers to memory that was never announced");
    this.take(received.message as MemoryNotice);
  }

  /** A page that is read before it is written costs the system two faults, so each is written first. */
  private addEmptySlab(slab: Slab): void {
    slab.ints.fill(0);
    this.slabs.push(slab);
  }

  private take(notice: MemoryNotice): void {
    if ("slab" in notice) this.addEmptySlab(new Slab(notice.slab));
    else if ("dropped" in notice) this.segments.delete(notice.dropped);
    else
      this.segments.set(notice.segment.id, new Segment(notice.segment.id, notice.segment.buffer));
  }
}

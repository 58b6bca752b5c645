/** A worker's attachment to the shared memory of the shard that it has adopted. */
import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { HeapPages } from "../../src/memory/heap-pages.js";
import { Heap } from "../../src/memory/heap.js";
import { Segment } from "../../src/memory/records.js";
import { RingSlab } from "../../src/memory/ring.js";
import type { MemoryNotice, ShardHandle, SlabHandle } from "../../src/protocol/protocol.js";
import { pinnedBlockOf } from "./checkpoint-format.js";
import { SeatArrays } from "./seat-arrays.js";
import { type HostedSeries, NO_BLOBS, Seat, type SeatServices } from "./seat.js";

export class ShardMemory {
  /** By id. It lacks the seats of slabs that are still in the port; `seat` fetches those. */
  readonly seats: Seat[] = [];
  readonly heap: Heap;
  readonly arrays: SeatArrays;
  private readonly pages = new HeapPages();
  private readonly segments = new Map<number, Segment>();
  private readonly port: MessagePort;

  constructor(
    private readonly series: readonly HostedSeries[],
    shard: ShardHandle,
    private readonly services: SeatServices,
  ) {
    this.port = shard.memory;
    for (const segment of shard.segments) this.take({ segment });
    for (const page of shard.heapPages) this.pages.attach(page);
    const live = shard.slabs.flatMap((slab) => [...this.addSlab(slab).liveBlobs()]);
    for (const seat of this.seats) {
      const checkpoint = seat.slab.checkpointOf(seat.ring);
      if (checkpoint !== 0) seat.pinnedBlock = pinnedBlockOf(checkpoint, this.pages);
      if (seat.pinnedBlock !== 0) live.push(seat.pinnedBlock);
    }
    this.heap = new Heap(this.pages, live, (page) => this.port.postMessage(page));
    this.arrays = new SeatArrays(this.heap);
    this.port.on("message", (notice: MemoryNotice) => this.take(notice));
  }

  readonly segment = (id: number): Segment => {
    while (!this.segments.has(id)) this.fetch();
    return this.segments.get(id) as Segment;
  };

  seat(id: number): Seat {
    while (id >= this.seats.length) this.fetch();
    return this.seats[id];
  }

  /** Makes the seat's present state the one that readers see. */
  publish(seat: Seat): void {
    const { slab, ring, actor } = seat;
    let blobs = NO_BLOBS;
    if (actor) blobs = actor.publish(slab.numbers, slab.claim(ring)) ?? NO_BLOBS;
    else slab.vacate(ring);
    if (seat.series.behavior.layout.blobs === 0) {
      slab.commit(ring);
    } else {
      slab.commitWithBlobs(ring, blobs, seat.blobs, this.heap);
      seat.blobs = blobs.slice();
    }
  }

  private fetch(): void {
    const received = receiveMessageOnPort(this.port);
    if (!received) throw new Error("The mailbox refers to memory that was never announced");
    this.take(received.message as MemoryNotice);
  }

  private take(notice: MemoryNotice): void {
    if ("slab" in notice) this.addSlab(notice.slab);
    else if ("dropped" in notice) this.segments.delete(notice.dropped);
    else
      this.segments.set(notice.segment.id, new Segment(notice.segment.id, notice.segment.buffer));
  }

  private addSlab(handle: SlabHandle): RingSlab {
    const series = this.series[handle.series];
    const slab = new RingSlab(handle.buffer, series.behavior.layout, this.pages);
    for (let ring = 0; ring < slab.count; ring++) {
      this.seats.push(new Seat(handle.firstSeat + ring, series, slab, ring, this.services));
    }
    return slab;
  }
}

/**
 * The `ArrayStore` of every seat, in the shard's heap. A seat has one block that its actor uses, and
 * one that its checkpoint has pinned. They are the same until the actor needs a new array; the old
 * block then lives on, superseded, until the seat's next checkpoint.
 */
import { PRIVATE_ARRAYS, type Stretch } from "../../src/aggregates/array-store.js";
import type { Heap } from "../../src/memory/heap.js";
import type { Seat } from "./seat.js";

/** Past this, the batch ends and checkpoints free the superseded blocks. */
const MAX_SUPERSEDED_BYTES = 8 * 1024 * 1024;

export class SeatArrays {
  private superseding: Seat[] = [];
  private supersededBytes = 0;

  constructor(private readonly heap: Heap) {}

  get wasteful(): boolean {
    return this.supersededBytes > MAX_SUPERSEDED_BYTES;
  }

  renew(seat: Seat, length: number): Stretch {
    const { heap } = this;
    const old = seat.block;
    // Allocated first, so that the new block cannot overlap the one that is yet to be copied.
    seat.block = length === 0 ? 0 : heap.allocate(length * 8);
    if (old !== 0 && old === seat.pinnedBlock) {
      this.supersededBytes += heap.pages.lengthOf(old);
      this.superseding.push(seat);
    } else if (old !== 0) {
      heap.free(old);
    }
    return length === 0 ? PRIVATE_ARRAYS.renewArray(0) : heap.pages.stretch(seat.block);
  }

  /** The seat's new checkpoint, which is committed, refers to `block`, or to none if that is 0. */
  pin(seat: Seat, block: number): void {
    const old = seat.pinnedBlock;
    if (old !== 0 && old !== seat.block) this.heap.free(old);
    seat.pinnedBlock = block;
  }

  /** The seats that have superseded a block since the last call, and still hold it. */
  takeSuperseding(): Seat[] {
    const seats = this.superseding;
    this.superseding = [];
    this.supersededBytes = 0;
    return seats.filter((seat) => seat.pinnedBlock !== seat.block);
  }
}

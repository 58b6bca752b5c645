/**
 * Checkpoints seats one by one into shared memory, so that the mailbox behind them can be reused.
 *
 * Seats queue in the order in which they became dirty. The oldest is due when the log since then
 * has outgrown the dirty state, or would take much longer to replay than that state takes to save.
 * Each such stretch of log thus pays for one copy of the state: amortised O(1) a message.
 */
import Denque from "denque";
import type { Control } from "../src/memory/control.js";
import type { Heap } from "../src/memory/heap.js";
import { packedLength, packParts, unpackParts } from "../src/memory/parts.js";
import { WORD_BYTES } from "../src/memory/records.js";
import type { Seat } from "./seat.js";

const MIB = 1024 * 1024;
const MIN_REPLAY_MS = 50;
const REPLAY_PER_SAVE_TIME = 10;
/** Checkpoints give way to new records after this long, unless they are falling behind. */
const SLICE_MS = 2;

/** A small state affords a long log, for fewer copies; a large one a short log, for less memory. */
function allowedLogBytes(dirtyBytes: number): number {
  return Math.max(MIB, Math.min(3 * dirtyBytes, 8 * MIB), dirtyBytes / 2);
}

export class Checkpoints {
  private readonly dirty = new Denque<Seat>();
  private dirtyBytes = 0;
  private dirtySaveMs = 0;
  /** Time spent applying records so far. */
  private busyMs = 0;

  constructor(
    private readonly heap: Heap,
    private readonly control: Control,
  ) {}

  restore(seat: Seat): void {
    const address = seat.slab.checkpointOf(seat.ring);
    if (address === 0) return;
    const packed = this.heap.pages.view(address);
    seat.checkpointBytes = packed.length;
    seat.restoreCheckpoint(unpackParts(packed));
  }

  /** The seat has changed at or after `position`. */
  noteChange(seat: Seat, position: number): void {
    if (seat.dirty) return;
    seat.dirty = true;
    seat.dirtySince = position;
    seat.dirtySinceBusyMs = this.busyMs;
    this.dirtyBytes += seat.checkpointBytes;
    this.dirtySaveMs += seat.checkpointMs;
    this.dirty.push(seat);
  }

  noteWork(ms: number): void {
    this.busyMs += ms;
  }

  /** No checkpoint needs a record before this position. */
  tail(applied: number): number {
    return this.dirty.peekFront()?.dirtySince ?? applied;
  }

  /** Everything before `position` must have been reported, since a replay will skip it. */
  saveDue(position: number): boolean {
    const allowedWords = allowedLogBytes(this.dirtyBytes) / WORD_BYTES;
    const allowedMs = Math.max(MIN_REPLAY_MS, REPLAY_PER_SAVE_TIME * this.dirtySaveMs);
    let spentMs = 0;
    for (let seat = this.dirty.peekFront(); seat; seat = this.dirty.peekFront()) {
      const overdue = Math.max(
        (position - seat.dirtySince) / allowedWords,
        (this.busyMs - seat.dirtySinceBusyMs) / allowedMs,
      );
      if (overdue < (spentMs < SLICE_MS ? 1 : 1.5)) break;
      spentMs += this.saveOldest(position);
    }
    return spentMs > 0;
  }

  saveAll(position: number): void {
    while (!this.dirty.isEmpty()) this.saveOldest(position);
  }

  private saveOldest(position: number): number {
    const startedAt = performance.now();
    const seat = this.dirty.peekFront() as Seat;
    const parts = seat.checkpoint(position);
    const length = packedLength(parts);
    const address = this.heap.allocate(length);
    packParts(parts, this.heap.pages.view(address));
    const previous = seat.slab.checkpointOf(seat.ring);
    seat.slab.setCheckpoint(seat.ring, address);
    if (previous !== 0) this.heap.free(previous);

    this.dirty.shift();
    this.dirtyBytes -= seat.checkpointBytes;
    this.dirtySaveMs -= seat.checkpointMs;
    seat.dirty = false;
    seat.checkpointedAt = position;
    seat.checkpointBytes = length;
    seat.checkpointMs = performance.now() - startedAt;
    this.control.beat();
    return seat.checkpointMs;
  }
}

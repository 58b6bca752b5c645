/**
 * Checkpoints seats one by one into shared memory, so that the mailbox behind them can be reused.
 *
 * Seats queue in the order in which they became dirty. The oldest is due when the log since then
 * has outgrown what saving the dirty seats costs, or would take much longer to replay than that.
 * Each such stretch of log thus pays for one round of saving: amortised O(1) a message.
 *
 * Everything before a checkpoint's position must have been reported, since a replay will skip it.
 */
import Denque from "denque";
import type { Control } from "../../src/memory/control.js";
import { WORD_BYTES } from "../../src/memory/records.js";
import { readCheckpoint, writeCheckpoint } from "./checkpoint-format.js";
import type { Seat } from "./seat.js";
import type { ShardMemory } from "./shard-memory.js";

const MIB = 1024 * 1024;
/** Pays for the part of a checkpoint's cost that does not depend on its size. */
const LOG_BYTES_PER_SEAT = 32 * 1024;
const MIN_REPLAY_MS = 50;
const REPLAY_PER_SAVE_TIME = 10;
/** Checkpoints give way to new records after this long, unless they are falling behind. */
const SLICE_MS = 2;

/** A small state affords a long log, for fewer copies; a large one a short log, for less memory. */
function allowedLogBytes(seats: number, copiedBytes: number): number {
  const wanted = Math.min(seats * LOG_BYTES_PER_SEAT + 3 * copiedBytes, 24 * MIB);
  return Math.max(MIB, wanted, copiedBytes / 2);
}

export class Checkpoints {
  private readonly dirty = new Denque<Seat>();
  private dirtyBytes = 0;
  private dirtySaveMs = 0;
  /** Time spent applying records so far. */
  private busyMs = 0;

  constructor(
    private readonly memory: ShardMemory,
    private readonly control: Control,
  ) {}

  restore(seat: Seat): void {
    const address = seat.slab.checkpointOf(seat.ring);
    if (address === 0) return;
    const { pages } = this.memory.heap;
    readCheckpoint(seat, address, pages);
    seat.checkpointBytes = pages.lengthOf(address);
    // The actor has copied its array, and a restart must not double the memory.
    if (seat.pinnedBlock !== 0) this.write(seat, seat.checkpointedAt);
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

  /** Whether it saved any seat. */
  saveDue(position: number): boolean {
    const { arrays } = this.memory;
    if (arrays.wasteful) for (const seat of arrays.takeSuperseding()) this.write(seat, position);

    const allowedWords = allowedLogBytes(this.dirty.length, this.dirtyBytes) / WORD_BYTES;
    const allowedMs = Math.max(MIN_REPLAY_MS, REPLAY_PER_SAVE_TIME * this.dirtySaveMs);
    let spentMs = 0;
    for (let seat = this.dirty.peekFront(); seat; seat = this.dirty.peekFront()) {
      const overdue = Math.max(
        (position - seat.dirtySince) / allowedWords,
        (this.busyMs - seat.dirtySinceBusyMs) / allowedMs,
      );
      if (overdue < (spentMs < SLICE_MS ? 1 : 1.25)) break;
      spentMs += this.saveOldest(position);
    }
    return spentMs > 0;
  }

  /** For a worker with nothing else to do: whether saving now is quick, and shortens a replay. */
  get worthSavingAll(): boolean {
    const replayMs = this.busyMs - (this.dirty.peekFront()?.dirtySinceBusyMs ?? Infinity);
    return this.dirtySaveMs < SLICE_MS && replayMs > Math.max(1, 2 * this.dirtySaveMs);
  }

  saveAll(position: number): void {
    while (!this.dirty.isEmpty()) this.saveOldest(position);
  }

  private saveOldest(position: number): number {
    const startedAt = performance.now();
    const seat = this.dirty.shift() as Seat;
    this.dirtyBytes -= seat.checkpointBytes;
    this.dirtySaveMs -= seat.checkpointMs;
    seat.dirty = false;
    seat.checkpointBytes = this.write(seat, position);
    seat.checkpointMs = performance.now() - startedAt;
    return seat.checkpointMs;
  }

  /** Commits a checkpoint, and gives its size. */
  private write(seat: Seat, position: number): number {
    const { heap, arrays } = this.memory;
    const { address, block } = writeCheckpoint(seat, position, heap);
    const previous = seat.slab.checkpointOf(seat.ring);
    seat.slab.setCheckpoint(seat.ring, address);
    if (previous !== 0) heap.free(previous);
    arrays.pin(seat, block);
    seat.checkpointedAt = position;
    this.control.beat();
    return heap.pages.lengthOf(address);
  }
}

/** The byte budget that all mailboxes of a runtime share. */
import { VelariumError } from "../../errors.js";
import { RUN_BYTES } from "../../memory/mailbox-writer.js";
import type { Caller } from "./calls.js";
import type { Shard } from "./shard.js";

/** Enough backlog for long batches, and little enough to apply in tens of milliseconds. */
const MIN_HIGH_WATER_BYTES = 16 * 1024 * 1024;
/** A batch costs the worker something for each actor in it, so many actors need longer ones. */
const HIGH_WATER_BYTES_PER_ACTOR = 4096;
const MAX_HIGH_WATER_BYTES = 40 * 1024 * 1024;
/** A record may bring a clock record and a new segment with it. */
const OVERHEAD_BYTES = 40;

export class Backpressure {
  private drained: { promise: Promise<void>; resolve: () => void } | undefined;

  constructor(
    private readonly shards: readonly Shard[],
    private readonly maxBytes: number,
  ) {}

  /** Past this many pending bytes, `push` returns false. */
  get highWater(): number {
    let wanted = 0;
    for (const { seats } of this.shards) wanted += seats.occupied * HIGH_WATER_BYTES_PER_ACTOR;
    return Math.min(
      Math.max(wanted, MIN_HIGH_WATER_BYTES),
      MAX_HIGH_WATER_BYTES,
      this.maxBytes / 2,
    );
  }

  pendingBytes(): number {
    for (const shard of this.shards) shard.progress();
    return this.pendingAtMost();
  }

  /** Implements `MailboxPolicy.admit`, and tells the shard's writer whether there is room. */
  admit(shard: Shard, bytes: number, caller: Caller): "plenty" | "tight" {
    const { highWater } = this;
    const needed = bytes + OVERHEAD_BYTES;
    let pending = this.pendingAtMost() + needed;
    if (pending > highWater) pending = this.pendingBytes() + needed;
    if (pending > this.maxBytes) {
      throw new VelariumError(
        "MAILBOX_FULL",
        `${caller.series}: this write would leave more than maxPendingBytes (${this.maxBytes}) unapplied, and was not taken. When push returns false, await runtime.drain().`,
        caller,
      );
    }
    shard.writer.hasRoom = pending <= highWater;
    return this.maxBytes - pending > RUN_BYTES * this.shards.length ? "plenty" : "tight";
  }

  drain(): Promise<void> {
    if (this.drained) return this.drained.promise;
    if (this.hasDrained()) return Promise.resolve();
    let resolve!: () => void;
    const promise = new Promise<void>((settle) => (resolve = settle));
    this.drained = { promise, resolve };
    for (const shard of this.shards) shard.reportEveryBatch(true);
    return promise;
  }

  /** Called whenever a shard reports or fails. */
  check(): void {
    if (this.drained && this.hasDrained()) this.release();
  }

  release(): void {
    for (const shard of this.shards) shard.reportEveryBatch(false);
    this.drained?.resolve();
    this.drained = undefined;
  }

  private hasDrained(): boolean {
    return this.pendingBytes() <= this.highWater / 2;
  }

  /** From what is known without reading shared memory. */
  private pendingAtMost(): number {
    let bytes = 0;
    for (const shard of this.shards) bytes += shard.pendingBytesAtMost;
    return bytes;
  }
}

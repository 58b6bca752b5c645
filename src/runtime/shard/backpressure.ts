/** The byte budget that all mailboxes of a runtime share. */
import { VelariumError } from "../../errors.js";
import { type Caller, type MailboxWriter, RUN_BYTES } from "../../memory/mailbox-writer.js";

/** What the budget needs of a shard. */
interface Mailbox {
  readonly writer: MailboxWriter;
  /** As of the last call of `progress`. */
  readonly pendingBytesAtMost: number;
  progress(): unknown;
  reportEveryBatch(wanted: boolean): void;
}

/** Enough backlog for long batches, and little enough to apply in tens of milliseconds. */
const HIGH_WATER_BYTES = 16 * 1024 * 1024;
/** A record may bring a clock record and a new segment with it. */
const OVERHEAD_BYTES = 40;

export class Backpressure {
  private drained: { promise: Promise<void>; resolve: () => void } | undefined;

  /** Past this many pending bytes, `push` returns false. */
  readonly highWater: number;

  constructor(
    private readonly shards: readonly Mailbox[],
    private readonly maxBytes: number,
  ) {
    this.highWater = Math.min(HIGH_WATER_BYTES, maxBytes / 2);
  }

  pendingBytes(): number {
    for (const shard of this.shards) shard.progress();
    return this.pendingAtMost();
  }

  /** Implements `MailboxPolicy.admit`, and tells the shard's writer whether there is room. */
  admit(shard: Mailbox, bytes: number, caller: Caller): "plenty" | "tight" {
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

/** The bytes that a handle has taken and Redis has not, and those who wait for them to go. */
import { VelariumError } from "../../errors.js";
import type { Caller } from "../../memory/mailbox-writer.js";
import { addressed } from "../../runtime/shard/calls.js";
import { clearTimeout, setTimeout } from "../../timers.js";

/** Enough to keep the network busy, and little enough that sending overlaps with writing. */
const HIGH_WATER_BYTES = 4 * 1024 * 1024;

interface Waiter {
  isDone(): boolean;
  settle(error?: VelariumError): void;
}

export class Budget {
  pendingBytes = 0;
  /** Why the handle takes no more writes. */
  closedBy: VelariumError | undefined;
  private readonly highWater: number;
  private readonly waiters = new Set<Waiter>();
  private drained: Promise<void> | undefined;
  private ending: VelariumError | undefined;

  constructor(
    private readonly maxBytes: number,
    private readonly timeoutMs: number,
    /** Says why bytes have waited for the whole timeout. */
    private readonly explain: () => VelariumError,
    /** Why Redis takes nothing just now, if that is known. */
    private readonly trouble: () => VelariumError | undefined,
  ) {
    this.highWater = Math.min(HIGH_WATER_BYTES, maxBytes / 2);
  }

  get hasRoom(): boolean {
    return this.pendingBytes <= this.highWater;
  }

  /** Throws unless `bytes` more can be taken. */
  admit(bytes: number, caller: Caller): void {
    if (this.closedBy) throw addressed(this.closedBy, caller);
    if (this.pendingBytes + bytes <= this.maxBytes) return;
    const why = this.trouble()?.message;
    throw new VelariumError(
      "MAILBOX_FULL",
      `${caller.series}: this write would leave more than maxPendingBytes (${this.maxBytes}) unsent, and was not taken. When push returns false, await handle.drain().${why ? ` ${why}` : ""}`,
      caller,
    );
  }

  stored(bytes: number): void {
    this.pendingBytes -= bytes;
    for (const waiter of this.waiters) if (waiter.isDone()) waiter.settle();
  }

  readonly hasDrained = (): boolean => this.pendingBytes <= this.highWater / 2;

  drain(): Promise<void> {
    const { hasDrained } = this;
    if (hasDrained()) return Promise.resolve();
    return (this.drained ??= this.until(hasDrained).finally(() => (this.drained = undefined)));
  }

  /** Waits, for no longer than the timeout, until enough is stored for `isDone`. */
  async until(isDone: () => boolean): Promise<void> {
    if (isDone()) return;
    if (this.ending) throw this.ending;
    await new Promise<void>((resolve, reject) => {
      const settle = (error?: VelariumError): void => {
        clearTimeout(timer);
        this.waiters.delete(waiter);
        if (error) reject(error);
        else resolve();
      };
      const waiter = { isDone, settle };
      const timer = setTimeout(() => settle(this.explain()), this.timeoutMs);
      this.waiters.add(waiter);
    });
  }

  /** Nothing more will be stored. */
  end(error: VelariumError): void {
    this.closedBy ??= error;
    this.ending ??= error;
    for (const waiter of this.waiters) waiter.settle(error);
  }
}

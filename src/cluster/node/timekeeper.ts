/**
 * Lets time pass for a node's partitions. A tick is an entry in the log, so a replay sees it at
 * the same place. It is written only when a deadline is due, and never for a time beyond the least
 * watermark of the handles, so it overtakes no write that is still on its way to the log.
 */
import type { Engine } from "../../runtime/engine.js";
import type { Namespace } from "../redis/namespace.js";
import { pause } from "../waiting.js";
import type { Tenure } from "./tenure.js";

const LOOK_EVERY_MS = 50;

export class Timekeeper {
  /** Whether anything has been fed since the workers were asked for their deadlines. */
  stale = true;
  private deadlines = new Map<number, number>();

  constructor(
    private readonly engine: Engine,
    private readonly namespace: Namespace,
    private readonly hosted: () => Tenure[],
  ) {}

  /** Rejects when `signal` aborts or a shard fails. */
  async run(signal: AbortSignal): Promise<never> {
    for (;;) {
      await pause(LOOK_EVERY_MS, signal);
      signal.throwIfAborted();
      if (this.stale) {
        this.stale = false;
        this.deadlines = await this.engine.deadlines();
      }
      // Read first: a handle that is not among the watermarks yet writes only after this.
      const now = Date.now();
      if (this.dueBy(now).length === 0) continue;
      const time = Math.min(now, await this.namespace.leastWatermark(signal));
      for (const tenure of this.dueBy(time)) tenure.tick(time);
    }
  }

  private dueBy(time: number): Tenure[] {
    return this.hosted().filter(({ lease, residents }) => {
      const deadline = this.deadlines.get(lease.partition) ?? Infinity;
      return Math.min(deadline, residents.nextSweepAt) <= time;
    });
  }
}

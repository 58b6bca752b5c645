/**
 * Lets time pass for a node's partitions. A tick is an entry in the log, so a replay sees it at
 * the same place. It is written only when a deadline is due, and never for a time beyond the least
 * watermark of the handles, so it overtakes no write that is still on its way to the log.
 */
import { VelariumError } from "../../errors.js";
import type { Engine } from "../../runtime/engine.js";
import type { Shard } from "../../runtime/shard/shard.js";
import { leastIn, type Namespace } from "../redis/namespace.js";
import type { Tenure } from "./tenure.js";
import { pause, performance } from "../../timers.js";

const LOOK_EVERY_MS = 50;
/** Longer than a dead handle or a full Redis can hold time back. */
const HELD_REPORT_MS = 12_000;

export class Timekeeper {
  /** The shards that have been fed since they were asked for their deadlines. */
  readonly stale = new Set<Shard>();
  private readonly asked = new Set<Shard>();
  private readonly deadlines = new Map<Shard, Map<number, number>>();
  /** Since when a deadline has been due and could not pass. Infinity once that is reported. */
  private heldSince = new Map<Tenure, number>();

  constructor(
    private readonly engine: Engine,
    private readonly namespace: Namespace,
    private readonly hosted: () => Tenure[],
    private readonly report: (error: VelariumError, partition: number) => void,
  ) {}

  /** Rejects when `signal` aborts. */
  async run(signal: AbortSignal): Promise<never> {
    for (;;) {
      await pause(LOOK_EVERY_MS, signal);
      signal.throwIfAborted();
      const answers = [...this.stale].filter((shard) => !this.asked.has(shard)).map(this.ask);
      // A worker that is behind, or hangs, holds up only its own partitions.
      if (answers.length > 0)
        await Promise.race([Promise.all(answers), pause(LOOK_EVERY_MS, signal)]);
      // Read first: a handle that is not among the watermarks yet writes only after this.
      const now = Date.now();
      const due = this.hosted().filter((tenure) => this.deadlineOf(tenure) <= now);
      if (due.length === 0) {
        this.heldSince.clear();
        continue;
      }
      const held = new Map<Tenure, number>();
      const stored = await this.namespace.leastWatermark(signal);
      for (const tenure of due) {
        const time = Math.min(now, leastIn(stored, tenure.lease.partition));
        if (this.deadlineOf(tenure) <= time) tenure.tick(time);
        else held.set(tenure, this.noteHeld(tenure, time));
      }
      this.heldSince = held;
    }
  }

  /** It never rejects: the coordinator notices a shard that has failed. */
  private readonly ask = async (shard: Shard): Promise<void> => {
    this.stale.delete(shard);
    this.asked.add(shard);
    const deadlines = await this.engine.deadlines(shard).catch(() => undefined);
    if (deadlines) this.deadlines.set(shard, deadlines);
    this.asked.delete(shard);
  };

  private deadlineOf({ lease, residents }: Tenure): number {
    return Math.min(
      this.deadlines.get(residents.shard)?.get(lease.partition) ?? Infinity,
      residents.nextSweepAt,
    );
  }

  private noteHeld(tenure: Tenure, time: number): number {
    const since = this.heldSince.get(tenure) ?? performance.now();
    if (performance.now() - since < HELD_REPORT_MS) return since;
    const { partition } = tenure.lease;
    const message = `Nothing has expired or closed in partition ${partition} for ${HELD_REPORT_MS} ms. A handle is ${Math.round(Date.now() - time)} ms behind: its writes wait, or its clock is slow.`;
    this.report(new VelariumError("TIME_HELD", message), partition);
    return Infinity;
  }
}

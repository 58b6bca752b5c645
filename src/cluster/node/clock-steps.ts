/**
 * Tells a wall clock that has stepped back from a batch that has merely waited. Both show in a
 * partition's log as an earlier clock. It was a step only if this node, too, finds that the partition
 * has been to the future.
 */
import type { Engine } from "../../runtime/engine.js";

/** The clocks of different machines always differ a little, whatever `maxSkew` says. */
const LEAST_STEP_MS = 5000;

export class ClockSteps {
  private readonly limitMs: number;
  /** The greatest clock since the last step. NaN at first: a checkpoint may be from any time. */
  private reach = NaN;

  constructor(
    private readonly engine: Engine,
    private readonly partition: number,
  ) {
    const limits = engine.tables.map(({ behavior }) => behavior.rewindAfterMs ?? Infinity);
    this.limitMs = Math.max(LEAST_STEP_MS, Math.min(...limits));
  }

  /** Call with each clock of the log, before the records that it stands for. */
  note(clock: number): void {
    const { reach, limitMs } = this;
    if (clock > reach) this.reach = clock;
    if (reach - clock <= limitMs || limitMs === Infinity) return;
    const now = Math.max(clock, Date.now());
    if (reach - now <= limitMs) return;
    this.engine.rewind(this.partition, reach, now);
    this.reach = now;
  }
}

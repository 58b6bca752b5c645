/** Decides when a batch has gone on long enough, and shows the supervisor that it is getting on. */
import type { Control } from "../../src/memory/control.js";
import type { ShardMemory } from "../state/shard-memory.js";
import type { Outbox } from "./outbox.js";

/** Slow callbacks must not hold back results that are ready. */
const MAX_BATCH_MS = 5;
const MOST_STEPS_BETWEEN_CLOCK_READINGS = 64;

export class BatchLimit {
  /** Set when the batch should end now. */
  reached = false;
  private startedAt = NaN;
  private steps = 0;
  private nextClockReading = 0;

  constructor(
    private readonly control: Control,
    private readonly memory: ShardMemory,
    private readonly outbox: Outbox,
  ) {}

  start(now: number): void {
    this.startedAt = now;
    this.reached = false;
    this.steps = 0;
    this.nextClockReading = 1;
  }

  /** Call after each piece of work that may have opened a row. */
  step(): void {
    const { transaction, heap } = this.memory;
    if (transaction.full || heap.strained) this.reached = true;
    if (++this.steps === this.nextClockReading) this.lookAtClock();
  }

  private lookAtClock(): void {
    this.control.step();
    this.nextClockReading += Math.min(4 * this.steps, MOST_STEPS_BETWEEN_CLOCK_READINGS);
    this.reached ||= performance.now() - this.startedAt > MAX_BATCH_MS || this.outbox.floods;
  }
}

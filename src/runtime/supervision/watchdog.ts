/** Tells a hung worker from a busy one, by looking at its shard at a steady interval. */
import { type Control, NOT_RUNNING } from "../../memory/control.js";

/** The host's own steps always end, but encoding a huge state or answer takes a while. */
const OWN_WORK_TIMEOUT_MS = 30_000;

export function watchIntervalMs(hangTimeoutMs: number): number {
  return Math.min(1000, Math.max(5, hangTimeoutMs / 8));
}

export class Watchdog {
  private steps = NaN;
  private running = NaN;
  private stalledMs = 0;

  constructor(
    private readonly control: Control,
    private readonly hangTimeoutMs: number,
  ) {}

  /**
   * For a hung worker, the limit that it has passed. It counts looks, not elapsed time, so a blocked
   * main thread or a paused process is no hang. Own work gets twice as long after each `failedTries`.
   */
  hangMs(hasWork: boolean, failedTries: number): number | undefined {
    const { steps, running, busy } = this.control;
    const stalled = hasWork && steps === this.steps && running === this.running;
    this.steps = steps;
    this.running = running;
    this.stalledMs = stalled ? this.stalledMs + watchIntervalMs(this.hangTimeoutMs) : 0;
    const patienceMs = busy && running === NOT_RUNNING ? OWN_WORK_TIMEOUT_MS * 2 ** failedTries : 0;
    const limitMs = Math.max(this.hangTimeoutMs, patienceMs);
    return this.stalledMs > limitMs ? limitMs : undefined;
  }
}

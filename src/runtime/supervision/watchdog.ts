/** Tells a hung worker from a busy one, by looking at its shard at a steady interval. */
import { type Control, NOT_RUNNING } from "../../memory/control.js";

/** The host's own steps always end, but saving or sorting a huge window takes a while. */
const OWN_WORK_TIMEOUT_MS = 30_000;

export function watchIntervalMs(hangTimeoutMs: number): number {
  return Math.min(1000, Math.max(5, hangTimeoutMs / 8));
}

export class Watchdog {
  private pulse = NaN;
  private running = NaN;
  private stalledMs = 0;

  constructor(
    private readonly control: Control,
    private readonly hangTimeoutMs: number,
  ) {}

  /** It counts looks, not elapsed time, so a blocked main thread or a paused process is no hang. */
  isHung(hasWork: boolean): boolean {
    const { pulse, running, busy } = this.control;
    const stalled = hasWork && pulse === this.pulse && running === this.running;
    this.pulse = pulse;
    this.running = running;
    this.stalledMs = stalled ? this.stalledMs + watchIntervalMs(this.hangTimeoutMs) : 0;
    const patienceMs = busy && running === NOT_RUNNING ? OWN_WORK_TIMEOUT_MS : 0;
    return this.stalledMs > Math.max(this.hangTimeoutMs, patienceMs);
  }
}

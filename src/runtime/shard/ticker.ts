/**
 * Sends a shard a tick when one of its deadlines has come. Time reaches actors only through the
 * mailbox, so that it never overtakes a write.
 */
import { clearTimeout, performance, setTimeout } from "../../timers.js";

/** Windows that expire point by point must not keep an idle runtime busy. */
const MIN_GAP_MS = 20;
/** The wall clock can jump, and timers do not follow it. */
const MAX_SLEEP_MS = 1000;

export class Ticker {
  /** The deadline that the timer is set for. */
  private aim = Infinity;
  private timer: NodeJS.Timeout | undefined;
  private lastTickAt = -Infinity;
  private aimedAt = -Infinity;

  constructor(
    private readonly deadline: () => number,
    private readonly tick: () => void,
  ) {}

  /** Call when the deadline may have come nearer. */
  look(): void {
    const deadline = this.deadline();
    if (deadline < this.aim) this.aimAt(deadline);
  }

  stop(): void {
    this.aimAt(Infinity);
  }

  private aimAt(deadline: number): void {
    clearTimeout(this.timer);
    this.aim = deadline;
    if (deadline === Infinity) return;
    this.aimedAt = Date.now();
    const gap = this.lastTickAt + MIN_GAP_MS - performance.now();
    const delay = Math.min(MAX_SLEEP_MS, Math.max(deadline - this.aimedAt, gap, 0));
    this.timer = setTimeout(this.wake, Math.ceil(delay)).unref();
  }

  /** After a tick the deadline is still the old one, so the next look comes after the gap. */
  private readonly wake = (): void => {
    const deadline = this.deadline();
    const now = Date.now();
    // A clock that has stepped back must reach the actors even if nothing is written.
    if (deadline <= now || now < this.aimedAt) {
      this.lastTickAt = performance.now();
      this.tick();
    }
    this.aimAt(deadline);
  };
}

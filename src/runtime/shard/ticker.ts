/**
 * Sends a shard a tick when its worker has asked for one. Time reaches actors only through the
 * mailbox, so that a replay sees it pass at the same places.
 */

/** Windows that expire point by point must not keep an idle runtime busy. */
const MIN_GAP_MS = 20;
/** The wall clock can jump, and timers do not follow it. */
const MAX_SLEEP_MS = 1000;

export class Ticker {
  private deadline = Infinity;
  private timer: NodeJS.Timeout | undefined;
  private lastTickAt = -Infinity;

  constructor(private readonly tick: () => void) {}

  /** Infinity cancels. */
  aimAt(deadline: number): void {
    if (deadline === this.deadline) return;
    this.deadline = deadline;
    this.arm();
  }

  private arm(): void {
    clearTimeout(this.timer);
    if (this.deadline === Infinity) return;
    const gap = this.lastTickAt + MIN_GAP_MS - performance.now();
    const delay = Math.min(MAX_SLEEP_MS, Math.max(this.deadline - Date.now(), gap, 0));
    this.timer = setTimeout(this.wake, Math.ceil(delay)).unref();
  }

  private readonly wake = (): void => {
    if (Date.now() < this.deadline) {
      this.arm();
      return;
    }
    this.deadline = Infinity;
    this.lastTickAt = performance.now();
    this.tick();
  };
}

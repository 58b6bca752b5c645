/**
 * An actor under load may put off `prepareSave`, which is where it finds a spoilt state. This gets
 * round to it even if no further message comes, in a small share of the worker's time.
 */
import type { Seats, Tenant } from "../state/seats.js";

const LEAST_PAUSE_MS = 500;
const PAUSE_PER_WORK = 50;
const TURN_MS = 10;

export class Audits {
  private readonly waiting = new Set<number>();
  private timer: NodeJS.Timeout | undefined;
  private pauseMs = LEAST_PAUSE_MS;

  /** `inBatch` is called from the event loop, and must commit what its work changes. */
  constructor(
    private readonly seats: Seats,
    private readonly prepareSave: (tenant: Tenant) => void,
    private readonly inBatch: (work: () => void) => void,
  ) {}

  add(seat: number): void {
    this.waiting.add(seat);
    this.schedule();
  }

  private schedule(): void {
    this.timer ??= setTimeout(() => this.inBatch(this.takeTurn), this.pauseMs);
  }

  private readonly takeTurn = (): void => {
    const startedAt = performance.now();
    for (const seat of this.waiting) {
      this.waiting.delete(seat);
      const tenant = this.seats.at(seat);
      if (tenant.cursor.occupied) this.prepareSave(tenant);
      if (performance.now() - startedAt > TURN_MS) break;
    }
    this.pauseMs = Math.max(LEAST_PAUSE_MS, PAUSE_PER_WORK * (performance.now() - startedAt));
    this.timer = undefined;
    if (this.waiting.size > 0) this.schedule();
  };
}

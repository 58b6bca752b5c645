/** Decides whether and when a shard gets a new worker. It keeps no timers and reads no clock. */
import { countCrash, type RestartLimits } from "../../kinds/restart-window.js";

const FIRST_BACKOFF_MS = 10;
const LONGEST_BACKOFF_MS = 250;
/** A worker that served this long was healthy, so the next restart is immediate again. */
const HEALTHY_AFTER_MS = 250;

export class RestartPolicy {
  private deathTimes: number[] = [];
  private quickDeaths = 0;

  constructor(private readonly limits: RestartLimits) {}

  /** How long to wait before a restart, or undefined to give up. */
  delayAfterDeath(nowMs: number, servedMs: number, counts = true): number | undefined {
    if (counts) {
      const { times, tooMany } = countCrash(this.deathTimes, nowMs, this.limits);
      this.deathTimes = times;
      if (tooMany) return undefined;
    }
    this.quickDeaths = servedMs < HEALTHY_AFTER_MS ? this.quickDeaths + 1 : 1;
    if (this.quickDeaths === 1) return 0;
    return Math.min(FIRST_BACKOFF_MS * 2 ** (this.quickDeaths - 2), LONGEST_BACKOFF_MS);
  }
}

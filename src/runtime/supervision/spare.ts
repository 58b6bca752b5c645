/** Keeps one thread loaded and waiting, so that a restart does not wait for a cold start. */
import { Thread, type ThreadRecipe } from "./thread.js";
import { clearTimeout, setTimeout } from "../../timers.js";

const RETRY_MS = 5000;
/** A rush is so many new actors before the look. */
const RUSH_ACTORS = 1000;
const LOOK_AFTER_MS = 50;
const RUSH_MS = 2000;

export class Spare {
  private thread: Thread | undefined;
  private retry: NodeJS.Timeout | undefined;
  private stopped = false;

  constructor(private readonly recipe: ThreadRecipe) {}

  /** The spare if there is one, else a cold thread. */
  take(): Thread {
    const { thread } = this;
    this.thread = undefined;
    return thread && !thread.ending ? thread : new Thread(this.recipe);
  }

  /** Starting a thread takes a core for a while, so the workers get a moment to catch up first. */
  refillSoon(delayMs = 10): void {
    clearTimeout(this.retry);
    this.retry = setTimeout(() => this.refill(), delayMs).unref();
  }

  /** A service that starts often creates its keys all at once, and then needs its cores for that. */
  refillAfterRush(countActors: () => number): void {
    const before = countActors();
    const look = (): void => this.refillSoon(countActors() - before < RUSH_ACTORS ? 0 : RUSH_MS);
    clearTimeout(this.retry);
    this.retry = setTimeout(look, LOOK_AFTER_MS).unref();
  }

  async stop(): Promise<void> {
    this.stopped = true;
    clearTimeout(this.retry);
    await this.thread?.stop();
  }

  private refill(): void {
    if (this.stopped || this.thread) return;
    let thread: Thread;
    try {
      thread = this.thread = new Thread(this.recipe);
    } catch {
      // If the system has no thread to give, `take` will meet that error again and report it.
      return;
    }
    void thread.ended.then(() => {
      if (this.thread !== thread || this.stopped) return;
      this.thread = undefined;
      this.refillSoon(RETRY_MS);
    });
  }
}

/** Sleeps, deadlines and lifetimes for the cluster's loops. */
import { setMaxListeners } from "node:events";
import { clearTimeout, setTimeout } from "../timers.js";

/** A sleep for one loop that others can cut short. A ring before the sleep is not lost. */
export class Alarm {
  private rung = false;
  private wake: (() => void) | undefined;

  readonly ring = (): void => {
    this.rung = true;
    this.wake?.();
  };

  async sleep(ms: number): Promise<void> {
    if (!this.rung) {
      const timer = ms === Infinity ? undefined : setTimeout(this.ring, ms);
      await new Promise<void>((resolve) => (this.wake = resolve));
      clearTimeout(timer);
    }
    this.rung = false;
  }
}

/** A controller whose signal any number of commands may wait on. */
export function lifetime(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}

/** A signal that aborts with `reason()` after `ms`, and does not keep the process alive. */
export function deadline(ms: number, reason: () => unknown): AbortSignal {
  const controller = lifetime();
  setTimeout(() => controller.abort(reason()), ms).unref();
  return controller.signal;
}

/**
 * Timers that a test's fake ones do not replace. Threads, disks and sockets work in real time, so
 * all that waits for them must too. The wall clock stays `Date.now()`, which is how a fake clock
 * moves windows and bars.
 */
import timers from "node:timers";

export { performance } from "node:perf_hooks";

type Timers = typeof timers;

/** The fakes of vitest and sinon may be in place already. Their clock keeps what they replaced. */
function real<Name extends keyof Timers>(name: Name): Timers[Name] {
  const { clock } = timers[name] as { clock?: Record<string, Timers[Name] | undefined> };
  return clock?.[`_${name}`] ?? timers[name];
}

export const setTimeout = real("setTimeout");
export const clearTimeout = real("clearTimeout");
export const setInterval = real("setInterval");
export const clearInterval = real("clearInterval");
export const setImmediate = real("setImmediate");

export function nextTurn(): Promise<void> {
  return new Promise((resolve) => setImmediate(resolve));
}

/** Sleeps, and returns early without an error once `signal` aborts. */
export function pause(ms: number, signal: AbortSignal): Promise<void> {
  if (signal.aborted) return Promise.resolve();
  return new Promise((resolve) => {
    const wake = (): void => {
      clearTimeout(timer);
      signal.removeEventListener("abort", wake);
      resolve();
    };
    const timer = setTimeout(wake, ms);
    signal.addEventListener("abort", wake);
  });
}

let judged: unknown;
let isFake = false;

/** Whether `Date.now` is a test's. Such a clock can jump between two statements. */
export function isClockFake(): boolean {
  if (Date.now !== judged) {
    judged = Date.now;
    isFake = !Function.prototype.toString.call(judged).includes("[native code]");
  }
  return isFake;
}

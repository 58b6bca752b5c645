/** What this process has used: CPU, memory, and the main thread's time in one piece. */
import { existsSync, readFileSync } from "node:fs";
import { type PerformanceEntry, PerformanceObserver } from "node:perf_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** Its first field is the nanoseconds that this thread has spent on a core. */
const THREAD_CLOCK = "/proc/thread-self/schedstat";

/** Of all threads. */
export function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

export function threadCpuMs(): number {
  // The kernel brings a running thread's count up to date only at its ticks, or when asked for this.
  process.cpuUsage();
  return parseInt(readFileSync(THREAD_CLOCK, "utf8")) / 1e6;
}

/** The `unavailable` of a row that needs {@link threadCpuMs}. */
export function lacksThreadClock(): string | undefined {
  return existsSync(THREAD_CLOCK) ? undefined : "only Linux shows one thread's CPU time";
}

/** Of the whole process, once the main thread has dropped its garbage. */
export async function residentBytes(): Promise<number> {
  setFlagsFromString("--expose-gc");
  (runInNewContext("gc") as () => void)();
  // Pages are given back in the background.
  await sleep(50);
  return process.memoryUsage.rss();
}

/** What lies between two calls of a 1 ms timer. */
export interface Turn {
  began: number;
  ended: number;
  cpuMs: number;
}

/** The most CPU that one of the turns took, less the pauses that began in it. */
export function longestApartFrom(
  pauses: readonly Pick<PerformanceEntry, "startTime" | "duration">[],
  turns: readonly Turn[],
): number {
  return turns.reduce((longest, { began, ended, cpuMs }) => {
    const within = pauses.filter(({ startTime }) => startTime >= began && startTime < ended);
    return Math.max(longest, cpuMs - within.reduce((sum, { duration }) => sum + duration, 0));
  }, 0);
}

/**
 * The longest that the main thread is held while `work` runs, apart from the collector's pauses.
 * It goes by CPU time, so that waiting for a core does not count.
 */
export async function longestTurnMs(work: () => Promise<unknown>): Promise<number> {
  const pauses: PerformanceEntry[] = [];
  const observer = new PerformanceObserver((list) => pauses.push(...list.getEntries()));
  observer.observe({ entryTypes: ["gc"] });
  const turns: Turn[] = [];
  let began = performance.now();
  let cpuBefore = threadCpuMs();
  const timer = setInterval(() => {
    const [ended, cpu] = [performance.now(), threadCpuMs()];
    turns.push({ began, ended, cpuMs: cpu - cpuBefore });
    [began, cpuBefore] = [ended, cpu];
  }, 1);
  try {
    await work();
    // The last turn and its pauses are recorded only in later turns.
    await sleep(20);
  } finally {
    clearInterval(timer);
    pauses.push(...observer.takeRecords());
    observer.disconnect();
  }
  return longestApartFrom(pauses, turns);
}

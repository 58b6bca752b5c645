/** The clock of the throughput rows. Runs last a fixed time, so a slow machine does less work. */

export interface Job {
  /** Does, or hands over, so many units of work. */
  advance(units: number): unknown;
  /** Resolves when everything handed over is applied and readable. */
  settle?(): unknown;
}

export interface Periods {
  warmUpMs?: number;
  timedMs?: number;
}

/** For work of tens of microseconds a call, which takes longer to reach the optimising compiler. */
export const SLOW_CALLS: Periods = { warmUpMs: 400, timedMs: 300 };

/** Long enough that reading the clock and awaiting cost nothing. */
const SLICE_MS = 2;

/** Warms a job up, then gives its units per second. The clock stops after `settle`. */
export async function unitsPerSecond(
  job: Job,
  { warmUpMs = 300, timedMs = 300 }: Periods = {},
): Promise<number> {
  let slice = 1;
  async function runFor(periodMs: number): Promise<number> {
    const began = performance.now();
    let units = 0;
    for (let now = began; now - began < periodMs;) {
      const sliceBegan = now;
      await job.advance(slice);
      units += slice;
      now = performance.now();
      if (now - sliceBegan < SLICE_MS) slice *= 2;
      else if (now - sliceBegan > 4 * SLICE_MS) slice = Math.ceil(slice / 2);
    }
    await job.settle?.();
    return (1000 * units) / (performance.now() - began);
  }
  // Twice, so that what settling does to compiled code has happened before the clock starts.
  await runFor(warmUpMs / 2);
  await runFor(warmUpMs / 2);
  return runFor(timedMs);
}

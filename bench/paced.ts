import { rolling, start } from "velarium";
import { WindowMap } from "./contenders/maps.js";
import { checkResult } from "./harness/check.js";
import { type Reading, recompute } from "./harness/feed.js";
import { inFolder } from "./harness/folder.js";
import { cpuMs } from "./harness/meters.js";
import { type Given, Pace, type PacedLoad } from "./harness/pace.js";
import { grouped, scaled } from "./harness/scale.js";
import { quantile } from "./harness/statistics.js";
import type { Comparison, Row, Sample, Suite } from "./harness/suite.js";

const WINDOW_MS = 2000;
/** Longer than a window, so that the timed points make others expire. */
const WARM_UP_SECONDS = 3;
const TIMED_SECONDS = 4;
const CHECKED_KEYS = 10;
/** How far a point's time, or the moment of its expiry, may be from the wall clock. */
const CLOCK_SLACK_MS = 50;

interface Contender {
  write: (key: string, value: number) => unknown;
  flush?(): Promise<void>;
  read?(key: string): Reading;
}

/** Holds a window to what its key was given in the last {@link WINDOW_MS} before `from` to `to`. */
function checkWindow(key: string, reading: Reading, given: Given, from: number, to: number): void {
  const least = given.notBefore.filter((time) => time > to - WINDOW_MS + CLOCK_SLACK_MS).length;
  const most = given.notAfter.filter((time) => time > from - WINDOW_MS - CLOCK_SLACK_MS).length;
  const count = reading.count ?? NaN;
  if (!(count >= least && count <= most)) {
    throw new Error(`${key}: count is ${count}, but should be from ${least} to ${most}`);
  }
  if (count < 2) return;
  const held = given.values.slice(-count);
  const { mean, variance } = recompute(held);
  const quantiles =
    "p50" in reading ? { p50: quantile(held, 0.5), p99: quantile(held, 0.99) } : undefined;
  checkResult(key, reading, { mean, variance, ...quantiles });
}

async function measure(pace: Pace, contender: Contender): Promise<Sample> {
  await pace.run(WARM_UP_SECONDS, contender.write);
  const cpuBefore = cpuMs();
  const loopBefore = performance.eventLoopUtilization();
  await pace.run(TIMED_SECONDS, contender.write);
  const flushedAt = Date.now();
  await contender.flush?.();
  // Of the time that the load should take, so that falling behind does not look cheap.
  const value = (100 * (cpuMs() - cpuBefore)) / (1000 * TIMED_SECONDS);
  const main = 100 * performance.eventLoopUtilization(loopBefore).utilization;

  const keys = pace.keys.slice(0, CHECKED_KEYS);
  const readings = keys.map((key) => contender.read?.(key));
  const readAt = Date.now();
  for (const [index, [key, given]] of [...pace.replay(keys)].entries()) {
    if (readings[index]) checkWindow(key, readings[index], given, flushedAt, readAt);
  }
  return { value, figures: { main }, result: { written: pace.written } };
}

function inMap(load: PacedLoad): Promise<Sample> {
  const map = new WindowMap(WINDOW_MS);
  return measure(new Pace(load), {
    write: (key, value) => map.push(key, value),
    read: (key) => map.read(key),
  });
}

async function inVelarium(load: PacedLoad, quantiles?: number[], dir?: string): Promise<Sample> {
  const series = { latency: rolling({ duration: WINDOW_MS, quantiles }) };
  const options = { workers: 1, storage: dir === undefined ? undefined : { dir } };
  const runtime = await start(series, options);
  const pace = new Pace(load);
  const sample = await measure(pace, {
    write: (key, value) => runtime.client("latency", key).push(value),
    flush: () => runtime.flush(),
    read(key) {
      const { count, mean, variance, quantiles: at } = runtime.client("latency", key).stats();
      return { count, mean, variance, ...(quantiles && { p50: at[0.5], p99: at[0.99] }) };
    },
  });
  checkResult("status()", { accepted: runtime.status().accepted }, { accepted: pace.written });
  await runtime.close();
  if (dir !== undefined) {
    const reopened = await start(series, options);
    const counts = pace.keys.map((key) => reopened.client("latency", key).stats().accepted);
    const accepted = counts.reduce((sum, count) => sum + count);
    checkResult("the stored windows", { accepted }, { accepted: pace.written });
    await reopened.close();
  }
  return sample;
}

/** The most that a ratio may be, and what we would like it to be. */
type Goal = [target: number, aim?: number];

function rows(
  id: string,
  full: PacedLoad,
  goals: Record<"all", Goal> & Partial<Record<"main" | "quantiles", Goal>>,
): Row[] {
  const load = { perSecond: scaled(full.perSecond), keys: scaled(full.keys) };
  const row = (name: string, label: string, measure: Row["measure"], more?: Partial<Row>): Row => ({
    id: id + name,
    label: `${grouped(load.perSecond)}/s over ${grouped(load.keys)} keys: ${label}`,
    unit: "%",
    measure,
    maxRepeats: 3,
    ...more,
  });
  const to = (name: string, [target, aim]: Goal | [] = [], pace = "-pace"): Comparison[] => [
    {
      row: id + name,
      beyond: id + pace,
      target: target === undefined ? undefined : { atMost: target },
      aim: aim === undefined ? undefined : { atMost: aim },
    },
  ];
  const alone = () => measure(new Pace(load), { write: () => undefined });
  const map = () => inMap(load);
  const velarium = () => inVelarium(load);
  return [
    row("-pace", "the pace alone", alone),
    row("-map", "Map of arrays", map),
    row("", "`rolling`", velarium, { versus: to("-map", goals.all) }),
    row("-quantiles", "with two quantiles", () => inVelarium(load, [0.5, 0.99]), {
      versus: to("-map", goals.quantiles),
      maxRepeats: 1,
    }),
    row("-stored", "with storage", () => inFolder((dir) => inVelarium(load, undefined, dir)), {
      versus: to("", [2]),
      maxRepeats: 1,
    }),
    row("-main-pace", "main thread, the pace alone", alone, { figure: "main" }),
    row("-main-map", "main thread, Map of arrays", map, { figure: "main" }),
    row("-main", "main thread, `rolling`", velarium, {
      figure: "main",
      versus: to("-main-map", goals.main, "-main-pace"),
    }),
  ];
}

const BUSY = { all: [2, 1], main: [0.5, 0.2], quantiles: [3, 1.5] } satisfies Record<string, Goal>;

export default {
  title: "At a service's pace",
  note:
    "A few points each millisecond, each for a random key that is looked up, into two-second " +
    "windows that are full and expiring. The figures are the share of a core that all threads " +
    "use, or of its time that the main thread is busy. Ratios leave out the cost of the pace.",
  rows: [
    ...rows("5k", { perSecond: 5000, keys: 1000 }, { all: [3, 1.5] }),
    ...rows("50k", { perSecond: 50_000, keys: 1000 }, BUSY),
    ...rows("200k", { perSecond: 200_000, keys: 10_000 }, BUSY),
  ],
} satisfies Suite;

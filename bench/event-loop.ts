import { monitorEventLoopDelay } from "node:perf_hooks";
import { setTimeout as sleep } from "node:timers/promises";
import {
  type QuantileWindow,
  SelectingWindow,
  SortedWindow,
} from "./contenders/quantile-windows.js";
import { openRig, push } from "./contenders/velarium.js";
import { Feed } from "./harness/feed.js";
import type { Row, Sample, Suite } from "./harness/suite.js";

const LOAD = { series: 10, window: 100_000 };
const BURST_ROUNDS = 1000;
const PERIOD_MS = 50;
const WARM_UP_BURSTS = 4;
const TIMED_BURSTS = 16;

/** `burst` writes so many rounds, and adds up the quantiles that it then reads. */
async function delayUnder(burst: (rounds: number) => number | Promise<number>): Promise<Sample> {
  for (let count = 0; count < WARM_UP_BURSTS; count++) await burst(BURST_ROUNDS);
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  const began = performance.now();
  let total = 0;
  for (let count = 1; count <= TIMED_BURSTS; count++) {
    await sleep(Math.max(1, began + count * PERIOD_MS - performance.now()));
    total += await burst(BURST_ROUNDS);
  }
  // The last stall is recorded only when the monitor's timer runs again.
  await sleep(2);
  delay.disable();
  return { value: delay.percentile(99) / 1e6, result: { total } };
}

async function inThread(create: (size: number) => QuantileWindow): Promise<Sample> {
  const feed = new Feed(LOAD);
  const windows = feed.keys.map(() => create(feed.window));
  const add = (series: number, value: number) => windows[series].add(value);
  feed.play(feed.window, add);
  const sample = await delayUnder((rounds) => {
    feed.play(rounds, add);
    return windows
      .map((window) => window.quantiles())
      .reduce((sum, { p50, p99 }) => sum + p50 + p99, 0);
  });
  await feed.check((series) => windows[series].quantiles(), ["p50", "p99"]);
  return sample;
}

async function inVelarium(): Promise<Sample> {
  const rig = await openRig({ ...LOAD, quantiles: true });
  const write = push(rig);
  const sample = await delayUnder(async (rounds) => {
    await write(rounds);
    await rig.runtime.flush();
    return rig.clients
      .map((client) => client.stats().quantiles)
      .reduce((sum, quantiles) => sum + (quantiles[0.5] ?? NaN) + (quantiles[0.99] ?? NaN), 0);
  });
  await rig.finish();
  return sample;
}

function row(id: string, label: string, measure: Row["measure"]): Row {
  return { id, label, unit: "ms", measure, maxRepeats: 3, agreesWith: "delay-select" };
}

export default {
  title: "Event-loop delay under a heavy job",
  note:
    "Ten windows of 100,000. Every 50 ms, 10,000 points arrive and two exact quantiles of each " +
    "window are read. The 99th percentile of the gaps of a 1 ms timer, so 1 ms is the floor.",
  rows: [
    row("delay-select", "in-thread ring, quickselect on read", () =>
      inThread((size) => new SelectingWindow(size)),
    ),
    row("delay-sorted", "in-thread denque and sorted blocks", () =>
      inThread((size) => new SortedWindow(size)),
    ),
    {
      ...row("delay-push", "Velarium", inVelarium),
      versus: [{ row: "delay-select" }, { row: "delay-sorted" }],
    },
  ],
} satisfies Suite;

import { buckets, rolling, start } from "velarium";
import sums from "./contenders/sums.js";
import { checkResult } from "./harness/check.js";
import { Feed, type Load } from "./harness/feed.js";
import type { Result, Row, Sample, Suite } from "./harness/suite.js";
import { unitsPerSecond } from "./harness/timing.js";

type Extra = "plain" | "weighted" | "compute";

interface Pushes {
  push(value: number, time: number, weight?: number): boolean;
}

const IN_BARS = ["increase", "rate", "timeWeightedMean"] as const;
const BAR_MS = 1000;
const HALF = { atLeast: 0.5 };

const weightAt = (time: number): number => 1 + (time & 255);
const total = (terms: number[]): number => terms.reduce((sum, term) => sum + term, 0);

function numbersIn(view: object): Result {
  return Object.fromEntries(Object.entries(view).filter(([, field]) => typeof field === "number"));
}

/** Fills the windows, then gives points per second. */
async function rate(
  feed: Feed,
  runtime: { drain(): Promise<void>; flush(): Promise<void> },
  clients: Pushes[],
  weighted = false,
): Promise<number> {
  async function advance(rounds: number): Promise<void> {
    const { values } = feed;
    for (const end = feed.rounds + rounds; feed.rounds < end; feed.rounds++) {
      const time = feed.rounds;
      const weight = weighted ? weightAt(time) : undefined;
      for (let series = 0, at = feed.offset(time); series < clients.length; series++, at++) {
        if (!clients[series].push(values[at], time, weight)) await runtime.drain();
      }
    }
  }
  await advance(feed.window);
  await runtime.flush();
  return feed.series * (await unitsPerSecond({ advance, settle: () => runtime.flush() }));
}

/** The figures of the first series over the times from `from` up to `to`, in the obvious way. */
function recompute(feed: Feed, extra: Extra, from: number, to: number): Result {
  const times = Array.from({ length: to - from }, (_, index) => from + index);
  const valueAt = (time: number): number => feed.value(0, time);
  const sum = total(times.map(valueAt));
  if (extra === "plain") return { sum };
  if (extra === "weighted") {
    const weight = total(times.map(weightAt));
    const weightedMean = total(times.map((time) => valueAt(time) * weightAt(time))) / weight;
    return { sum, weight, weightedMean };
  }
  const stepAt = (time: number): number =>
    valueAt(time) - (valueAt(time) < valueAt(time - 1) ? 0 : valueAt(time - 1));
  const increase = total(times.map(stepAt));
  return { sum, increase, rate: (1000 * increase) / times.length };
}

async function windowRate(extra: Extra, load: Partial<Load>): Promise<Sample> {
  const feed = new Feed(load);
  const weighted = extra === "weighted";
  const compute = extra === "compute" ? [...IN_BARS, "slope" as const] : [];
  const price = rolling({ duration: feed.window, clock: "event", weighted, compute });
  const runtime = await start({ price }, { workers: 1 });
  const clients = feed.keys.map((key) => runtime.client("price", key));
  const value = await rate(feed, runtime, clients, weighted);
  const expected = recompute(feed, extra, feed.rounds - feed.window, feed.rounds);
  checkResult("the window", numbersIn(clients[0].stats()), expected);
  await runtime.close();
  return { value };
}

async function barRate(extra: Extra): Promise<Sample> {
  const feed = new Feed({ window: 2 * BAR_MS });
  const weighted = extra === "weighted";
  const compute = extra === "compute" ? IN_BARS : [];
  const bars = buckets({ every: BAR_MS, keep: 10, clock: "event", weighted, compute });
  const runtime = await start({ bars }, { workers: 1 });
  const clients = feed.keys.map((key) => runtime.client("bars", key));
  const value = await rate(feed, runtime, clients, weighted);
  const [bar] = clients[0].recent(1);
  checkResult("the last bar", numbersIn(bar), recompute(feed, extra, bar.start, bar.end));
  await runtime.close();
  return { value };
}

async function sumRate(window: number): Promise<Sample> {
  const feed = new Feed({ series: 1, window });
  const runtime = await start(sums, { workers: 1, bindings: { size: window } });
  const client = runtime.client("sum");
  const value = await rate(feed, runtime, [client]);
  checkResult("the aggregate", { sum: client.aggregate() }, { sum: total(feed.held(0)) });
  await runtime.close();
  return { value };
}

function withAndWithout(
  id: string,
  label: string,
  measure: (extra: Extra) => Promise<Sample>,
): Row[] {
  const labels = {
    plain: label,
    weighted: "the same, `weighted`",
    compute: "the same, all of `compute`",
  };
  return (["plain", "weighted", "compute"] as const).map((extra) => ({
    id: `${id}-${extra}`,
    label: labels[extra],
    unit: "points/s",
    measure: () => measure(extra),
    versus: extra === "plain" ? [] : [{ row: `${id}-plain`, target: HALF }],
  }));
}

export default {
  title: "Weights, counter figures and aggregates",
  note: "One worker, and the event clock.",
  rows: [
    ...withAndWithout("figures", "100 windows of 1,000", (extra) => windowRate(extra, {})),
    // No batch turns these over, so each point is summed as it comes and again as it leaves.
    ...withAndWithout("figures-long", "10 windows of 100,000", (extra) =>
      windowRate(extra, { series: 10, window: 100_000 }),
    ),
    ...withAndWithout("figures-bars", "100 series of bars of 1,000", barRate),
    {
      id: "aggregate-100",
      label: "a user's sum over 100",
      unit: "values/s",
      measure: () => sumRate(100),
    },
    {
      id: "aggregate-100000",
      label: "a user's sum over 100,000",
      unit: "values/s",
      measure: () => sumRate(100_000),
      versus: [{ row: "aggregate-100", target: HALF }],
    },
  ],
} satisfies Suite;

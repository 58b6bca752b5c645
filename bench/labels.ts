import { rolling, start } from "velarium";
import { checkResult } from "./harness/check.js";
import { lacksThreadClock, longestTurnMs, threadCpuMs } from "./harness/meters.js";
import { grouped, scaled } from "./harness/scale.js";
import { quantile } from "./harness/statistics.js";
import type { Sample, Suite } from "./harness/suite.js";
import { unitsPerSecond } from "./harness/timing.js";

const PUSHED_KEYS = 1000;
const RANKED_KEYS = scaled(100_000);
const FEW_KEYS = scaled(10_000);
const MANY_KEYS = scaled(1_000_000);
const POOLED_KEYS = scaled(1000);
const POOLED_WINDOW = 1000;
const MATCHES = 100;
const REGIONS = ["eu-west", "eu-north", "us-east", "ap-south"];

const SERIES = {
  labelled: rolling({ size: 20, labels: ["region", "route"] }),
  keyed: rolling({ size: 20 }),
  long: rolling({ size: POOLED_WINDOW, labels: ["region", "route"] }),
};

const open = () => start(SERIES, { workers: 1, maxActors: MANY_KEYS + MATCHES });

/** Spread evenly over [0, 1), and different for each number. */
const valueOf = (number: number): number => (number * 0.618_033_988_749_895) % 1;

async function medianMs(runs: number, work: () => unknown): Promise<number> {
  const times = new Float64Array(runs);
  for (let run = -Math.ceil(runs / 2); run < runs; run++) {
    const began = performance.now();
    await work();
    if (run >= 0) times[run] = performance.now() - began;
  }
  return quantile(times, 0.5);
}

/** The string keys are made beforehand, so that row pays for no joining. */
async function pushCost(by: "labels" | "key"): Promise<Sample> {
  const runtime = await open();
  const routes = Array.from({ length: PUSHED_KEYS }, (_, at) => `GET /items/${at}`);
  const keys = routes.map((route, at) => [REGIONS[at & 3], route].join(" "));
  let pushed = 0;
  const sweep =
    by === "key"
      ? (): void => {
          for (let at = 0; at < PUSHED_KEYS; at++) runtime.client("keyed", keys[at]).push(at);
        }
      : (): void => {
          for (let at = 0; at < PUSHED_KEYS; at++) {
            runtime.client("labelled", { region: REGIONS[at & 3], route: routes[at] }).push(at);
          }
        };
  const perSecond = await unitsPerSecond({
    advance(sweeps) {
      for (let left = sweeps; left > 0; left--) sweep();
      pushed += sweeps * PUSHED_KEYS;
      return runtime.drain();
    },
    settle: () => runtime.flush(),
  });
  checkResult("the pushes", { accepted: runtime.status().accepted }, { accepted: pushed });
  await runtime.close();
  return { value: 1e9 / (perSecond * PUSHED_KEYS) };
}

/** Every window gets a point before each query, as in a live service. */
async function topTen(by: "select" | "scan"): Promise<Sample> {
  const runtime = await open();
  const keys = Array.from({ length: RANKED_KEYS }, (_, at) => `GET /items/${at}`);
  const scan = (): number[] => {
    const top: number[] = [];
    for (const key of runtime.keys("keyed")) {
      const mean = runtime.client("keyed", key).stats().mean ?? -Infinity;
      if (top.length === 10 && mean <= top[9]) continue;
      top.push(mean);
      top.sort((a, b) => b - a).splice(10);
    }
    return top;
  };
  const select = async (): Promise<number[]> => {
    const rows = await runtime.select("keyed", { orderBy: "mean", order: "desc", limit: 10 });
    return rows.map(({ view }) => view.mean ?? NaN);
  };
  const wallMs = new Float64Array(10);
  const mainMs = new Float64Array(10);
  let top: number[] = [];
  for (let round = -10; round < wallMs.length; round++) {
    keys.forEach((key, at) => runtime.client("keyed", key).push(valueOf(at * (round + 11))));
    await runtime.flush();
    const cpu = threadCpuMs();
    const began = performance.now();
    top = by === "scan" ? scan() : await select();
    if (round < 0) continue;
    wallMs[round] = performance.now() - began;
    mainMs[round] = threadCpuMs() - cpu;
  }
  await runtime.close();
  const result = { total: top.reduce((sum, mean) => sum + mean) };
  return { value: quantile(wallMs, 0.5), figures: { main: quantile(mainMs, 0.5) }, result };
}

async function filterCost(keys: number): Promise<Sample> {
  const runtime = await open();
  const routes = Math.ceil(keys / MATCHES);
  for (let at = 0; at < routes * MATCHES; at++) {
    const labels = { region: `r${Math.floor(at / routes)}`, route: `/${at % routes}` };
    if (!runtime.client("labelled", labels).push(valueOf(at))) await runtime.drain();
  }
  let asked = 0;
  const value = await medianMs(200, async () => {
    const rows = await runtime.select("labelled", { where: { route: `/${asked++ % routes}` } });
    checkResult("the filter", { rows: rows.length }, { rows: MATCHES });
  });
  const turn = await longestTurnMs(async () => {
    await runtime.select("labelled", { orderBy: "max", limit: 10_000 });
    await runtime.summarize("labelled", { groupBy: ["region"], quantiles: [0.5, 0.99] });
  });
  await runtime.close();
  return { value, figures: { turn } };
}

async function pooledP99(by: "summarize" | "sort"): Promise<Sample> {
  const runtime = await open();
  for (let key = 0; key < POOLED_KEYS; key++) {
    const values = new Float64Array(POOLED_WINDOW).map((_, at) => valueOf(key * 1009 + at) ** 4);
    runtime.client("long", { region: REGIONS[key & 3], route: `/${key}` }).pushMany(values);
  }
  const sort = async (): Promise<number> => {
    const asked = runtime.keys("long").map((key) => runtime.client("long", key).values());
    const values = new Float64Array(POOLED_KEYS * POOLED_WINDOW);
    let length = 0;
    for (const points of await Promise.all(asked)) {
      for (const { value } of points) values[length++] = value;
    }
    values.sort();
    const rank = 0.99 * (length - 1);
    const below = Math.floor(rank);
    return values[below] + (rank - below) * (values[below + 1] - values[below]);
  };
  const summarize = async (): Promise<number> =>
    (await runtime.summarize("long", { quantiles: [0.99] }))[0].quantiles[0.99] ?? NaN;
  let p99 = NaN;
  const value = await medianMs(5, async () => (p99 = await (by === "sort" ? sort : summarize)()));
  await runtime.close();
  return { value, result: { p99 } };
}

const scanned = () => topTen("scan");
const selected = () => topTen("select");
const amongMany = () => filterCost(MANY_KEYS);
const slow = { unit: "ms", maxRepeats: 3, unavailable: lacksThreadClock } as const;

export default {
  title: "Labels and queries across keys",
  note: "One worker. A push includes `client()`, and lasts until it is applied.",
  rows: [
    { id: "push-key", label: "push by a string key", unit: "ns", measure: () => pushCost("key") },
    {
      id: "push-labels",
      label: "push by two labels",
      unit: "ns",
      measure: () => pushCost("labels"),
      versus: [{ row: "push-key", target: { atMost: 2 } }],
    },
    {
      ...slow,
      id: "top-scan",
      label: `top ten of ${grouped(RANKED_KEYS)} keys, by a scan on the main thread`,
      measure: scanned,
    },
    {
      ...slow,
      id: "top-select",
      label: "the same by `select`",
      measure: selected,
      agreesWith: "top-scan",
      versus: [{ row: "top-scan", target: { below: 1 } }],
    },
    {
      ...slow,
      id: "top-select-main",
      label: "its time on the main thread",
      measure: selected,
      figure: "main",
      versus: [{ row: "top-scan", target: { atMost: 0.05 } }],
    },
    {
      ...slow,
      id: "filter-few",
      label: `\`select\` of ${MATCHES} keys by a label, among ${grouped(FEW_KEYS)}`,
      measure: () => filterCost(FEW_KEYS),
    },
    {
      ...slow,
      id: "filter-many",
      label: `the same among ${grouped(MANY_KEYS)}`,
      measure: amongMany,
      maxRepeats: 1,
      versus: [{ row: "filter-few", target: { atMost: 3 } }],
    },
    {
      ...slow,
      id: "query-turn",
      label: "longest turn of the main thread in queries over all those",
      measure: amongMany,
      maxRepeats: 1,
      figure: "turn",
      target: { atMost: 10 },
    },
    {
      ...slow,
      id: "p99-sort",
      label: `p99 of ${grouped(POOLED_KEYS * POOLED_WINDOW)} points, fetched and sorted`,
      measure: () => pooledP99("sort"),
    },
    {
      ...slow,
      id: "p99-pooled",
      label: "the same by `summarize`",
      measure: () => pooledP99("summarize"),
      agreesWith: "p99-sort",
      versus: [{ row: "p99-sort", target: { atMost: 0.2 } }],
    },
  ],
} satisfies Suite;

import { setTimeout as sleep } from "node:timers/promises";
import { type RuntimeOf, start } from "velarium";
import { awaitedRate } from "./contenders/awaited.js";
import chains, { midOf, type Quote } from "./contenders/chains.js";
import { checkResult } from "./harness/check.js";
import { Feed, type Reading } from "./harness/feed.js";
import { cpuMs, lacksThreadClock, threadCpuMs } from "./harness/meters.js";
import { grouped, scaled } from "./harness/scale.js";
import { quantile } from "./harness/statistics.js";
import type { Sample, Suite } from "./harness/suite.js";
import { SLOW_CALLS, unitsPerSecond } from "./harness/timing.js";

type Chains = RuntimeOf<typeof chains>;
type Window = "lone" | "source" | "first" | "second" | "watched";

const COSTED_ROUNDS = scaled(100_000);
const QUIET_ALERTS = scaled(100_000);
const IDLE_SECONDS = 11;
const TICKS_IN_FLIGHT = 1000;

const open = (): Promise<Chains> => start(chains, { workers: 1 });
const quoteAround = (mid: number): Quote => ({ bid: mid - 0.01, ask: mid + 0.01 });

function pusher(runtime: Chains, feed: Feed, name: "lone" | "source" | "watched") {
  const clients = feed.keys.map((key) => runtime.client(name, key));
  return async (rounds: number): Promise<void> => {
    const { values } = feed;
    for (const end = feed.rounds + rounds; feed.rounds < end; feed.rounds++) {
      const time = feed.rounds;
      for (let series = 0, at = feed.offset(time); series < clients.length; series++, at++) {
        if (!clients[series].push(values[at], time)) await runtime.drain();
      }
    }
  };
}

async function checkWindows(runtime: Chains, feed: Feed, names: Window[]): Promise<void> {
  for (const name of names) {
    await feed.check((series): Reading => {
      const { accepted, count, mean, variance, min, max } = runtime
        .client(name, feed.keys[series])
        .stats();
      return { accepted, count, mean, variance, min, max };
    });
  }
}

/** CPU time for a point, of all threads and of the main one. */
async function pushCost(root: "lone" | "source", followers: Window[]): Promise<Sample> {
  const [runtime, feed] = [await open(), new Feed()];
  const advance = pusher(runtime, feed, root);
  await unitsPerSecond({ advance, settle: () => runtime.flush() });
  const [all, main] = [cpuMs(), threadCpuMs()];
  await advance(COSTED_ROUNDS);
  await runtime.flush();
  const perPoint = 1e6 / (COSTED_ROUNDS * feed.series);
  const sample = {
    value: (cpuMs() - all) * perPoint,
    figures: { main: (threadCpuMs() - main) * perPoint },
  };
  await checkWindows(runtime, feed, [root, ...followers]);
  await runtime.close();
  return sample;
}

async function alertRate(): Promise<Sample> {
  const [runtime, feed] = [await open(), new Feed()];
  let fired = 0;
  runtime.on("alert", ({ state }) => (fired += state === "firing" ? 1 : -1));
  const advance = pusher(runtime, feed, "watched");
  await advance(feed.window);
  const rounds = await unitsPerSecond({ advance, settle: () => runtime.flush() }, SLOW_CALLS);
  await checkWindows(runtime, feed, ["watched"]);
  for (const key of feed.keys) runtime.client("watched", key).push(1e6);
  await runtime.flush();
  checkResult("the alerts", { fired }, { fired: feed.series });
  await runtime.close();
  return { value: feed.series * rounds };
}

async function checkMarket(runtime: Chains, feed: Feed, suffix: "" | "Apart"): Promise<void> {
  const key = feed.keys[0];
  const counted = async (name: "seconds" | "minutes"): Promise<number> => {
    const bars = runtime.client(`${name}${suffix}`, key);
    await bars.closeBars();
    return bars.recent().reduce((sum, { count }) => sum + count, 0);
  };
  await runtime.flush();
  const { rounds } = feed;
  const minute = runtime.client(`minute${suffix}`, key).stats().accepted;
  checkResult(
    "the market",
    { minute, seconds: await counted("seconds"), minutes: await counted("minutes") },
    { minute: rounds, seconds: rounds, minutes: rounds },
  );
  await runtime.close();
}

async function awaitedMarket(inFlight: number): Promise<Sample> {
  const [runtime, feed] = [await open(), new Feed()];
  const value = await awaitedRate(feed, inFlight, async (series, mid) => {
    const [key, quote] = [feed.keys[series], quoteAround(mid)];
    const { accepted } = await runtime.client("quotesApart", key).put("quote", quote);
    if (!accepted) return;
    runtime.client("minuteApart", key).push(midOf(quote));
    runtime.client("secondsApart", key).push(midOf(quote));
    runtime.client("minutesApart", key).push(midOf(quote));
  });
  await checkMarket(runtime, feed, "Apart");
  return { value };
}

async function chainedMarket(): Promise<Sample> {
  const [runtime, feed] = [await open(), new Feed()];
  const tick = (series: number, mid: number): void => {
    runtime.client("quotes", feed.keys[series]).push("quote", quoteAround(mid));
  };
  const advance = (rounds: number): Promise<void> => {
    feed.play(rounds, tick);
    return runtime.drain();
  };
  const rounds = await unitsPerSecond({ advance, settle: () => runtime.flush() }, SLOW_CALLS);
  await checkMarket(runtime, feed, "");
  return { value: feed.series * rounds };
}

async function quietAlerts(): Promise<Sample> {
  const runtime = await open();
  for (let key = 0; key < QUIET_ALERTS; key++) {
    if (!runtime.client("sensor", `${key}`).push(key)) await runtime.drain();
  }
  await runtime.flush();
  // Creating the keys leaves a few bursts of work behind, so this takes the median second.
  const shares = new Float64Array(IDLE_SECONDS);
  for (let second = 0; second < IDLE_SECONDS; second++) {
    const [cpu, began] = [cpuMs(), performance.now()];
    await sleep(1000);
    shares[second] = (100 * (cpuMs() - cpu)) / (performance.now() - began);
  }
  const value = quantile(shares, 0.5);
  const { length: quiet } = await runtime.select("silent", { having: { state: "inactive" } });
  checkResult("the alerts", { quiet }, { quiet: QUIET_ALERTS });
  await runtime.close();
  return { value };
}

const lone = () => pushCost("lone", []);
const followed = () => pushCost("source", ["first", "second"]);
const cost = { unit: "ns", unavailable: lacksThreadClock } as const;

export default {
  title: "Flows and alerts",
  note:
    "100 keys, windows of 1,000 and one worker, unless said. The market is a Vela of quotes, a " +
    "one-minute window and two sizes of bars.",
  rows: [
    {
      ...cost,
      id: "flow-lone",
      label: "CPU for a `push` into a window, all threads",
      measure: lone,
    },
    {
      ...cost,
      id: "flow-followed",
      label: "the same with two followers",
      measure: followed,
      versus: [{ row: "flow-lone", target: { atMost: 3 } }],
    },
    {
      ...cost,
      id: "flow-lone-main",
      label: "the main thread's part, alone",
      measure: lone,
      figure: "main",
    },
    {
      ...cost,
      id: "flow-followed-main",
      label: "the same with two followers",
      measure: followed,
      figure: "main",
      // It is the same code, so the margin is for noise.
      versus: [{ row: "flow-lone-main", target: { atMost: 1.15 } }],
    },
    {
      id: "market-awaited",
      label: `market: await each quote, ${grouped(TICKS_IN_FLIGHT)} in flight, and push it on`,
      unit: "ticks/s",
      measure: () => awaitedMarket(TICKS_IN_FLIGHT),
      maxRepeats: 3,
    },
    {
      id: "market-serial",
      label: "the same, one at a time",
      unit: "ticks/s",
      measure: () => awaitedMarket(1),
      maxRepeats: 3,
    },
    {
      id: "market-chain",
      label: "market: one push into a chain",
      unit: "ticks/s",
      measure: chainedMarket,
      maxRepeats: 3,
      versus: [{ row: "market-awaited", target: { atLeast: 5 } }, { row: "market-serial" }],
    },
    {
      id: "alert-each-point",
      label: "an alert on every point of a window",
      unit: "points/s",
      measure: alertRate,
      maxRepeats: 3,
      versus: [{ row: "post-message", target: { atLeast: 2 } }],
    },
    {
      id: "alert-idle",
      label: `${grouped(QUIET_ALERTS)} quiet \`silentFor\` alerts, share of a core in the median second`,
      unit: "%",
      measure: quietAlerts,
      maxRepeats: 1,
      target: { below: 1 },
    },
  ],
} satisfies Suite;

import { history, start } from "velarium";
import quotes from "./contenders/quotes.js";
import { postObjectsRate } from "./contenders/threads.js";
import { checkTrades, trade, type Trade } from "./contenders/trade.js";
import { Feed, recompute } from "./harness/feed.js";
import type { Sample, Suite } from "./harness/suite.js";
import { unitsPerSecond } from "./harness/timing.js";

/** Fills the windows, then gives values per second. */
async function rate(
  feed: Feed,
  runtime: { drain(): Promise<void>; flush(): Promise<void> },
  push: (series: number, value: number, round: number) => boolean,
): Promise<number> {
  async function advance(rounds: number): Promise<void> {
    for (const end = feed.rounds + rounds; feed.rounds < end; feed.rounds++) {
      const offset = feed.offset(feed.rounds);
      for (let series = 0; series < feed.series; series++) {
        if (!push(series, feed.values[offset + series], feed.rounds)) await runtime.drain();
      }
    }
  }
  await advance(feed.window);
  await runtime.flush();
  return feed.series * (await unitsPerSecond({ advance, settle: () => runtime.flush() }));
}

async function historyRate(): Promise<Sample> {
  const feed = new Feed();
  const runtime = await start({ trades: history<Trade>({ size: feed.window }) }, { workers: 1 });
  const clients = feed.keys.map((key) => runtime.client("trades", key));
  const value = await rate(feed, runtime, (series, price, id) =>
    clients[series].push(trade(series, price, id)),
  );
  await checkTrades(feed, async (series) => (await clients[series].values()).map((at) => at.value));
  await runtime.close();
  return { value };
}

async function velaRate(limit: number): Promise<Sample> {
  const feed = new Feed({ window: limit });
  const runtime = await start(quotes, { workers: 1, bindings: { limit } });
  const clients = feed.keys.map((key) => runtime.client("quote", key));
  const value = await rate(feed, runtime, (series, bid) => clients[series].push("bid", bid));
  await feed.check(async (series) => ({
    ...recompute(await clients[series].values("bid")),
    accepted: runtime.status().accepted / feed.series,
  }));
  await runtime.close();
  return { value };
}

export default {
  title: "History and Vela actors",
  note: "100 actors on one worker. The Vela has a validator and a threshold, which every value passes.",
  rows: [
    {
      id: "post-objects",
      label: "one `postMessage` per small object",
      unit: "values/s",
      measure: postObjectsRate,
    },
    {
      id: "history",
      label: "the same objects into `history`",
      unit: "values/s",
      measure: historyRate,
      versus: [{ row: "post-objects", target: { atLeast: 2 } }],
    },
    {
      id: "vela-5",
      label: "numeric Vela, limit 5",
      unit: "values/s",
      measure: () => velaRate(5),
      versus: [{ row: "post-message", target: { atLeast: 10 } }],
    },
    {
      id: "vela-1000",
      label: "numeric Vela, limit 1,000",
      unit: "values/s",
      measure: () => velaRate(1000),
      versus: [{ row: "vela-5", target: { atLeast: 0.5 } }],
    },
  ],
} satisfies Suite;

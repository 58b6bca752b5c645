/** The small object of the `history` rows. */
import { type Feed, type Reading, recompute } from "../harness/feed.js";

export interface Trade {
  id: number;
  market: number;
  price: number;
  side: "buy" | "sell";
}

export function trade(market: number, price: number, id: number): Trade {
  return { id, market, price, side: id % 2 === 0 ? "buy" : "sell" };
}

/** Checks that a contender's windows hold the feed's last trades, in any order. */
export function checkTrades(feed: Feed, held: (series: number) => Promise<Trade[]>): Promise<void> {
  return feed.check(async (series): Promise<Reading> => {
    const trades = await held(series);
    const accepted = 1 + Math.max(...trades.map(({ id }) => id));
    return { ...recompute(trades.map(({ price }) => price)), accepted };
  });
}

// What the page shows. Every read is synchronous, so it goes on while a worker is dead.
import type { Market } from "./series.js";

/** Starts to note the market's events, and returns the function that takes a snapshot. */
export function viewOf(market: Market): () => object {
  const rejections: object[] = [];
  const crashes: { time: number; worker: number }[] = [];
  const breakouts: { time: number; symbol: string }[] = [];
  market.on("alert", ({ state, time, key }) => {
    if (state === "firing") breakouts.unshift({ time, symbol: key });
    breakouts.splice(50);
  });
  market.on("rejected", ({ time, key, value, reason }) => {
    rejections.unshift({ time, symbol: key, quote: value, reason });
    rejections.splice(10);
  });
  market.on("crash", ({ worker }) => {
    crashes.unshift({ time: Date.now(), worker });
    crashes.splice(50);
  });

  function symbolView(symbol: string): object {
    const bars = market.client("bars", symbol);
    // In this order, a bar that closes between the two reads is seen twice rather than missed.
    const open = bars.current();
    const closed = bars.recent().reverse();
    return {
      symbol,
      quote: market.client("quotes", symbol).latest("quote"),
      stats: market.client("minute", symbol).stats(),
      alert: market.client("breakout", symbol).latest(),
      breakouts: breakouts.filter((each) => each.symbol === symbol).map(({ time }) => time),
      bars: open && !closed.some(({ start }) => start === open.start) ? [...closed, open] : closed,
    };
  }

  return () => ({
    now: Date.now(),
    symbols: market.keys("bars").sort().map(symbolView),
    status: market.status(),
    rejections,
    crashes,
  });
}

// Generated quotes, validated and charted live. Run with `npm run example:market`.
import { start } from "velarium";
import { WebSocket } from "ws";
import { portFromEnvironment, stopRequested } from "../support.js";
import { startFeed, type Tick } from "./feed.js";
import series, { midOf } from "./series.js";
import { servePage } from "./server.js";

const port = portFromEnvironment(3000);
const stopped = stopRequested();

// No limit on restarts, however often the page's button is pressed.
await using market = await start(series, { workers: 2, supervision: { maxRestarts: Infinity } });
using page = await servePage(market, port);
using feed = await startFeed();

async function onTick({ symbol, ...quote }: Tick): Promise<void> {
  const { accepted } = await market.client("quotes", symbol).put("quote", quote);
  if (!accepted) return;
  market.client("minute", symbol).push(midOf(quote));
  market.client("bars", symbol).push(midOf(quote));
}

const inFlight = new Set<Promise<void>>();
const socket = new WebSocket(feed.url).on("error", console.error);
socket.on("message", (data: Buffer) => {
  const handled = onTick(JSON.parse(data.toString()) as Tick)
    .catch(console.error)
    .finally(() => inFlight.delete(handled));
  inFlight.add(handled);
});

console.log(`Generated quotes come from ${feed.url}\nOpen ${page.url}`);
await stopped;

// Finishes the ticks already taken. Then `using` closes the feed, the page and the runtime.
socket.removeAllListeners("message");
await Promise.all(inFlight);
console.log(`Stopping after ${market.status().accepted} accepted values.`);

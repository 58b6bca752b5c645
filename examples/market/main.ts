// Generated quotes, validated and charted live. Run with `npm run example:market`.
import { start } from "velarium";
import { WebSocket } from "ws";
import { portFromEnvironment, stopRequested } from "../support.js";
import { startFeed, type Tick } from "./feed.js";
import series from "./series.js";
import { servePage } from "./server.js";

const port = portFromEnvironment(3000);
const stopped = stopRequested();

// No limit on restarts, however often the page's button is pressed.
await using market = await start(series, { workers: 2, supervision: { maxRestarts: Infinity } });
using page = await servePage(market, port);
using feed = await startFeed();

const socket = new WebSocket(feed.url).on("error", console.error);
socket.on("message", (data: Buffer) => {
  const { symbol, ...quote } = JSON.parse(data.toString()) as Tick;
  market.client("quotes", symbol).push("quote", quote);
});

console.log(`Generated quotes come from ${feed.url}\nOpen ${page.url}`);
await stopped;

// Finishes the ticks already taken. Then `using` closes the feed, the page and the runtime.
socket.removeAllListeners("message");
await market.flush();
console.log(`Stopping after ${market.status().accepted} accepted values.`);

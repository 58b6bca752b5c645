// Stands in for an exchange: a WebSocket server on loopback that sends generated quotes.
import { once } from "node:events";
import type { AddressInfo } from "node:net";
import { WebSocketServer } from "ws";
import type { Quote } from "./series.js";

export interface Tick extends Quote {
  symbol: string;
}

const OPENING_PRICES = { ALFA: 100, BRAVO: 42, TANGO: 250 };
const TICK_MS = 20;
const SHARE_OF_BAD_QUOTES = 0.01;
/** In ticks. A rally is a run of heavy trading in one direction. */
const RALLY = { every: 1100, length: 30 };

const FAULTS: ((quote: Quote) => Quote)[] = [
  ({ bid, ask, size }) => ({ bid: ask, ask: bid, size }), // crossed
  ({ ask, size }) => ({ bid: 0, ask, size }), // one side missing
  ({ bid, ask, size }) => ({ bid: bid * 10, ask: ask * 10, size }), // a slipped decimal point
];

/** Endless quotes on a random walk. The first few are good, to give the threshold its range. */
function* quotesFrom(price: number, firstRally: number): Generator<Quote, never> {
  for (let count = 0; ; count++) {
    const sinceFirst = count - firstRally;
    const rallies = sinceFirst >= 0 && sinceFirst % RALLY.every < RALLY.length;
    const drift = rallies ? 0.0004 * (-1) ** Math.floor(sinceFirst / RALLY.every) : 0;
    price *= 1 + drift + (Math.random() - 0.5) * 0.0006;
    const size = Math.ceil(Math.random() ** 3 * (rallies ? 150 : 50));
    const quote = { bid: price * 0.9998, ask: price * 1.0002, size };
    const isBad = count >= 5 && Math.random() < SHARE_OF_BAD_QUOTES;
    yield isBad ? FAULTS[Math.floor(Math.random() * FAULTS.length)](quote) : quote;
  }
}

export async function startFeed(): Promise<{ url: string } & Disposable> {
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0 });
  server.on("connection", (socket) => {
    const walks = Object.entries(OPENING_PRICES).map(([symbol, price], index) => {
      return { symbol, quotes: quotesFrom(price, 150 + 350 * index) };
    });
    const timer = setInterval(() => {
      for (const { symbol, quotes } of walks) {
        socket.send(JSON.stringify({ symbol, ...quotes.next().value } satisfies Tick));
      }
    }, TICK_MS);
    socket.on("close", () => clearInterval(timer)).on("error", () => socket.terminate());
  });
  await once(server, "listening");
  return {
    url: `ws://127.0.0.1:${(server.address() as AddressInfo).port}`,
    [Symbol.dispose]() {
      for (const socket of server.clients) socket.terminate();
      server.close();
    },
  };
}

// Two nodes share eight symbols. One is killed in mid-stream, and the other takes over.
import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { connect } from "velarium/cluster";
import { startRedis } from "./redis.js";
import series from "./series.js";

const SYMBOLS = ["AUD", "CAD", "CHF", "EUR", "GBP", "JPY", "NOK", "SEK"];

for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(130));
const redis = await startRedis();

async function startNode(name: string): Promise<ChildProcess> {
  console.log(`Starting node ${name}`);
  const child = fork(new URL("node.ts", import.meta.url), [name, redis]);
  process.on("exit", () => child.kill("SIGKILL"));
  await once(child, "message");
  return child;
}

const a = await startNode("A");
const b = await startNode("B");
const handle = await connect(series, { redis, namespace: "market" });

let sent = 0;
async function trade(rounds: number): Promise<void> {
  for (let round = 0; round < rounds; round++) {
    for (const symbol of SYMBOLS) {
      handle.client("price", symbol).push(100 + Math.random());
      if (!handle.client("volume", symbol).send.add(1)) await handle.drain();
      sent++;
    }
    await setTimeout(2);
  }
}

async function report(): Promise<void> {
  let [prices, volume] = [0, 0];
  for (const symbol of SYMBOLS) {
    prices += (await handle.client("price", symbol).stats()).accepted;
    volume += (await handle.client("volume", symbol).latest()) ?? 0;
  }
  console.log(`Sent ${sent} trades; the cluster has ${prices} prices and a volume of ${volume}`);
}

await trade(250);
await report();

console.log("Killing node A with SIGKILL, and trading on");
a.kill("SIGKILL");
const killedAt = performance.now();
await trade(100);
await report();
console.log(`Every key answered ${Math.round(performance.now() - killedAt)} ms after the kill`);

await handle.close();
b.disconnect();

/** The usual ways to hand a point to a worker thread: `postMessage`, comlink and piscina. */
import { once } from "node:events";
import { MessageChannel, Worker } from "node:worker_threads";
import { wrap } from "comlink";
import { Piscina } from "piscina";
import { Feed, type Reading } from "../harness/feed.js";
import type { Sample } from "../harness/suite.js";
import { unitsPerSecond } from "../harness/timing.js";
import { awaitedRate } from "./awaited.js";
import { checkTrades, trade, type Trade } from "./trade.js";
import type { PointMessage, Role, Service } from "./worker.js";

const WORKER = new URL("./worker.js", import.meta.url);

/** The worker fills its own windows, which would take seconds point by point. */
function feedAfterFilling(): Feed {
  const feed = new Feed();
  feed.rounds = feed.window;
  return feed;
}

/** Messages keep their order, so the answer also says that all before it are applied. */
async function ask<Answer>(worker: Worker, series: number): Promise<Answer> {
  worker.postMessage(series);
  const [answer] = (await once(worker, "message")) as [Answer];
  return answer;
}

/** A ready worker that takes one message for each point. */
export async function openMessaging() {
  const feed = feedAfterFilling();
  const progress = new Int32Array(new SharedArrayBuffer(4));
  const worker = new Worker(WORKER, { workerData: { role: "points", progress } satisfies Role });
  await ask(worker, 0);
  return {
    feed,
    send: (series: number, value: number, time: number) =>
      worker.postMessage([series, value, time] satisfies PointMessage),
    applied: () => Atomics.load(progress, 0),
    settle: () => ask(worker, 0),
    async finish() {
      await feed.check((series) => ask<Reading>(worker, series));
      await worker.terminate();
    },
  };
}

export async function postMessageRate(): Promise<Sample> {
  const messaging = await openMessaging();
  const { feed, send, settle } = messaging;
  const rounds = await unitsPerSecond({ advance: (count) => feed.play(count, send), settle });
  await messaging.finish();
  return { value: feed.series * rounds };
}

export async function postObjectsRate(): Promise<Sample> {
  const feed = new Feed();
  const worker = new Worker(WORKER, { workerData: { role: "objects" } satisfies Role });
  const send = (series: number, price: number, id: number) =>
    worker.postMessage(trade(series, price, id));
  const job = { advance: (count: number) => feed.play(count, send), settle: () => ask(worker, -1) };
  await job.settle();
  job.advance(feed.window);
  await job.settle();
  const value = feed.series * (await unitsPerSecond(job));
  await checkTrades(feed, (series) => ask<Trade[]>(worker, series));
  await worker.terminate();
  return { value };
}

export async function comlinkRate(inFlight: number): Promise<Sample> {
  const feed = feedAfterFilling();
  const { port1, port2 } = new MessageChannel();
  const workerData: Role = { role: "comlink", port: port2 };
  const worker = new Worker(WORKER, { workerData, transferList: [port2] });
  // Each access to a member of comlink's proxy makes a new proxy, so take them once.
  const { add, read } = wrap<Service>(port1);
  await read(0);
  const value = await awaitedRate(feed, inFlight, add);
  await feed.check(read);
  await worker.terminate();
  return { value };
}

export async function piscinaRate(): Promise<Sample> {
  const feed = feedAfterFilling();
  const inFlight = 1000;
  const pool = new Piscina({
    filename: WORKER.href,
    name: "add",
    minThreads: 1,
    maxThreads: 1,
    concurrentTasksPerWorker: inFlight,
    recordTiming: false,
  });
  const read = (series: number) => pool.run(series, { name: "read" }) as Promise<Reading>;
  await read(0);
  const value = await awaitedRate(feed, inFlight, (...point) => pool.run(point));
  await feed.check(read);
  await pool.destroy();
  return { value };
}

/** Milliseconds from making a pool of one thread until it has answered a trivial task. */
export async function piscinaColdStart(): Promise<Sample> {
  const filename = new URL("./echo.js", import.meta.url).href;
  const began = performance.now();
  const pool = new Piscina({ filename, minThreads: 1, maxThreads: 1 });
  const answer: unknown = await pool.run(1);
  const value = performance.now() - began;
  if (answer !== 1) throw new Error("The thread gave a wrong answer");
  await pool.destroy();
  return { value };
}

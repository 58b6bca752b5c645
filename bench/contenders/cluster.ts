/** The cluster, and the plain way to get points into a Redis stream, each on a server of its own. */
import { setTimeout } from "node:timers/promises";
import { Redis } from "ioredis";
import { rolling, type RollingStats } from "velarium";
import { connect, serve } from "velarium/cluster";
import { checkResult } from "../harness/check.js";
import { Feed, type Reading } from "../harness/feed.js";
import { RedisServer } from "../harness/redis-server.js";
import type { Sample } from "../harness/suite.js";
import { unitsPerSecond } from "../harness/timing.js";

/** Long enough for several checkpoints. */
const PERIODS = { warmUpMs: 500, timedMs: 2000 };
const ROUNDS_PER_PIPELINE = 10;
/** No batch has a key twice, which is the dearest case. */
export const SIZING = { series: 10_000, window: 100, rounds: 400 };

function reading({ accepted, count, mean, variance, min, max }: RollingStats): Reading {
  return { accepted, count, mean, variance, min, max };
}

/** Only appends: nothing reads the stream. Two pipelines are under way at a time. */
export async function xaddRate(): Promise<Sample> {
  const server = await RedisServer.start();
  const redis = new Redis(server.url);
  const feed = new Feed();
  let previous: Promise<unknown> = Promise.resolve();
  async function advance(pipelines: number): Promise<void> {
    for (let sent = 0; sent < pipelines; sent++) {
      const pipeline = redis.pipeline();
      feed.play(ROUNDS_PER_PIPELINE, (series, value, time) => {
        pipeline.xadd("points", "*", "key", feed.keys[series], "value", value, "time", time);
      });
      const next = pipeline.exec();
      await previous;
      previous = next;
    }
  }
  const pipelines = await unitsPerSecond({ advance, settle: () => previous }, PERIODS);
  const entries = await redis.xlen("points");
  checkResult("the stream", { entries }, { entries: feed.rounds * feed.series });
  redis.disconnect();
  await server.stop();
  return { value: pipelines * ROUNDS_PER_PIPELINE * feed.series };
}

export async function clusterRate(): Promise<Sample> {
  const server = await RedisServer.start();
  const feed = new Feed();
  const series = { price: rolling({ size: feed.window }) };
  const options = { redis: server.url, namespace: "bench" };
  const node = await serve(series, { ...options, workers: 1 });
  const handle = await connect(series, options);
  const clients = feed.keys.map((key) => handle.client("price", key));
  async function advance(rounds: number): Promise<void> {
    for (let round = 0; round < rounds; round++) {
      let refusals = 0;
      feed.play(1, (at, value, time) => (refusals += Number(!clients[at].push(value, time))));
      if (refusals > 0) await handle.drain();
    }
  }
  const settle = () => Promise.all(clients.map((client) => client.latest()));
  const value = feed.series * (await unitsPerSecond({ advance, settle }, PERIODS));
  await feed.check(async (at) => reading(await clients[at].stats()));
  await Promise.all([handle.close(), node.close()]);
  await server.stop();
  return { value };
}

/** In nanoseconds, of all threads of this process. */
async function cpuTimeOf(work: () => Promise<void>): Promise<number> {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return 1e3 * (user + system);
}

/** The handle runs first and the node after it, so that the CPU time of each can be told apart. */
export async function clusterCosts(): Promise<Sample> {
  const server = await RedisServer.start({ appendonly: "yes", "auto-aof-rewrite-percentage": 0 });
  const feed = new Feed(SIZING);
  const points = SIZING.rounds * feed.series;
  const series = { price: rolling({ size: feed.window }) };
  const options = { redis: server.url, namespace: "bench", partitions: 16 };
  const handle = await connect(series, { ...options, maxBacklogBytes: 2 ** 30 });
  const clients = feed.keys.map((key) => handle.client("price", key));
  const writing = await cpuTimeOf(async () => {
    while (feed.rounds < SIZING.rounds) {
      feed.play(1, (at, value, time) => clients[at].push(value, time));
      await handle.flush();
    }
  });

  const node = await serve(series, { ...options, workers: 1 });
  const hosting = await cpuTimeOf(async () => {
    while (node.status().accepted < points) await setTimeout(10);
  });
  await feed.check((at) => reading(node.client("price", feed.keys[at]).stats()));

  const redis = new Redis(server.url);
  const info = await redis.info();
  const total = (...fields: string[]): number =>
    fields.reduce((sum, name) => sum + Number(new RegExp(`\n${name}:(.*)`).exec(info)?.[1]), 0);
  const figures = {
    handle: writing / points,
    node: hosting / points,
    redis: (1e9 * total("used_cpu_sys", "used_cpu_user")) / points,
    network: total("total_net_input_bytes", "total_net_output_bytes") / points,
  };
  redis.disconnect();
  await Promise.all([handle.close(), node.close()]);
  await server.stop();
  return { value: figures.handle + figures.node + figures.redis, figures };
}

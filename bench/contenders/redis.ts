/** A private Redis server on loopback, and windows kept in its lists. */
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { Redis } from "ioredis";
import { Feed, recompute } from "../harness/feed.js";
import type { Sample } from "../harness/suite.js";
import { SLOW_CALLS, unitsPerSecond } from "../harness/timing.js";

const HOST = "127.0.0.1";
const ROUNDS_PER_PIPELINE = 20;

/** For a row's `unavailable`. */
export function redisMissing(): string | undefined {
  return spawnSync("redis-server", ["--version"]).error && "redis-server is not installed";
}

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, HOST);
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), "close");
  return port;
}

/** Starts a server that saves nothing and ends with this process at the latest. */
export async function startRedis(): Promise<{ url: string; stop(): Promise<void> }> {
  const port = await freePort();
  const server = spawn("redis-server", ["--bind", HOST, "--port", String(port), "--save", ""], {
    cwd: tmpdir(),
    stdio: ["ignore", "pipe", "inherit"],
  });
  process.on("exit", () => server.kill());
  const ended = once(server, "close");
  let log = "";
  await new Promise<void>((resolve, reject) => {
    server.stdout.on("data", (chunk) => {
      log += String(chunk);
      if (/ready to accept connections/i.test(log)) resolve();
    });
    ended.then(() => reject(new Error(`redis-server did not start:\n${log}`)), reject);
  });
  return {
    url: `redis://${HOST}:${port}`,
    async stop() {
      server.kill();
      await ended;
    },
  };
}

/** One RPUSH for each point, and one LTRIM for each series in a pipeline. It computes nothing. */
export async function redisRate(): Promise<Sample> {
  const feed = new Feed();
  const server = await startRedis();
  const redis = new Redis(server.url);
  for (const [series, key] of feed.keys.entries()) {
    const values = Array.from({ length: feed.window }, (_, round) => feed.value(series, round));
    await redis.rpush(key, ...values);
  }
  feed.rounds = feed.window;

  // The next pipeline is built while the server works on the last.
  let last: Promise<unknown> = Promise.resolve();
  async function advance(pipelines: number): Promise<void> {
    for (let sent = 0; sent < pipelines; sent++) {
      const pipeline = redis.pipeline();
      feed.play(ROUNDS_PER_PIPELINE, (series, value) => pipeline.rpush(feed.keys[series], value));
      for (const key of feed.keys) pipeline.ltrim(key, -feed.window, -1);
      const before = last;
      last = pipeline.exec();
      await before;
    }
  }
  const pipelines = await unitsPerSecond({ advance, settle: () => last }, SLOW_CALLS);
  await feed.check(
    async (series) => recompute((await redis.lrange(feed.keys[series], 0, -1)).map(Number)),
    ["count", "mean", "variance", "min", "max"],
  );
  await redis.quit();
  await server.stop();
  return { value: pipelines * ROUNDS_PER_PIPELINE * feed.series };
}

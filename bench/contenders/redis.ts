/** Windows kept in the lists of a private Redis server. */
import { Redis } from "ioredis";
import { Feed, recompute } from "../harness/feed.js";
import { RedisServer } from "../harness/redis-server.js";
import type { Sample } from "../harness/suite.js";
import { SLOW_CALLS, unitsPerSecond } from "../harness/timing.js";

const ROUNDS_PER_PIPELINE = 20;

/** One RPUSH for each point, and one LTRIM for each series in a pipeline. It computes nothing. */
export async function redisRate(): Promise<Sample> {
  const feed = new Feed();
  const server = await RedisServer.start();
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

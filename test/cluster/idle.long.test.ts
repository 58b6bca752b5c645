/** Handles that do nothing cost Redis next to nothing, and still take their part in time. */
import { setTimeout } from "node:timers/promises";
import { buckets, rolling } from "velarium";
import { expect, test } from "vitest";
import { collect, until } from "../support/runtime.js";
import { openHandle, openNode, startProxy, startRedis } from "./support.js";

const series = { live: rolling({ duration: 100 }), bars: buckets({ every: 100, keep: 5 }) };

function openHandles(count, redis) {
  const open = () => openHandle(series, { redis, partitions: 1 });
  return Promise.all(Array.from({ length: count }, open));
}

async function scriptsPerSecond(admin, during) {
  const startedAt = performance.now();
  await admin.config("RESETSTAT");
  await during();
  const calls = /cmdstat_evalsha:calls=(\d+)/.exec(await admin.info("commandstats"))?.[1] ?? 0;
  return (1000 * calls) / (performance.now() - startedAt);
}

test("idle handles run few scripts, also while deadlines keep passing", async (context) => {
  const { url: redis, admin } = await startRedis(context);
  const [writer] = await openHandles(100, redis);
  expect(await scriptsPerSecond(admin, () => setTimeout(1500))).toBeLessThan(100);

  const node = await openNode(series, { redis });
  const live = writer.client("live");
  const trickle = async () => {
    for (let round = 0; round < 30; round++, await setTimeout(50)) live.push(1);
  };
  expect(await scriptsPerSecond(admin, trickle)).toBeLessThan(400);
  await until(() => node.client("live").stats().count === 0);
});

test("bars close without waiting for idle handles to renew their watermarks", async (context) => {
  const { url: redis, admin } = await startRedis(context);
  const closed = collect(await openNode(series, { redis, partitions: 1 }), "bucket");
  const [writer] = await openHandles(3, redis);
  const startedAt = performance.now();
  const rounds = 5;
  for (let round = 1; round <= rounds; round++) {
    writer.client("bars").push(1);
    await until(() => closed.length === round);
  }
  // Renewals alone would take 4 s for each.
  expect(performance.now() - startedAt).toBeLessThan(rounds * 2000);
  expect(await admin.zcard("velarium:{test}:handles")).toBe(3);
});

test("the first write of an idle handle whose link hangs is not overtaken, until it is given up", async (context) => {
  const redis = await startRedis(context);
  const proxy = await startProxy(redis);
  const node = await openNode(series, { redis: redis.url, partitions: 1 });
  const closed = collect(node, "bucket");
  const [[near], [far]] = [await openHandles(1, redis.url), await openHandles(1, proxy.url)];
  await setTimeout(500);
  proxy.hold();
  const time = Date.now();
  const added = far.client("bars").add(1, time);
  await near.client("bars").add(1, time);
  await setTimeout(1000);
  proxy.release();
  expect(await added).toEqual({ accepted: true });
  await until(() => closed.length === 1);
  expect(closed[0].bucket.count).toBe(2);

  proxy.cut("refusing");
  near.client("bars").push(1);
  await until(() => closed.length === 2);
  expect(await redis.admin.zcard("velarium:{test}:handles")).toBe(1);
});

test("a read that waits for a node finds its window expired, whoever else is idle", async (context) => {
  const { url: redis } = await startRedis(context);
  const [reader] = await openHandles(3, redis);
  const live = reader.client("live");
  live.push(1);
  await setTimeout(400);
  const stats = live.stats();
  live.push(1);
  await openNode(series, { redis });
  expect(await stats).toMatchObject({ accepted: 1, count: 0 });
});

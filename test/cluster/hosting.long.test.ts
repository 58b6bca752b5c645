/** How partitions move, and what a successor finds. */
import { setTimeout } from "node:timers/promises";
import { history, rolling } from "velarium";
import { expect, test } from "vitest";
import { collect, until } from "../support/runtime.js";
import series from "./fixtures/series.js";
import {
  eventually,
  keyOf,
  openHandle,
  openNode,
  settled,
  spawnNode,
  startProxy,
  startRedis,
} from "./support.js";

const plain = { price: rolling({ size: 10 }) };

test("a join or a close moves the fewest partitions, without waiting for a lease", async (context) => {
  const { url: redis } = await startRedis(context);
  const options = { redis, partitions: 13, leaseTimeout: "1h" };
  const nodes = [await openNode(plain, options)];
  expect(nodes[0].status().partitions).toHaveLength(13);
  const released = collect(nodes[0], "released");
  let before = await settled(nodes);
  while (nodes.length < 4) {
    nodes.push(await openNode(plain, options));
    const after = await settled(nodes);
    before.forEach((share, at) => expect(share).toEqual(expect.arrayContaining(after[at])));
    expect(after.at(-1)).toHaveLength(Math.floor(13 / nodes.length));
    before = after;
  }
  await nodes.shift().close();
  const after = await settled(nodes);
  after.forEach((share, at) => expect(share).toEqual(expect.arrayContaining(before[at + 1])));
  expect(released.map(({ reason }) => reason)).toEqual(Array(13).fill("handed-over"));
});

test("a node that stalls past its lease claims no key until it renews, unless it is alone", async (context) => {
  const { url: redis } = await startRedis(context);
  const options = { redis, partitions: 2, leaseTimeout: 200 };
  const node = await openNode(plain, options);
  const hostedAfterStall = () => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 250);
    return node.status().partitions;
  };
  // A stall that begins while a renewal is under way looks like a silent Redis.
  await eventually(async () => {
    await setTimeout(20);
    expect(hostedAfterStall()).toHaveLength(2);
  });
  await settled([node, await openNode(plain, options)]);
  await until(() => node.status().nodes === 2 && node.status().partitions.length === 1);
  expect(hostedAfterStall()).toEqual([]);
});

test("a clean hand-over repeats no event, and a first node misses none", async (context) => {
  const { url: redis } = await startRedis(context);
  const handle = await openHandle(series, { redis, partitions: 1 });
  const bars = handle.client("bars");
  bars.pushMany([1, 2], [0, 100]);
  await handle.flush();
  for (const time of [200, 300]) {
    const node = await openNode(series, { redis });
    const closed = collect(node, "bucket");
    await bars.add(1, time);
    await node.close();
    expect(closed.map(({ bucket }) => bucket.start)).toEqual(time === 200 ? [0, 100] : [200]);
  }
});

test("a call whose owner dies between applying and replying is answered once", async (context) => {
  const redis = await startRedis(context);
  // This user may touch every key but those of the replies.
  const keys = ["~velarium:{test}:*", "~*:state", "~*:log", "~*:checkpoint", "~*:draft"];
  await redis.admin.acl("SETUSER", "doomed", "on", ">secret", "+@all", "&*", ...keys);
  const url = redis.url.replace("//", "//doomed:secret@");
  const doomed = await spawnNode({ redis: url, partitions: 1, leaseTimeout: "500ms" });
  const handle = await openHandle(series, { redis: redis.url, timeout: "45s" });
  const quote = handle.client("quote");
  for (const value of [1, 2, 3]) quote.push("bid", value);
  const popped = quote.pop("bid");
  await until(() => doomed.events.some(({ code }) => code === "REDIS_REFUSED"));
  doomed.child.kill("SIGKILL");
  await doomed.exited;
  expect(handle.status().pendingCalls).toBe(1);

  await openNode(series, { redis: redis.url });
  expect(await popped).toBe(3);
  expect(await quote.values("bid")).toEqual([2, 1]);
});

test("a checkpoint of many chunks is restored, and the stream is trimmed behind it", async (context) => {
  const { url: redis, admin } = await startRedis(context);
  const blobs = { blobs: history({ size: 30 }) };
  const node = await openNode(blobs, { redis, partitions: 1 });
  const handle = await openHandle(blobs, { redis });
  const client = handle.client("blobs");
  const textOf = (index) => `${index} `.repeat(30_000);
  for (let index = 0; index < 400; index++) if (!client.push(textOf(index))) await handle.drain();
  await client.size();
  await eventually(async () => {
    expect(await admin.memory("USAGE", keyOf(0, "log"), "SAMPLES", 0)).toBeLessThan(12e6);
  });
  await node.close();
  expect(await admin.xlen(keyOf(0, "log"))).toBe(0);
  expect(await admin.hlen(keyOf(0, "checkpoint"))).toBeGreaterThan(5);

  await openNode(blobs, { redis });
  const expected = Array.from({ length: 30 }, (_, age) => textOf(399 - age));
  expect((await client.values()).map(({ value }) => value)).toEqual(expected);
});

test("no tick overtakes points that wait in a handle which is cut off", async (context) => {
  const redis = await startRedis(context);
  const proxy = await startProxy(redis);
  const node = await openNode(series, { redis: redis.url, partitions: 1 });
  const closed = collect(node, "bucket");
  const handle = await openHandle(series, { redis: proxy.url });
  const bars = handle.client("liveBars");
  const time = Date.now() + 1000;
  bars.push(1, time);
  await handle.flush();
  proxy.cut("refusing");
  const added = bars.add(2, time);
  await until(() => Date.now() > time + 400);
  proxy.mode = "open";
  expect(await added).toEqual({ accepted: true });
  await until(() => closed.length > 0);
  expect(closed).toMatchObject([{ bucket: { count: 2 } }]);
});

test("points that waited for a node are not late, and a read that waited finds them expired", async (context) => {
  const { url: redis } = await startRedis(context);
  const handle = await openHandle(series, { redis, partitions: 1 });
  const live = handle.client("live");
  live.push(1);
  const expiredAt = Date.now() + 200;
  await until(() => Date.now() > expiredAt + 50);
  const stats = live.stats();
  await openNode(series, { redis });
  expect(await stats).toMatchObject({ accepted: 1, rejected: 0, count: 0 });
});

test("a node whose shard fails leaves its partitions to the others", async (context) => {
  const { url: redis } = await startRedis(context);
  const options = { redis, partitions: 4, leaseTimeout: "1h" };
  const frail = await openNode(plain, { ...options, supervision: { maxRestarts: 0 } });
  const healthy = await openNode(plain, options);
  await settled([frail, healthy]);
  const [failures, deadLetters] = [collect(frail, "failed"), collect(frail, "deadLetter")];
  frail.on("crash", () => undefined);
  const handle = await openHandle(plain, { redis });
  const clients = Array.from({ length: 20 }, (_, key) => handle.client("price", String(key)));
  await Promise.all(clients.map((client) => client.add(1)));

  frail.killWorker(0);
  const results = await Promise.all(clients.map((client) => client.add(2)));
  expect(results).toEqual(clients.map(() => ({ accepted: true })));
  for (const client of clients) expect((await client.stats()).sum).toBe(3);
  await settled([healthy]);
  expect(frail.status()).toMatchObject({ state: "failed", partitions: [] });
  expect([frail.problems, failures.length, deadLetters]).toEqual([["SHARD_FAILED"], 1, []]);
});

test("a partition whose checkpoint is gone is reported, and is not started blank", async (context) => {
  const { url: redis, admin } = await startRedis(context);
  const options = { redis, partitions: 1, leaseTimeout: "200ms" };
  const first = await openNode(plain, options);
  const price = (await openHandle(plain, { redis })).client("price");
  await price.add(1);
  await first.close();
  await admin.rename(keyOf(0, "checkpoint"), "aside");

  const second = await openNode(plain, options);
  await until(() => second.problems.includes("REDIS_DATA_LOST"));
  expect(second.status().partitions).toEqual([]);
  await admin.rename("aside", keyOf(0, "checkpoint"));
  expect((await price.stats()).sum).toBe(1);
});

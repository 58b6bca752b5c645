/** A fault in one place stays there. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { buckets, rolling } from "velarium";
import { expect, test } from "vitest";
import { hashOf } from "../../src/runtime/clients/routing.js";
import { newFolder } from "../storage/support.js";
import { collect, until } from "../support/runtime.js";
import deadly from "./fixtures/deadly.js";
import {
  eventually,
  keyOf,
  openHandle,
  openNode,
  rejectionOf,
  startProxy,
  startRedis,
} from "./support.js";

function keyIn(partition, partitions, series) {
  for (let key = 0; ; key++)
    if (hashOf(series, `${key}`) % partitions === partition) return `${key}`;
}

test("messages that kill their worker are dead letters once, and fail no node", async (context) => {
  const redis = await startRedis(context);
  const proxy = await startProxy(redis);
  const supervision = { maxRestarts: 1, hangTimeout: "1s" };
  const options = { partitions: 1, leaseTimeout: "1s", supervision };
  const handle = await openHandle(deadly, { redis: redis.url, partitions: 1, timeout: "45s" });
  // So much state that no checkpoint comes due by itself.
  const earlier = await openNode(deadly, { ...options, redis: redis.url });
  for (let key = 0; key < 5000; key++) handle.client("job", `${key}`.padEnd(1000)).send.count();
  await handle.client("job").latest();
  await earlier.close();

  const first = await openNode(deadly, { ...options, redis: proxy.url });
  const deadLetters = collect(first, "deadLetter");
  first.on("crash", () => undefined);
  const job = handle.client("job");
  for (const command of ["exit", "hang", "throwLater", "exit"]) {
    job.send[command]();
    job.send.count();
  }
  const errors = await Promise.all([job.exit(), job.exitInQuery()].map(rejectionOf));
  expect(errors.map(({ code }) => code)).toEqual(["WORKER_DIED", "WORKER_DIED"]);
  expect(deadLetters.map(({ message }) => message.method)).toEqual([
    "exit",
    "hang",
    "exit",
    "exit",
  ]);
  expect(first.status().state).toBe("running");

  await eventually(async () => expect(await redis.admin.xlen(keyOf(0, "log"))).toBe(0));
  proxy.cut("refusing");
  const second = await openNode(deadly, { ...options, redis: redis.url });
  expect(await job.latest()).toBe(4);
  expect(second.status()).toMatchObject({ crashes: 0, deadLetters: 0 });
});

test("a write that waits for one partition stops time only there, and that is reported", async (context) => {
  const { url: redis, admin } = await startRedis(context);
  const series = { live: rolling({ duration: "200ms" }), bars: buckets({ every: "1s", keep: 9 }) };
  const node = await openNode(series, { redis, partitions: 2 });
  const [closed, problems] = [collect(node, "bucket"), collect(node, "problem")];
  // Once this user loses the keys of partition 0, its writes to it wait.
  const grant = (...keys) =>
    admin.acl("SETUSER", "writer", "on", ">pw", "+@all", "&*", "resetkeys", ...keys);
  await grant("~*");
  const writer = await openHandle(series, { redis: redis.replace("//", "//writer:pw@") });
  const reader = await openHandle(series, { redis });
  const [stuck, free] = [0, 1].map((partition) => keyIn(partition, 2, "bars"));
  const time = Date.now() + 2000;
  for (const key of [stuck, free]) await writer.client("bars", key).add(1, time);
  await grant("~velarium:{test}:*", "~velarium:{test/1}:*");
  writer.client("bars", stuck).push(2, time);

  const live = reader.client("live", keyIn(1, 2, "live"));
  await live.add(1);
  await eventually(async () => expect((await live.stats()).count).toBe(0));
  await until(() => problems.length > 0);
  expect(problems).toMatchObject([{ partition: 0, error: { code: "TIME_HELD" } }]);
  expect(await reader.client("bars", stuck).current()).toMatchObject({ count: 1 });
  expect(closed).toMatchObject([{ key: free }]);

  await grant("~*");
  await until(() => closed.length === 2);
  expect(closed[1]).toMatchObject({ key: stuck, bucket: { count: 2 } });
});

test("a worker that is busy does not stop time for the others", async (context) => {
  const { url: redis } = await startRedis(context);
  const supervision = { hangTimeout: "50s" };
  const node = await openNode(deadly, { redis, partitions: 2, workers: 2, supervision });
  const closed = collect(node, "bucket");
  const handle = await openHandle(deadly, { redis, timeout: "45s" });
  const signal = join(newFolder(), "go");
  const busy = handle.client("job", keyIn(0, 2, "job")).waitFor(signal);
  await handle.flush();
  await handle.client("bars", keyIn(1, 2, "bars")).add(1);
  await until(() => closed.length > 0);
  writeFileSync(signal, "");
  await busy;
});

/** Stores 4 MB in one partition, and then gives Redis too little memory for that. */
async function fillRedis(context, options) {
  const { url: redis, admin } = await startRedis(context);
  const series = { visit: rolling({ size: 10_000, ...options }) };
  const used = async () => Number(/used_memory:(\d+)/.exec(await admin.info("memory"))[1]);
  const first = await openNode(series, { redis, partitions: 1 });
  const handle = await openHandle(series, { redis, timeout: "25s" });
  for (let key = 0; key < 25; key++)
    handle.client("visit", `${key}`).pushMany(new Float64Array(10_000));
  await handle.keys("visit");
  await first.close();
  await admin.config("SET", "maxmemory", (await used()) - 1_500_000);
  const node = await openNode(series, { redis });
  const waiting = handle.client("visit", "waiting");
  waiting.push(7);
  await until(() => !handle.status().connected);
  return { admin, node, handle, waiting };
}

test.for([{ idleTimeout: "6s" }, { duration: "6s" }])(
  "a full Redis frees itself by %j, though a write waits",
  async (options, context) => {
    const { handle, node } = await fillRedis(context, options);
    await handle.flush();
    await until(() => node.status().accepted === 1);
    expect(node.problems).toEqual([]);
  },
);

test("removals get into a full Redis, in order, and make room", async (context) => {
  const { admin, handle, waiting } = await fillRedis(context, {});
  const keys = await handle.keys("visit");
  expect(keys).toHaveLength(26);
  expect((await waiting.stats()).sum).toBe(7);
  await expect(admin.set("other", "")).rejects.toThrow("OOM");
  waiting.push(8);
  const removals = keys.map((key) => handle.remove("visit", key));
  expect(await Promise.all(removals)).toEqual(keys.map(() => true));
  waiting.push(9);
  // The usual checkpoint of so large a state would come only after the timeout.
  await handle.flush();
  expect(await admin.hstrlen(keyOf(0, "checkpoint"), "0")).toBeLessThan(1000);
  expect((await waiting.stats()).sum).toBe(9);
});

test("a removal takes only so many writes with it into a full Redis", async (context) => {
  const { admin, handle, waiting } = await fillRedis(context, {});
  for (let round = 0; round < 12; round++) waiting.pushMany(new Float64Array(100_000));
  const removed = handle.remove("visit", "0");
  await setTimeout(1000);
  expect(handle.status().pendingBytes).toBeGreaterThan(9e6);
  await admin.config("SET", "maxmemory", 0);
  expect(await removed).toBe(true);
});

test("reads rewrite no checkpoint, but a deadline that passes does", async (context) => {
  const { url: redis, admin } = await startRedis(context);
  const series = {
    day: rolling({ duration: "24h", idleTimeout: "24h" }),
    bars: buckets({ every: "100ms", keep: 9 }),
  };
  const node = await openNode(series, { redis, partitions: 1 });
  const handle = await openHandle(series, { redis });
  const trimmed = () => eventually(async () => expect(await admin.xlen(keyOf(0, "log"))).toBe(0));
  const lastUpload = () => admin.hget(keyOf(0, "state"), "draft");
  await handle.client("day").add(1);
  await trimmed();
  const before = await lastUpload();
  for (let round = 0; round < 5; round++) {
    await Promise.all([handle.client("day").stats(), handle.client("day", "none").values()]);
    await Promise.all([handle.keys("day"), handle.remove("day", "none"), setTimeout(120)]);
  }
  await trimmed();
  expect(await lastUpload()).toBe(before);

  const closed = collect(node, "bucket");
  await handle.client("bars").add(1, Date.now() + 3500);
  await trimmed();
  await until(() => closed.length > 0);
  await node.close();
  const successor = await openNode(series, { redis });
  expect(successor.client("bars").recent()).toHaveLength(1);
});

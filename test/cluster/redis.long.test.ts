/** Getting to Redis, and what happens when it is away, full, or not as it was. */
import { fork } from "node:child_process";
import { once } from "node:events";
import { inspect } from "node:util";
import { Redis } from "ioredis";
import { history, rolling } from "velarium";
import { connect, serve } from "velarium/cluster";
import { expect, onTestFinished, test } from "vitest";
import { freePort, HOST } from "../../bench/harness/redis-server.js";
import { widen } from "../../src/cluster/redis/dial.js";
import { captureWarnings, thrownBy, until } from "../support/runtime.js";
import {
  eventually,
  keyOf,
  openHandle,
  openNode,
  rejectionOf,
  startProxy,
  startRedis,
} from "./support.js";

const series = { price: rolling({ size: 10 }) };

function everythingIn(error) {
  return inspect(error, { depth: Infinity, showHidden: true });
}

test("a bad option is an error that names it, and quotes no password", async () => {
  const redis = `redis://:hunter2@${HOST}:${await freePort()}`;
  const good = { redis, namespace: "test" };
  const cases = [
    [serve, redis, "{ redis, namespace }"],
    [serve, { ...good, redis: redis.replace("redis", "http") }, "redis must be"],
    [serve, { ...good, redis: { options: {}, duplicate() {} } }, "ioredis client"],
    [serve, { redis }, "namespace"],
    [serve, { ...good, namespace: "a{b}" }, "braces"],
    [serve, { ...good, partitions: 0 }, "partitions"],
    [serve, { ...good, leaseTimeout: 5 }, "leaseTimeout"],
    [serve, { ...good, workers: 0 }, "workers"],
    [serve, { ...good, storage: { dir: "data" } }, "keeps its state in Redis"],
    [connect, { ...good, workers: 1 }, 'no option "workers"'],
    [connect, { ...good, timeout: "soon" }, "timeout"],
  ] as const;
  for (const [open, options, named] of cases) {
    const error = await rejectionOf(open(series, options));
    expect(error).toMatchObject({
      code: "INVALID_OPTION",
      message: expect.stringContaining(named),
    });
    expect(everythingIn(error)).not.toContain("hunter2");
  }
});

test("a wrong password or a dead address fails with a code, and quotes no password", async (context) => {
  const { port } = await startRedis(context, { requirepass: "right/horse" });
  const open = (password, to = port) =>
    openHandle(series, { redis: `redis://:${password}@${HOST}:${to}`, partitions: 1 });
  const dead = await freePort();
  const unreachable = rejectionOf(open("hunter2", dead));
  const errors = [await rejectionOf(open("hunter2")), await rejectionOf(open(""))];
  errors.push(await unreachable);
  expect(errors).toMatchObject([
    { code: "REDIS_REFUSED", message: expect.stringContaining("WRONGPASS") },
    { code: "REDIS_REFUSED", message: expect.stringContaining("NOAUTH") },
    { code: "REDIS_UNAVAILABLE", message: expect.stringContaining("ECONNREFUSED") },
  ]);
  expect(everythingIn(errors)).not.toContain("hunter2");
  expect((await open("right%2Fhorse")).status().connected).toBe(true);
});

test("a database that Redis refuses is an error, and database 0 stays untouched", async (context) => {
  const { url, admin } = await startRedis(context);
  const error = await rejectionOf(openHandle(series, { redis: `${url}/99`, partitions: 1 }));
  expect(error).toMatchObject({
    code: "REDIS_REFUSED",
    message: expect.stringContaining("DB index"),
  });
  expect(await admin.dbsize()).toBe(0);
});

test("a Redis Cluster found from a URL is dialled by name, as a certificate needs", async (context) => {
  const { port } = await startRedis(context);
  const session = (await widen(new Redis({ host: "localhost", port, lazyConnect: true }))).dial();
  onTestFinished(() => session.end());
  const added = new Promise<Redis>((resolve) => session.client.once("+node", resolve));
  session.call("ping").catch(() => undefined);
  expect((await added).options.host).toBe("localhost");
});

test("a handle that closes while Redis is away leaves nothing to keep its process alive", async (context) => {
  const redis = await startRedis(context);
  const fixture = new URL("fixtures/closing-handle.js", import.meta.url);
  const child = fork(fixture, [redis.url], { execArgv: [] });
  onTestFinished(() => void child.kill("SIGKILL"));
  await once(child, "message");
  await redis.kill();
  expect((await once(child, "message"))[0]).toEqual([]);
});

test("the user's client lends its credentials, database and prefix, and stays open", async (context) => {
  const { port, admin } = await startRedis(context);
  // This user may use no channel, so node and handle must get by with polling.
  await admin.acl("SETUSER", "app", "on", ">secret", "~app:*", "+@all");
  const settings = { username: "app", password: "secret", db: 3, keyPrefix: "app:" };
  const quirks = { retryStrategy: () => null, stringNumbers: true, lazyConnect: true };
  const redis = new Redis({ host: HOST, port, ...settings, ...quirks });
  onTestFinished(() => redis.disconnect());
  const node = await openNode(series, { redis, partitions: 2 });
  const handle = await openHandle(series, { redis });
  await handle.client("price").add(1);

  await admin.client("KILL", "USER", "app");
  await handle.client("price").add(2);
  await redis.connect();
  expect((await handle.client("price").stats()).sum).toBe(3);
  await Promise.all([handle.close(), node.close()]);
  expect(await redis.exists(keyOf(0, "state"))).toBe("1");
  expect(await admin.dbsize()).toBe(0);
});

test("a node and a handle take two connections each, and leave none", async (context) => {
  const { url: redis, admin } = await startRedis(context);
  const others = async () => (await admin.client("LIST")).trim().split("\n").length - 1;
  const node = await openNode(series, { redis, partitions: 200 });
  const handle = await openHandle(series, { redis });
  expect(await handle.keys("price")).toEqual([]);
  expect(await others()).toBe(4);
  await Promise.all([handle.close(), node.close()]);
  await eventually(async () => expect(await others()).toBe(0));
});

test("other partitions or formats in a namespace are an error", async (context) => {
  const { url: redis, admin } = await startRedis(context);
  const both = { ...series, trades: history({ size: 5 }) };
  await openHandle(both, { redis, partitions: 4 });
  for (const open of [openNode, openHandle]) {
    const refusal = async (definitions, partitions?) => {
      const { code, message } = await rejectionOf(open(definitions, { redis, partitions }));
      return `${code} ${message}`;
    };
    expect(await refusal(both, 8)).toMatch(/^NAMESPACE_MISMATCH .*4 partitions, not 8/);
  }
  const reordered = { trades: both.trades, price: both.price };
  expect((await openNode(reordered, { redis })).status().partitionCount).toBe(4);
  await openHandle(series, { redis, namespace: "other", partitions: 8 });

  await admin.set("velarium:{newer}:catalog", '{"format":2}');
  const error = await rejectionOf(openHandle(series, { redis, namespace: "newer" }));
  expect(error.code).toBe("VERSION_MISMATCH");
});

test("the first count that is stated yields to the guess of an earlier handle", async (context) => {
  const warnings = captureWarnings();
  const { url: redis } = await startRedis(context);
  const handle = await openHandle(series, { redis });
  const clients = Array.from({ length: 40 }, (_, key) => handle.client("price", String(key)));
  clients.forEach((client, index) => client.push(index));
  await handle.flush();

  const node = await openNode(series, { redis, partitions: 4 });
  expect(node.status().partitionCount).toBe(16);
  expect(warnings).toMatchObject([
    { code: "NAMESPACE_MISMATCH", message: expect.stringContaining("It keeps 16") },
  ]);
  const latest = await Promise.all(clients.map((client) => client.latest()));
  expect(latest.map(({ value }) => value)).toEqual(clients.map((_, index) => index));
  await openHandle(series, { redis, partitions: 4 });
  const error = await rejectionOf(openNode(series, { redis, partitions: 8 }));
  expect(error.code).toBe("NAMESPACE_MISMATCH");
});

test("with no node, the stream and the handle fill to their bounds and lose nothing", async (context) => {
  const { url: redis, admin } = await startRedis(context);
  const bounds = { maxBacklogBytes: 300_000, maxPendingBytes: 200_000 };
  const handle = await openHandle(series, { redis, partitions: 1, timeout: "1s", ...bounds });
  const price = handle.client("price");
  expect((await rejectionOf(price.add(1))).code).toBe("NO_ANSWER");

  let pushed = 1;
  const pushUntilStuck = async () => {
    while (pushed < 1e6) {
      pushed++;
      if (!price.push(1)) await handle.drain();
    }
  };
  expect((await rejectionOf(pushUntilStuck())).code).toBe("BACKLOG_FULL");
  expect(Number(await admin.hget(keyOf(0, "state"), "tail"))).toBeLessThan(300_000 + 140_000);
  const error = thrownBy(() => {
    for (; pushed < 1e6; pushed++) price.push(1);
  });
  expect(error.code).toBe("MAILBOX_FULL");
  expect(handle.status().pendingBytes).toBeLessThanOrEqual(200_000);

  const node = await openNode(series, { redis });
  await eventually(() => handle.flush());
  await until(() => node.client("price").stats().accepted === pushed);
});

test("while Redis is away calls fail with a code, and their writes are kept", async (context) => {
  const redis = await startRedis(context);
  const proxy = await startProxy(redis);
  const node = await openNode(series, { redis: redis.url, partitions: 2 });
  const options = { redis: proxy.url, timeout: "300ms" };
  const [handle, closing] = [await openHandle(series, options), await openHandle(series, options)];
  const price = handle.client("price", "a");
  proxy.cut("refusing");
  price.push(1);
  closing.client("price", "b").push(1);
  const calls = [price.add(2), price.stats(), handle.flush(), closing.close()];
  const errors = await Promise.all(calls.map(rejectionOf));
  expect(errors.map(({ code }) => code)).toEqual(Array(4).fill("REDIS_UNAVAILABLE"));
  expect(errors[0]).toMatchObject({ series: "price", key: "a" });
  expect(errors[3].message).toContain("may not be stored");
  await until(() => !handle.status().connected);

  proxy.mode = "open";
  await until(() => node.client("price", "a").stats().sum === 3);
});

test("a connection that goes silent is replaced, and its batch is not applied twice", async (context) => {
  const redis = await startRedis(context);
  const proxy = await startProxy(redis);
  const node = await openNode(series, { redis: redis.url, partitions: 1 });
  const handle = await openHandle(series, { redis: proxy.url, timeout: "45s" });
  const price = handle.client("price");
  price.push(1);
  await handle.flush();
  proxy.mode = "mute";
  price.push(2);
  await until(() => node.client("price").stats().sum === 3 && proxy.lostBytes > 0);
  proxy.mode = "open";
  expect(handle.status().pendingBytes).toBeGreaterThan(0);
  await handle.flush();
  expect((await price.stats()).sum).toBe(3);
});

test("a node without Redis stops answering for its keys after the lease, and can close", async (context) => {
  const redis = await startRedis(context);
  const node = await openNode(series, { redis: redis.url, partitions: 2, leaseTimeout: 200 });
  await redis.kill();
  await until(() => !node.status().connected && !node.owns("price"));
  expect(thrownBy(() => node.client("price").stats()).code).toBe("NOT_OWNER");
  await node.close();
  expect(node.status()).toMatchObject({ state: "closed", partitions: [] });
  expect(node.problems).toEqual(["REDIS_UNAVAILABLE"]);
});

test("a node stops answering for its keys when a silent Redis outlasts the lease", async (context) => {
  const proxy = await startProxy(await startRedis(context));
  const node = await openNode(series, { redis: proxy.url, partitions: 1, leaseTimeout: 200 });
  await until(() => node.owns("price"));
  proxy.mode = "mute";
  await until(() => !node.owns("price"));
  // The connection is given up only much later.
  expect(node.status().connected).toBe(true);
  proxy.cut("open");
  await until(() => node.owns("price"));
});

test("a full Redis holds writers back, while the node goes on", async (context) => {
  const { url: redis, admin } = await startRedis(context);
  const handle = await openHandle(series, { redis, partitions: 1 });
  const price = handle.client("price");
  price.pushMany(new Float64Array(1000));
  await handle.flush();
  await admin.config("SET", "maxmemory", 1);
  price.push(1);
  await until(() => !handle.status().connected);

  const node = await openNode(series, { redis });
  await until(() => node.client("price").stats().accepted === 1000);
  await node.close();
  expect(await admin.xlen(keyOf(0, "log"))).toBe(0);
  await admin.config("SET", "maxmemory", 0);
  await handle.flush();
  expect(await admin.xlen(keyOf(0, "log"))).toBe(1);
});

test.for([
  ["empty", 4],
  ["older", 1 + 4],
])(
  "a Redis that comes back %s is believed, and the loss is reported",
  async ([how, sum], context) => {
    const warnings = captureWarnings();
    const redis = await startRedis(context);
    const node = await openNode(series, { redis: redis.url, partitions: 1 });
    const price = (await openHandle(series, { redis: redis.url })).client("price");
    await price.add(1);
    if (how === "older") await redis.admin.save();
    await price.add(2);
    await redis.kill();
    await redis.launch();

    await price.add(4);
    expect((await price.stats()).sum).toBe(sum);
    expect(node.problems).toContain("REDIS_DATA_LOST");
    expect(warnings.map(({ code }) => code)).toEqual(["REDIS_DATA_LOST"]);
  },
);

test("a node and a handle stop when other definitions take over an emptied Redis", async (context) => {
  const redis = await startRedis(context);
  const proxy = await startProxy(redis);
  const node = await openNode(series, { redis: proxy.url, partitions: 1 });
  const handle = await openHandle(series, { redis: proxy.url });
  proxy.cut("refusing");
  await redis.admin.flushall();
  await openNode({ price: rolling({ size: 11 }) }, { redis: redis.url, partitions: 1 });
  proxy.mode = "open";

  expect((await rejectionOf(handle.client("price").add(1))).code).toBe("NAMESPACE_MISMATCH");
  await until(() => node.problems.includes("NAMESPACE_MISMATCH"));
  expect(node.status().state).toBe("failed");
});

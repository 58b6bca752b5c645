/** What callers are told when Redis refuses or forgets, and finding a Redis Cluster again. */
import { rolling } from "velarium";
import { expect, test } from "vitest";
import { freePort, HOST } from "../../bench/harness/redis-server.js";
import { captureWarnings, thrownBy, until } from "../support/runtime.js";
import { IOREDIS_VERSIONS } from "./ioredis-versions.js";
import {
  eventually,
  keyOf,
  openHandle,
  openNode,
  rejectionOf,
  startProxy,
  startRedis,
} from "./support.js";

const series = { n: rolling({ duration: "1h" }) };

async function restart(redis) {
  await redis.kill();
  await redis.launch();
}

test.for(["waits", "writes on", "loses the reply to its next write"])(
  "a call that Redis lost says so, and one that it kept is answered, if the handle %s",
  async (how, context) => {
    const warnings = captureWarnings();
    const redis = await startRedis(context);
    const proxy = await startProxy(redis);
    const handle = await openHandle(series, { redis: proxy.url, partitions: 1 });
    const counter = handle.client("n");
    const kept = counter.add(1);
    await handle.flush();
    const state = keyOf(0, "state");
    const tail = await redis.admin.hget(state, "tail");
    await redis.admin.save();
    const lost = rejectionOf(counter.add(2));
    await handle.flush();
    proxy.cut("refusing");
    await restart(redis);
    if (how !== "waits") counter.push(4);
    if (how.startsWith("loses")) proxy.muteFrom = "$2\r\nok";
    proxy.mode = "open";
    if (how.startsWith("loses")) {
      await until(() => proxy.lostBytes > 0);
      expect(await redis.admin.hget(state, "tail")).not.toBe(tail);
      proxy.muteFrom = undefined;
      proxy.cut("open");
    }

    expect(await lost).toMatchObject({ code: "REDIS_DATA_LOST", series: "n" });
    await openNode(series, { redis: redis.url });
    expect(await kept).toEqual({ accepted: true });
    expect((await counter.stats()).sum).toBe(how === "waits" ? 1 : 5);
    await handle.close();
    expect(warnings.map(({ code }) => code)).toEqual(["REDIS_DATA_LOST"]);
  },
);

test("a checkpoint that Redis lost is not trimmed over", async (context) => {
  const plain = { n: rolling({ size: 10 }) };
  const redis = await startRedis(context);
  const checkpoint = async () => Number(await redis.admin.hget(keyOf(0, "state"), "checkpoint"));
  const node = await openNode(plain, { redis: redis.url, partitions: 1 });
  const counter = (await openHandle(plain, { redis: redis.url })).client("n");
  await counter.add(1);
  await redis.admin.save();
  await eventually(async () => expect(await checkpoint()).toBeGreaterThan(0));
  await restart(redis);

  // A read changes nothing, so the checkpoint after it only moves the position.
  await counter.stats();
  await node.close();
  await openNode(plain, { redis: redis.url });
  expect((await counter.stats()).sum).toBe(1);
});

test("a handle that only closes after a loss still reports it", async (context) => {
  const warnings = captureWarnings();
  const redis = await startRedis(context);
  const handle = await openHandle(series, { redis: redis.url, partitions: 1 });
  handle.client("n").push(1);
  await handle.flush();
  await redis.admin.flushall();
  await handle.close();
  expect(warnings.map(({ code }) => code)).toEqual(["REDIS_DATA_LOST"]);
});

test("every error says that Redis is full, though other commands get through", async (context) => {
  const { url: redis, admin } = await startRedis(context);
  const options = { redis, partitions: 1, timeout: "130ms", maxPendingBytes: 4096 };
  const handle = await openHandle(series, options);
  const counter = handle.client("n");
  const stored = counter.add(0).catch(() => undefined);
  await handle.flush();
  await admin.config("SET", "maxmemory", 1);
  counter.pushMany(new Float64Array(300));
  await stored;
  for (let round = 0; round < 4; round++) {
    const waits = [handle.flush(), handle.drain(), counter.add(1), counter.stats()];
    const errors = await Promise.all(waits.map(rejectionOf));
    errors.push(thrownBy(() => counter.pushMany(new Float64Array(300))));
    for (const { message } of errors) expect(message).toContain("OOM");
    expect(handle.status().connected).toBe(false);
  }
  await admin.config("SET", "maxmemory", 0);
  await eventually(() => handle.flush());
  await until(() => handle.status().connected);
});

test("a node reports each new reason for its trouble once", async (context) => {
  const { url: redis, admin } = await startRedis(context);
  const node = await openNode(series, { redis, partitions: 4, leaseTimeout: 200 });
  const reasons = [];
  node.on("problem", ({ error }) => reasons.push(error.message));
  await admin.config("SET", "min-replicas-to-write", 1);
  await until(() => reasons.length > 0);
  await admin.acl("SETUSER", "default", "-evalsha");
  await until(() => reasons.length > 1 && !node.owns("n"));
  await admin.config("SET", "min-replicas-to-write", 0);
  await admin.acl("SETUSER", "default", "+evalsha");
  await until(() => node.owns("n") && node.status().connected);
  expect(reasons).toEqual([expect.stringMatching("NOREPLICAS"), expect.stringMatching("NOPERM")]);
});

/** A Redis Cluster of one master and its replica. */
async function startPair(context) {
  const servers = [];
  for (const bus of [await freePort(), await freePort()]) {
    const settings = { "cluster-enabled": "yes", "cluster-port": bus };
    const server = await startRedis(context, {
      ...settings,
      "repl-diskless-sync-delay": 0,
      "repl-ping-replica-period": 1,
    });
    if (servers.length === 0) await server.admin.call("cluster", "addslotsrange", 0, 16_383);
    else await servers[0].admin.call("cluster", "meet", HOST, server.port, bus);
    servers.push(server);
  }
  const [master, replica] = servers;
  const id = await master.admin.cluster("MYID");
  await eventually(() => replica.admin.cluster("REPLICATE", id));
  await eventually(async () => {
    expect(await master.admin.cluster("INFO")).toContain("cluster_state:ok");
    expect((await master.admin.cluster("SLOTS")).flat(2)).toContain(replica.port);
  });
  return servers;
}

test("a Redis Cluster is found again after the one server that was named has gone", async (context) => {
  const [seed, replica] = await startPair(context);
  const address = { host: HOST, port: seed.port };
  const lent = IOREDIS_VERSIONS.flatMap(({ Redis, Cluster }) => [
    new Redis({ ...address, lazyConnect: true }),
    new Cluster([address], { lazyConnect: true, clusterRetryStrategy: () => null }),
  ]);
  await openNode(series, { redis: seed.url, partitions: 2 });
  const handles = await Promise.all(
    [seed.url, ...lent].map((redis) => openHandle(series, { redis })),
  );
  const addToEach = () => Promise.all(handles.map((handle) => handle.client("n").add(1)));
  await addToEach();
  await seed.admin.set("mark", 1);
  await seed.admin.wait(1, 0);
  await seed.kill();
  await replica.admin.cluster("FAILOVER", "TAKEOVER");
  await addToEach();

  await replica.admin.client("KILL", "TYPE", "normal");
  await addToEach();
  expect((await handles[0].client("n").stats()).sum).toBe(3 * handles.length);
});

test("a Redis Cluster that cannot be reached fails with the reason", async () => {
  const address = { host: HOST, port: await freePort() };
  const attempts = IOREDIS_VERSIONS.map(({ Cluster }) =>
    rejectionOf(openHandle(series, { redis: new Cluster([address], { lazyConnect: true }) })),
  );
  for (const { message } of await Promise.all(attempts)) expect(message).toContain("ECONNREFUSED");
});

/** Real Sentinels and replicas: failovers under load, and Sentinels that are frozen or gone. */
import { setTimeout } from "node:timers/promises";
import { rolling } from "velarium";
import { describe, expect, onTestFinished, test } from "vitest";
import { freePort, HOST } from "../../bench/harness/redis-server.js";
import { captureWarnings, until } from "../support/runtime.js";
import allKinds from "./fixtures/series.js";
import { IOREDIS_VERSIONS } from "./ioredis-versions.js";
import { startLoad } from "./load.js";
import { command } from "./sentinel-group.js";
import { openHandle, openNode, rejectionOf, startSentinels } from "./support.js";

const series = { n: rolling({ size: 100_000 }) };

/**
 * A node, and writers that count up: by awaited calls, by flushes, and through handles that close
 * after one write. `check` expects each number once, in order, and no report of a loss.
 */
async function startCounting(redis) {
  const warnings = captureWarnings();
  const node = await openNode(series, { redis, partitions: 4 });
  const handle = await openHandle(series, { redis });
  const writers = {
    awaited: (value) => handle.client("n", "awaited").add(value),
    flushed(value) {
      handle.client("n", "flushed").push(value);
      return handle.flush();
    },
    async brief(value) {
      const brief = await openHandle(series, { redis });
      brief.client("n", "brief").push(value);
      await brief.close();
    },
  };
  const counts = { awaited: 0, flushed: 0, brief: 0 };
  const keys = Object.keys(counts);
  const failures = [];
  let running = true;
  onTestFinished(() => void (running = false));
  const writing = keys.map(async (key) => {
    for (; running; await setTimeout(10)) {
      await writers[key](counts[key]).catch((error) => failures.push(error));
      counts[key]++;
    }
  });
  return {
    async progress() {
      const before = { ...counts };
      await until(() => keys.every((key) => counts[key] > before[key] + 1));
    },
    async check() {
      running = false;
      await Promise.all(writing);
      expect(failures).toEqual([]);
      for (const key of keys) {
        const values = (await handle.client("n", key).values()).map(({ value }) => value);
        expect(values.reverse(), key).toEqual(Array.from({ length: counts[key] }, (_, at) => at));
      }
      expect(node.problems).not.toContain("REDIS_DATA_LOST");
      expect(warnings).toEqual([]);
    },
  };
}

describe.for(IOREDIS_VERSIONS)("with $version", ({ Redis }) => {
  test("a failover by a Sentinel that nobody named, and a crash of the master, lose nothing", async (context) => {
    const group = await startSentinels(context, { replicas: 2 });
    const [named, , leader] = group.sentinels;
    const sentinels = [{ host: HOST, port: named.port }];
    const load = await startCounting(new Redis({ ...group.clientOptions, sentinels }));
    await load.progress();
    await group.failOver(leader);
    await load.progress();
    await group.settled();
    await load.progress();
    const master = await group.master();
    await master.kill();
    await group.successorOf(master);
    await load.progress();
    await load.check();
  });

  test("a frozen Sentinel holds up neither a start nor a failover", async (context) => {
    const group = await startSentinels(context, { downAfterMs: 30_000 });
    const [frozen, ...others] = group.sentinels;
    frozen.freeze();
    const load = await startCounting(new Redis(group.clientOptions));
    await group.failOver(others[0]);
    await load.progress();
    await load.check();
  });

  test("writes outlast all Sentinels being away, whatever the client's retry settings", async (context) => {
    const group = await startSentinels(context, { sentinels: 1 });
    const [sentinel] = group.sentinels;
    const quirks = { sentinelRetryStrategy: () => null, retryStrategy: () => null, role: "slave" };
    const redis = new Redis({ ...group.clientOptions, ...quirks });
    const node = await openNode(series, { redis, partitions: 1 });
    const handle = await openHandle(series, { redis, timeout: "1s" });
    const counter = handle.client("n");
    await sentinel.kill();
    await counter.add(1);

    await command(group.servers[0], "client", "kill", "type", "normal");
    expect(await rejectionOf(counter.add(2))).toMatchObject({
      code: "REDIS_UNAVAILABLE",
      message: expect.stringMatching(`ECONNREFUSED.*Sentinel ${HOST}:${sentinel.port}`),
    });
    await sentinel.launch();
    await until(() => node.owns("n") && node.client("n").stats().sum === 3);
  });

  test("a Sentinel's own password, natMap and a database apply", async (context) => {
    const group = await startSentinels(context, { sentinels: 1 });
    const [master, replica] = group.servers;
    await command(group.sentinels[0], "acl", "setuser", "default", ">hunter2");
    const open = (options) =>
      openHandle(series, {
        redis: new Redis({ ...group.clientOptions, ...options }),
        partitions: 1,
      });
    const error = await rejectionOf(open({ sentinelPassword: "hunter3" }));
    expect(error).toMatchObject({
      code: "REDIS_REFUSED",
      message: expect.stringContaining("WRONGPASS"),
    });
    expect(error.message).not.toContain("hunter3");

    await command(replica, "replicaof", "no", "one");
    const natMap = { [`${HOST}:${master.port}`]: { host: HOST, port: replica.port } };
    await open({ sentinelPassword: "hunter2", natMap, db: 2 });
    expect(await command(replica, "info", "keyspace")).toContain("db2:");
    expect(await command(master, "info", "keyspace")).not.toContain("db");
  });
});

const [, { Redis }] = IOREDIS_VERSIONS;

test("failovers back and forth, under load on all kinds, end equal to the model", async (context) => {
  const group = await startSentinels(context, { downAfterMs: 30_000 });
  const redis = new Redis(group.clientOptions);
  const node = await openNode(allKinds, { redis, partitions: 8 });
  const load = startLoad(await openHandle(allKinds, { redis, timeout: "45s" }));
  for (const sentinel of group.sentinels) {
    await group.settled();
    await load.progress();
    await group.failOver(sentinel);
  }
  await load.progress();
  await load.check();
  expect(node.problems).not.toContain("REDIS_DATA_LOST");
});

test("a frozen replica is soon not waited for", async (context) => {
  const group = await startSentinels(context, { sentinels: 1, downAfterMs: 30_000 });
  const [master, replica] = group.servers;
  const handle = await openHandle(series, { redis: new Redis(group.clientOptions), partitions: 1 });
  handle.client("n").push(0);
  await handle.flush();
  await command(master, "config", "resetstat");
  replica.freeze();
  for (let value = 0; value < 20; value++) {
    handle.client("n").push(value);
    await handle.flush();
  }
  expect(await command(master, "info", "commandstats")).toMatch(/cmdstat_wait:calls=[12],/);
});

test("a start fails with the reason of each Sentinel when none names the master", async (context) => {
  const group = await startSentinels(context, { replicas: 0, sentinels: 2 });
  group.sentinels[0].freeze();
  const sentinels = [...group.clientOptions.sentinels, { host: HOST, port: await freePort() }];
  const redis = new Redis({ ...group.clientOptions, sentinels, name: "other" });
  expect(await rejectionOf(openHandle(series, { redis }))).toMatchObject({
    code: "REDIS_UNAVAILABLE",
    message: expect.stringMatching(/does not answer.*no master named "other".*ECONNREFUSED/),
  });
});

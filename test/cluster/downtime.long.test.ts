/** The time in which a namespace has no node and no handle counts towards no wait of an alert. */
import { setTimeout } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { until } from "../support/runtime.js";
import series, { WAIT_MS } from "./fixtures/waits.js";
import {
  eventually,
  forkNode,
  keyOf,
  openHandle,
  openNode,
  startProxy,
  startRedis,
} from "./support.js";

const KEYS = ["a", "b", "c", "d", "e", "f"];
const PARTITIONS = 2;
const UNWATCHED = { bindings: { watched: false } };

async function startCluster(context) {
  const server = await startRedis(context);
  const address = { redis: server.url, partitions: PARTITIONS };
  return {
    server,
    node: (options = {}) => openNode(series, { ...address, ...options }),
    handle: (options = {}) => openHandle(series, { ...address, ...options }),
    async process() {
      const module = new URL("fixtures/waits.js", import.meta.url);
      const { child, exited, status } = forkNode({ ...address, leaseTimeout: 400 }, module);
      const kill = () => (child.kill("SIGKILL"), exited);
      onTestFinished(kill);
      await until(status);
      return { kill };
    },
    /** Those in the log of the first partition. */
    async downtimes() {
      const entries = await server.admin.xrange(keyOf(0, "log"), "-", "+");
      const texts = entries.flatMap(([, fields]) => fields.slice(5));
      return texts.map((text) => Number(text.split(" ")[1]));
    },
  };
}

/** The clock just before and just after a step. */
async function timed(step) {
  const before = Date.now();
  const result = await step();
  return { before, after: Date.now(), result };
}

function pushToAll(handle) {
  for (const key of KEYS) handle.client("price", key).push(9);
  return handle.flush();
}

const valuesOf = async (client) => (await client.values()).map(({ value }) => value).reverse();

/** For each key, by how much each alert first fired later than its wait after the first point. */
function delays(handle) {
  const delayOf = async (name, key) => {
    const [first] = await valuesOf(handle.client(name, key));
    const written = (await handle.client("price", key).values()).at(-1).time;
    expect(first?.state).toBe("firing");
    return first.time - written - WAIT_MS;
  };
  const all = () =>
    KEYS.flatMap((key) => [delayOf("silentChanges", key), delayOf("highChanges", key)]);
  return eventually(async () => [...new Set(await Promise.all(all()))]);
}

test("a stop puts off each wait by its length, once, also in a replay", async (context) => {
  const cluster = await startCluster(context);
  const [node, writer] = [await cluster.node(), await cluster.handle()];
  await pushToAll(writer);
  const stop = await timed(() => Promise.all([node.close(), writer.close()]));
  await setTimeout(WAIT_MS + 100);
  const start = await timed(() => Promise.all([cluster.handle(), cluster.handle()]));
  const [handle] = start.result;
  const downtimes = await cluster.downtimes();
  expect(downtimes).toHaveLength(1);
  expect(downtimes[0]).toBeGreaterThanOrEqual(start.before - stop.after);
  expect(downtimes[0]).toBeLessThanOrEqual(start.after - stop.before);

  // One owner applies it and dies, the next replays it, and the last finds it in a checkpoint.
  const doomed = await cluster.process();
  await handle.keys("price");
  await doomed.kill();
  const successor = await cluster.node();
  await handle.keys("price");
  await successor.close();
  expect(await cluster.downtimes()).toEqual([]);
  await cluster.node();
  expect(await delays(handle)).toEqual(downtimes);
});

test("a handle that knows no alert, and writes before any node is back, fires none", async (context) => {
  const cluster = await startCluster(context);
  const first = await cluster.handle();
  await pushToAll(first);
  await first.close();
  await setTimeout(WAIT_MS + 100);
  await pushToAll(await cluster.handle(UNWATCHED));
  const [reader] = await Promise.all([cluster.handle(), cluster.node()]);
  for (const key of KEYS) {
    const [{ time: written }] = await reader.client("price", key).values();
    await eventually(async () =>
      expect(await valuesOf(reader.client("silentChanges", key))).toEqual([
        { state: "firing", time: written + WAIT_MS },
      ]),
    );
  }
});

test("a wait that ends while only a handle runs keeps its time", async (context) => {
  const cluster = await startCluster(context);
  const writer = await cluster.handle();
  await pushToAll(writer);
  await setTimeout(WAIT_MS / 2);
  // The idle writer has shown no sign of life since, and answers when it is called.
  await (await cluster.handle()).close();
  expect(await cluster.downtimes()).toEqual([]);
  await setTimeout(WAIT_MS / 2 + 50);
  await writer.close();
  await setTimeout(200);
  const handle = await cluster.handle();
  expect(await cluster.downtimes()).toHaveLength(1);
  await cluster.node();
  expect(await delays(handle)).toEqual([0]);
});

test("after a kill, downtime runs from the last heartbeat", async (context) => {
  const cluster = await startCluster(context);
  const doomed = await cluster.process();
  const writer = await cluster.handle();
  await pushToAll(writer);
  const lastSeen = await timed(() => writer.close());
  const killed = await timed(doomed.kill);
  await setTimeout(200);
  const start = await timed(() => cluster.node());
  const [delay, ...others] = await delays(await cluster.handle());
  expect(others).toEqual([]);
  // The roll call takes a second.
  expect(delay).toBeGreaterThanOrEqual(start.before + 950 - killed.after);
  expect(delay).toBeLessThanOrEqual(start.after - lastSeen.before);
});

test("an outage of Redis is no downtime, even if a newcomer is back first", async (context) => {
  const cluster = await startCluster(context);
  const proxy = await startProxy(cluster.server);
  await pushToAll(await cluster.handle({ redis: proxy.url }));
  proxy.cut("refusing");
  await setTimeout(200);
  const newcomer = cluster.handle();
  await setTimeout(100);
  proxy.mode = "open";
  await newcomer;
  expect(await cluster.downtimes()).toEqual([]);
});

test("a downtime that reached only some logs is passed on to the rest", async (context) => {
  const cluster = await startCluster(context);
  const { admin } = cluster.server;
  const writer = await cluster.handle();
  await pushToAll(writer);
  await writer.close();
  await setTimeout(200);
  await admin.acl("SETUSER", "half", "on", ">word", "+@all", "&*", "~*{test}*", "~*{test/0}*");
  const redis = cluster.server.url.replace("//", "//half:word@");
  await expect(cluster.handle({ redis })).rejects.toMatchObject({ code: "REDIS_REFUSED" });
  const downtimes = await cluster.downtimes();
  expect(downtimes).toHaveLength(1);
  const handle = await cluster.handle();
  await cluster.node();
  expect(await delays(handle)).toEqual(downtimes);
});

test("a namespace with no alert notes no downtime", async (context) => {
  const cluster = await startCluster(context);
  const writer = await cluster.handle(UNWATCHED);
  await pushToAll(writer);
  await writer.close();
  await setTimeout(200);
  await cluster.handle(UNWATCHED);
  expect(await cluster.downtimes()).toEqual([]);
});

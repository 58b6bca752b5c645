/** Nodes in processes of their own, under load. Each scenario must end equal to the model. */
import { Cluster } from "ioredis";
import { expect, onTestFinished, test } from "vitest";
import { HOST } from "../../bench/harness/redis-server.js";
import families from "../flows/fixtures/series.js";
import { thrownBy, until } from "../support/runtime.js";
import series from "./fixtures/series.js";
import { startLoad } from "./load.js";
import {
  DURABLE,
  eventually,
  forkNode,
  keyOf,
  openHandle,
  settled,
  spawnNode,
  startProxy,
  startRedis,
  startRedisCluster,
} from "./support.js";

const PARTITIONS = 8;

function spawnNodes(...urls) {
  const spawn = (redis) => spawnNode({ redis, partitions: PARTITIONS, leaseTimeout: "1s" });
  return Promise.all(urls.map(spawn));
}

async function startUnderLoad(nodeUrls, redis) {
  const nodes = await spawnNodes(...nodeUrls);
  await settled(nodes);
  const load = startLoad(await openHandle(series, { redis, timeout: "45s" }));
  await load.progress();
  return { nodes, load };
}

/** So that the successor has both a checkpoint to restore and a stream to replay. */
function checkpointed(admin, node) {
  return eventually(async () => {
    const [partition] = node.status().partitions;
    expect(Number(await admin.hget(keyOf(partition, "state"), "chunks"))).toBeGreaterThan(0);
  });
}

async function killStopAndJoin(url, client, admin) {
  const { nodes, load } = await startUnderLoad([url, url, url], client);
  const [killed, paused, survivor] = nodes;

  await checkpointed(admin, killed);
  await load.progress();
  killed.child.kill("SIGKILL");
  await settled([paused, survivor]);
  await load.progress();

  const [joined] = await spawnNodes(url);
  await settled([paused, survivor, joined]);
  await load.progress();

  paused.child.kill("SIGSTOP");
  await settled([survivor, joined]);
  await load.progress();
  const eventsBefore = paused.events.length;
  paused.child.kill("SIGCONT");
  await until(() => paused.events.slice(eventsBefore).some(({ reason }) => reason === "lost"));
  await settled([paused, survivor, joined]);
  await load.progress();

  survivor.child.send("killWorker");
  joined.child.send("close");
  expect(await joined.exited).toEqual([0, null]);
  await settled([paused, survivor]);
  await load.progress();
  await load.check();
}

test("SIGKILL, a node joining, SIGSTOP past the lease, SIGCONT and a clean close", async (context) => {
  const { url, admin } = await startRedis(context);
  await killStopAndJoin(url, url, admin);
});

test("the same on a Redis Cluster of three masters", async (context) => {
  const masters = await startRedisCluster(context);
  const client = new Cluster([{ host: HOST, port: masters[1].port }]);
  onTestFinished(() => client.disconnect());
  await killStopAndJoin(masters[0].url, client, client);
  for (const { admin } of masters) expect(await admin.keys("*:log")).not.toEqual([]);
});

test("cut connections of a node and of a handle, also between a command and its reply", async (context) => {
  const redis = await startRedis(context);
  const [nodeProxy, handleProxy] = [await startProxy(redis), await startProxy(redis)];
  const urls = [nodeProxy.url, redis.url, redis.url];
  const { nodes, load } = await startUnderLoad(urls, handleProxy.url);
  const commands = async () => {
    return Number(/cmdstat_evalsha:calls=(\d+)/.exec(await redis.admin.info("commandstats"))[1]);
  };

  for (const proxy of [handleProxy, nodeProxy, handleProxy, nodeProxy]) {
    proxy.mode = "mute";
    const before = await commands();
    await eventually(async () => expect(await commands()).toBeGreaterThan(before + 50));
    proxy.cut("open");
    await load.progress();
  }

  nodeProxy.cut("refusing");
  await settled(nodes.slice(1));
  await load.progress();
  nodeProxy.mode = "open";
  await settled(nodes);
  await load.progress();
  await load.check();
});

test("Redis killed for longer than the lease, and restarted from its files", async (context) => {
  const redis = await startRedis(context, DURABLE);
  const { nodes, load } = await startUnderLoad([redis.url, redis.url, redis.url], redis.url);
  await checkpointed(redis.admin, nodes[0]);
  await redis.kill();
  const killedAt = performance.now();
  await until(() => performance.now() - killedAt > 1500);
  await redis.launch();
  await load.progress();
  await settled(nodes);
  await load.check();
  for (const { events } of nodes) {
    const codes = new Set(events.flatMap(({ code }) => code ?? []));
    expect([...codes]).toEqual(["REDIS_UNAVAILABLE"]);
  }
});

test("alerts wait and fire through a hand-over and a take-over as if there were none", async (context) => {
  const waitMs = 3000;
  const { url: redis } = await startRedis(context);
  const options = { redis, bindings: { family: "waits", waitMs } };
  const module = new URL("../flows/fixtures/series.js", import.meta.url);
  const nodes = [0, 1, 2].map(() =>
    forkNode({ ...options, partitions: PARTITIONS, leaseTimeout: "1s" }, module),
  );
  onTestFinished(() => nodes.forEach(({ child }) => child.kill("SIGKILL")));
  await until(() => nodes.every(({ status }) => status()));
  await settled(nodes);
  const handle = await openHandle(families, { ...options, timeout: "45s" });
  const keys = Array.from({ length: 4 * PARTITIONS }, (_, key) => `${key}`);
  expect(thrownBy(() => handle.client("high log", "0").push(1)).code).toBe("INVALID_ARGUMENT");
  await Promise.all(keys.map((key) => handle.client("source", key).add(9)));

  // The one leaves checkpoints behind, and the other a stream to replay.
  nodes[0].child.send("close");
  await nodes[0].exited;
  nodes[1].child.kill("SIGKILL");
  await settled(nodes.slice(2));
  for (const key of keys) {
    const { time } = await handle.client("source", key).latest();
    for (const [name, since] of Object.entries({
      high: time,
      long: time + waitMs,
      silent: time + waitMs,
    })) {
      await eventually(async () =>
        expect(await handle.client(name, key).latest()).toEqual({ state: "firing", since }),
      );
      const log = await handle.client(`${name} log`, key).values();
      expect(log).toMatchObject([{ value: { state: "firing", time: since } }]);
    }
  }
});

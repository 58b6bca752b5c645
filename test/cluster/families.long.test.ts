/** Deployments that add or drop followers, alerts and labels. */
import { expect, test } from "vitest";
import { captureWarnings, collect, until } from "../support/runtime.js";
import series from "./fixtures/families.js";
import { openHandle, openNode, settled, startProxy, startRedis } from "./support.js";

const KEYS = Array.from({ length: 16 }, (_, index) => `key ${index}`);

async function startCluster(context, partitions = 4) {
  const server = await startRedis(context);
  const address = { redis: server.url, partitions };
  return {
    server,
    node: (bindings = {}, options = {}) => openNode(series, { ...address, bindings, ...options }),
    handle: (bindings = {}, options = {}) =>
      openHandle(series, { ...address, bindings, timeout: "40s", ...options }),
  };
}

const addToAll = (handle, value) =>
  Promise.all(KEYS.map((key) => handle.client("price", key).add(value)));
const valuesOf = async (client) => (await client.values()).map(({ value }) => value).reverse();
const copies = (handle) => Promise.all(KEYS.map((key) => valuesOf(handle.client("copy", key))));

test("a follower and an alert that are added miss nothing once they have begun", async (context) => {
  const cluster = await startCluster(context);
  const next = { follower: true, watched: true };
  const old = await cluster.node();
  const [oldHandle, newHandle] = [await cluster.handle(), await cluster.handle(next)];
  await addToAll(oldHandle, 1);
  const fresh = await cluster.node(next);
  const alerts = collect(fresh, "alert");
  expect(await newHandle.select("high", { having: { state: "inactive" } })).toHaveLength(16);
  await addToAll(oldHandle, 9);
  await until(() => alerts.length === 16);

  // The old node would feed no follower, so it leaves the partitions alone.
  await fresh.close();
  const added = addToAll(oldHandle, 2);
  await until(() => old.problems.includes("NAMESPACE_MISMATCH"));
  expect(old.status().partitions).toEqual([]);
  await cluster.node(next);
  await added;
  expect(await copies(newHandle)).toEqual(KEYS.map(() => [9, 2]));
  expect(await newHandle.select("high", { having: { state: "firing" } })).toHaveLength(16);
});

test("a key that is removed while its follower is not declared stays removed", async (context) => {
  const cluster = await startCluster(context);
  captureWarnings();
  const handle = await cluster.handle({ follower: true });
  const first = await cluster.node({ follower: true });
  await addToAll(handle, 1);
  await first.close();
  const without = await cluster.node();
  expect(await handle.remove("price", KEYS[0])).toBe(true);
  expect(await handle.remove("copy", KEYS[1])).toBe(true);
  await without.close();

  await cluster.node({ follower: true });
  expect((await handle.keys("price")).sort()).toEqual(KEYS.slice(2).sort());
  expect(await copies(handle)).toEqual(KEYS.map((_, at) => (at < 2 ? [] : [1])));
});

test("a key waits until there is room for all its followers, and so do their reads", async (context) => {
  const cluster = await startCluster(context, 1);
  const node = await cluster.node({ follower: true }, { maxActors: 3 });
  const handle = await cluster.handle({ follower: true });
  await handle.client("price", "seated").add(1);
  handle.client("price", "waiting").push(2);
  const read = valuesOf(handle.client("copy", "waiting"));
  expect((await handle.keys("copy")).sort()).toEqual(["seated", "waiting"]);
  expect(node.status().actors).toBe(2);
  await handle.remove("price", "seated");
  expect(await read).toEqual([2]);
  await node.close();

  const crowded = await cluster.node({ follower: true, watched: true }, { maxActors: 2 });
  await until(() => crowded.problems.includes("TOO_MANY_ACTORS"));
  expect(crowded.status().actors).toBe(0);
});

test("no tick overtakes a handle that declares only a source without deadlines", async (context) => {
  const cluster = await startCluster(context, 1);
  const proxy = await startProxy(cluster.server);
  const closed = collect(await cluster.node({ bars: true }), "bucket");
  const price = (await cluster.handle({}, { redis: proxy.url })).client("price");
  const time = Date.now() + 1000;
  await price.add(1, time);
  proxy.cut("refusing");
  const added = price.add(2, time);
  await until(() => Date.now() > time + 600);
  proxy.mode = "open";
  await added;
  await until(() => closed.length > 0);
  expect(closed).toMatchObject([{ bucket: { count: 2 } }]);
});

test("queries find labels that only some of the nodes declare yet", async (context) => {
  const cluster = await startCluster(context);
  const next = { labels: ["site", "id"] };
  const old = await cluster.node();
  const [oldHandle, handle] = [await cluster.handle(), await cluster.handle(next)];
  await settled([old, await cluster.node(next)]);
  await addToAll(oldHandle, 1);
  KEYS.forEach((id, at) => handle.client("price", { site: at % 2 ? "a" : "b", id }).push(2));
  expect(await handle.select("price", { where: { site: "a" } })).toHaveLength(8);
  expect(await handle.summarize("price", { groupBy: ["site"] })).toMatchObject([
    { labels: { site: "" }, keys: 16, sum: 16 },
    { labels: { site: "a" }, keys: 8, sum: 16 },
    { labels: { site: "b" }, keys: 8, sum: 16 },
  ]);
  await old.close();
  expect(await valuesOf(handle.client("price", KEYS[0]))).toEqual([1]);
});

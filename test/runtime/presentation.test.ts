import { inspect } from "node:util";
import { alert, buckets, history, rolling, vela } from "velarium";
import { expect, test } from "vitest";
import { openHandle, openNode, startRedis } from "../cluster/support.js";
import totals from "../fixtures/totals.js";
import { open, thrownBy, until } from "../support/runtime.js";

const series = {
  window: rolling({ size: 5 }),
  bars: buckets({ keep: 20, every: 10, clock: "event" }),
  log: history({ size: 5, clock: "event" }),
  silent: alert({ from: "window", silentFor: "1h" }),
  quote: vela({ bid: {}, ask: {} }),
};
const printed = (value) => inspect(value, { breakLength: Infinity, compact: true });

function methodsOf(object) {
  const prototype = Object.getPrototypeOf(object);
  if (prototype === Object.prototype) return [];
  const names = Object.getOwnPropertyNames(prototype).filter((name) => name !== "constructor");
  return [...names, ...methodsOf(prototype)];
}

function expectDetachedMethodsToSaySo(object, owner) {
  const names = methodsOf(object).filter((name) => !Object.hasOwn(object, name));
  expect(names.length).toBeGreaterThan(1);
  for (const name of names) {
    for (const receiver of [undefined, {}]) {
      expect(thrownBy(() => object[name].call(receiver, 1))).toMatchObject({
        code: "INVALID_ARGUMENT",
        message: expect.stringContaining(`${name} was called without its ${owner}`),
      });
    }
  }
}

test("a runtime and its clients print what they are and hold, also once closed", async () => {
  const runtime = await open(series);
  await runtime.client("window", "a").add(2);
  await runtime.client("bars").add(3, 25);
  await runtime.client("log").add("up", 7);
  await runtime.client("quote", "b").put("bid", 4);
  const expectClients = () => {
    const print = (name, key) => printed(runtime.client(name, key));
    expect(print("window", "a")).toMatch(/^RollingClient { series: 'window', key: 'a', .*sum: 2,/);
    expect(print("window", "none")).toContain("count: 0");
    expect(print("bars")).toMatch(/^BucketsClient { series: 'bars', key: '', current: .*close: 3/);
    expect(print("silent", "a")).toMatch(/^AlertClient .* state: 'inactive'/);
    expect(print("log")).toMatch(/^HistoryClient .* latest: { time: 7, value: 'up' } }$/);
    expect(print("quote", "b")).toBe(
      "VelaClient { series: 'quote', key: 'b', latest: { bid: 4 } }",
    );
  };
  expectClients();
  expect(printed(runtime)).toMatch(
    /^Runtime { series: { window: 'rolling', .* workers: \[ 'running' \], actors: \d,/,
  );
  await runtime.close();
  expectClients();
  expect(printed(runtime)).toContain("'closed'");
});

test("a detached method says so", async () => {
  const runtime = await open(series);
  expectDetachedMethodsToSaySo(runtime, "runtime");
  for (const name of Object.keys(series)) {
    expectDetachedMethodsToSaySo(runtime.client(name), "client");
  }
  expect(thrownBy(() => runtime.client("window").push("1")).message).toContain("must be a number");
  expect(runtime.status().actors).toBe(0);
});

test("a client refuses to be cloned, and leaves nothing in JSON", async () => {
  const runtime = await open(series);
  for (const name of Object.keys(series)) {
    const client = runtime.client(name);
    expect(() => structuredClone({ client })).toThrow(/Velarium client works only in the thread/);
    expect(JSON.stringify(client)).toBe("{}");
  }
});

test("an actor's client prints, refuses to be cloned, and has methods that work detached", async () => {
  const client = (await open(totals)).client("total", "a");
  const { add, latest } = client;
  await add(4);
  expect(latest()).toBe(4);
  expect(printed(client)).toBe("ActorClient { series: 'total', key: 'a', latest: 4 }");
  expect(() => structuredClone(client)).toThrow(/Velarium client/);
});

test("so it is in a cluster, where no address is printed", async (context) => {
  const { url: redis } = await startRedis(context);
  const node = await openNode(series, { redis, partitions: 1 });
  const handle = await openHandle(series, { redis });
  await handle.client("window", "a").add(2);
  await until(() => node.owns("window", "a"));
  expect(printed(handle)).toMatch(/^ClusterHandle { namespace: '.+', series: .* connected: true/);
  expect(printed(node)).toMatch(/^ClusterNode { namespace: '.+', series: { window: 'rolling'/);
  expect(printed([handle, node])).not.toContain("127.0.0.1");
  expect(printed(handle.client("window", "a"))).toBe(
    "RollingClient { series: 'window', key: 'a', remote: true }",
  );
  expect(printed(node.client("window", "a"))).toContain("sum: 2");
  expectDetachedMethodsToSaySo(handle, "handle");
  expectDetachedMethodsToSaySo(node, "node");
  await node.close();
  expect(printed(node.client("window", "a"))).toContain("unreadable: 'NOT_OWNER'");
});

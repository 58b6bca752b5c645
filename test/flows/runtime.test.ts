/** Flows and alerts through the public API, with real workers. */
import { pipeline } from "node:stream/promises";
import { Registry } from "prom-client";
import { actor, alert, buckets, history, rolling, start, vela } from "velarium";
import { registerMetrics } from "velarium/prometheus";
import { describe, expect, test } from "vitest";
import { samplesOf } from "../support/prometheus.js";
import { collect, open, thrownBy, until } from "../support/runtime.js";
import families from "./fixtures/series.js";

const openFamily = (family, options = {}) => open(families, { bindings: { family }, ...options });
const ACME = { id: "ACME" };
const trade = (runtime, price, labels = ACME) =>
  runtime.client("trades", labels).put("trade", { price, size: price });

describe("start refuses", () => {
  const sized = rolling({ size: 1 });
  const follow = (from, options = {}) => rolling({ size: 1, from, ...options });
  const bars = (every, from?) => buckets({ every, keep: 1, from });

  test.each([
    ["no such series", { b: follow("a") }],
    ["no such series", { b: follow("toString") }],
    ["circle", { b: follow("b") }],
    ["circle", { a: sized, b: follow("c"), c: follow("b") }],
    ["from.value", { a: bars(10), b: follow("a") }],
    ["from.value", { a: rolling({ duration: 9 }), b: follow({ series: "a", every: 1 }) }],
    ["from.every", { a: sized, b: history({ size: 1, from: { series: "a", every: 1 } }) }],
    [
      "millionth",
      { a: rolling({ duration: "1d" }), b: history({ size: 1, from: { series: "a", every: 1 } }) },
    ],
    ["from.name", { a: vela({ bid: {}, ask: {} }), b: follow("a") }],
    ["from.name", { a: vela({ bid: {} }), b: follow({ series: "a", name: "ask" }) }],
    ["from.name", { a: sized, b: follow({ series: "a", name: "bid" }) }],
    ["from.command", { a: sized, b: follow({ series: "a", command: "add" }) }],
    ["whole periods", { a: bars(10), b: bars(25, "a") }],
    ["idleTimeout", { a: sized, b: follow("a", { idleTimeout: 5 }) }],
    ["labels", { a: sized, b: follow("a", { labels: ["id"] }) }],
    [
      "silentFor",
      { a: rolling({ duration: 9 }), b: alert({ from: { series: "a", every: 1 }, silentFor: 1 }) },
    ],
  ])("a flow that cannot work, and says %j (%#)", async (words, series) => {
    const error = await start(series).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: "INVALID_OPTION", series: "b" });
    expect(error.message).toContain(words);
  });

  test.each([
    () => follow(7),
    () => follow({ series: "a", values: () => 1 }),
    () => follow({ series: "a", every: 0 }),
    () => alert({ when: () => true }),
    () => alert({ from: "a" }),
    () => alert({ from: "a", silentFor: 1, for: 1 }),
    () => alert({ from: "a", when: () => true, for: -1 }),
    () => actor({ init: () => 0, from: { series: "a", command: 1 } }),
  ])("options that make no sense (%#)", (declare) => {
    expect(thrownBy(declare).code).toBe("INVALID_OPTION");
  });
});

test("followers show a write once it has resolved, on whichever worker", async () => {
  const runtime = await openFamily("market", { workers: 2 });
  for (let id = 0; id < 20; id++) {
    const labels = { id: `${id}` };
    await Promise.all([1, -1, 3].map((price) => trade(runtime, price, labels)));
    expect(runtime.client("window", labels).stats()).toMatchObject({
      weight: 4,
      weightedMean: 2.5,
    });
    expect(runtime.client("bars", labels).current().close).toBe(3);
    expect(runtime.client("count", labels).latest()).toBe(2);
  }
  expect(runtime.status().workers.every(({ actors }) => actors > 0)).toBe(true);
});

test("a direct write to a follower throws, and creates nothing", async () => {
  const runtime = await openFamily("market");
  const client = (name) => runtime.client(name, ACME);
  for (const write of [
    () => client("window").push(1),
    () => client("window").push(1, 2, 3),
    () => client("window").pushMany([1]),
    () => client("bars").push(1),
    () => client("log").push({}),
    () => client("count").send.note(),
  ]) {
    expect(thrownBy(write)).toMatchObject({ code: "INVALID_ARGUMENT" });
  }
  for (const write of [
    () => client("window").add(1),
    () => client("bars").add(1),
    () => client("log").add({}),
    () => client("log").replaceAt(0, {}),
    () => client("count").note(),
  ]) {
    await expect((async () => write())()).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  }
  for (const name of ["window", "high"]) {
    const piped = pipeline([{ labels: ACME, value: 1 }], runtime.writable(name));
    await expect(piped).rejects.toMatchObject({ code: "INVALID_ARGUMENT" });
  }
  expect(runtime.keys("trades")).toEqual([]);
});

test("a family's keys come and go together, and a firing one resolves as removed", async () => {
  const runtime = await openFamily("market");
  const events = collect(runtime, "alert");
  await trade(runtime, 200);
  const [key] = runtime.keys("trades");
  expect(runtime.keys("log")).toEqual([key]);
  const view = runtime.client("window", ACME).stats();
  expect(await runtime.remove("bars", ACME)).toBe(true);
  expect([runtime.keys("trades"), runtime.keys("high")]).toEqual([[], []]);
  const common = { series: "high", key, labels: ACME, time: expect.any(Number), view };
  expect(events).toEqual([
    { ...common, state: "firing" },
    { ...common, state: "resolved", removed: true },
  ]);
  await trade(runtime, 1);
  expect(await runtime.client("log", ACME).values()).toEqual([]);
});

test("idle comes for each series of a key, after its last bar and its alert's end", async () => {
  const runtime = await open({
    lone: history({ size: 1, idleTimeout: 50 }),
    source: rolling({ size: 1, idleTimeout: 300, labels: ["id"] }),
    bars: buckets({ every: 1e15, keep: 1, from: "source" }),
    silent: alert({ from: "source", silentFor: 100 }),
  });
  const heard = [];
  for (const name of ["idle", "bucket", "alert"]) {
    runtime.on(name, ({ series, state }) => heard.push(`${state ?? name} ${series}`));
  }
  const idle = collect(runtime, "idle");
  runtime.client("lone", "a").push(1);
  await until(() => idle.length === 1);
  runtime.client("source", ACME).push(1);
  const [key] = runtime.keys("source");
  await until(() => idle.length === 4);
  expect(heard.join()).toBe(
    "idle lone,firing silent,bucket bars,resolved silent,idle source,idle bars,idle silent",
  );
  expect(idle.slice(0, 2)).toEqual([
    { series: "lone", key: "a" },
    { series: "source", key, labels: ACME },
  ]);
});

test("watch yields an alert's changes of state, and nothing between them", async () => {
  const runtime = await openFamily("market");
  await trade(runtime, 1);
  const watcher = runtime.client("high", ACME).watch();
  expect((await watcher.next()).value).toEqual({ state: "inactive", since: null });
  for (const [state, ...prices] of [
    ["firing", 2, 3, 200],
    ["inactive", 300, 400, 1],
  ]) {
    const next = watcher.next();
    for (const price of prices) await trade(runtime, price);
    expect((await next).value).toEqual({ state, since: expect.any(Number) });
  }
  await watcher.return();
});

test("the exporter shows each alert's state", async () => {
  const runtime = await openFamily("market");
  const registry = new Registry();
  registerMetrics(runtime, { registry, series: ["high"] });
  await Promise.all([trade(runtime, 200), trade(runtime, 1, { id: "calm" })]);
  const states = samplesOf(await registry.metrics())
    .filter(({ name }) => name === "velarium_alert_state")
    .map(({ labels, value }) => `${labels.id} ${labels.alertstate} ${value}`);
  expect(states).toEqual([
    ...["ACME inactive 0", "ACME pending 0", "ACME firing 1"],
    ...["calm inactive 1", "calm pending 0", "calm firing 0"],
  ]);
});

test("a follower's function that ends the thread costs only that follower the value", async () => {
  const runtime = await openFamily("deadly");
  const [letters, crashes] = ["deadLetter", "crash"].map((name) => collect(runtime, name));
  runtime.client("source").pushMany([1, 13, 2], [1, 2, 3]);
  await runtime.flush();
  const valuesOf = async (name) => (await runtime.client(name).values()).map(({ value }) => value);
  expect(await Promise.all(["source", "fragile", "sturdy"].map(valuesOf))).toEqual([
    [2, 13, 1],
    [2, 1],
    [2, 13, 1],
  ]);
  expect(letters).toMatchObject([
    { series: "fragile", message: { method: "from", args: [13, 2] } },
  ]);
  expect(crashes).toHaveLength(2);
});

test("that holds among the bars of several keys that close in one tick", async () => {
  const runtime = await openFamily("deadlyBars");
  const [letters] = ["deadLetter", "crash"].map((name) => collect(runtime, name));
  const time = Date.now() + 500;
  for (const value of [1, 13, 3]) runtime.client("source", `${value}`).push(value, time);
  await until(() => runtime.client("sturdy", "3").latest());
  await runtime.flush();
  expect(letters).toMatchObject([{ series: "fragile", key: "13" }]);
});

test("an aggregate that ends the thread on expiry crashes only its actor", async () => {
  const runtime = await openFamily("deadlySum", { workers: 1 });
  const crashes = collect(runtime, "crash");
  const client = runtime.client("source");
  client.push(1);
  client.push(13, Date.now() + 30_000);
  await until(() => crashes.length === 3);
  expect(crashes.map(({ series }) => series)).toEqual([undefined, undefined, "source"]);
  await client.add(2);
  expect(client.aggregate()).toBe(15);
});

test("a shard that fails in a pushMany gives up only the points that it has not applied", async () => {
  const runtime = await openFamily("deadlyLate", { workers: 1, supervision: { maxRestarts: 0 } });
  const [letters] = ["deadLetter", "crash", "failed"].map((name) => collect(runtime, name));
  const values = Array.from({ length: 600 }, (_, at) => 599 - at);
  runtime.client("source").pushMany(values);
  await expect(runtime.flush()).rejects.toMatchObject({ code: "SHARD_FAILED" });
  const { count } = runtime.client("source").stats();
  expect(count).toBeGreaterThan(0);
  expect(letters.map(({ message }) => message.args[0])).toEqual(values.slice(count));
});

test("watch sees the state of a key that has gone and come back", async () => {
  const runtime = await open(families, { bindings: { family: "waits", waitMs: 60_000 } });
  const [source, views] = [runtime.client("source"), runtime.client("long").watch()];
  await source.add(9);
  const { value: before } = await views.next();
  await runtime.remove("source");
  await until(() => Date.now() > before.since);
  await source.add(9);
  expect((await views.next()).value.since).toBeGreaterThan(before.since);
});

import { Gauge, register, Registry } from "prom-client";
import { rolling } from "velarium";
import { registerMetrics } from "velarium/prometheus";
import { expect, onTestFinished, test } from "vitest";
import metered from "../fixtures/metered.js";
import { expectPromtoolToPass, samplesOf, valuesIn } from "../support/prometheus.js";
import { captureWarnings, killAndRecover, open, thrownBy } from "../support/runtime.js";

const plain = { price: rolling({ size: 4, quantiles: [0.5, 0.99], ewma: { alpha: 0.5 } }) };

async function exported(options = {}, series = plain, registry = new Registry()) {
  const runtime = await open(series);
  const registration = registerMetrics(runtime, { registry, series: ["price"], ...options });
  const scrape = () => runtime.flush().then(() => registry.metrics());
  return { runtime, registry, registration, scrape };
}

const keysIn = (text) =>
  samplesOf(text)
    .filter(({ name }) => name === "velarium_window_points")
    .map(({ labels }) => labels.key);

test("a scrape gives the statistics and the health of that moment", async () => {
  const { runtime, scrape } = await exported();
  runtime.on("crash", () => undefined);
  runtime.client("price", "a").pushMany([9, 1, 2, NaN, 3, 6]);
  await killAndRecover(runtime);
  const text = await scrape();
  const ofKey = samplesOf(text)
    .filter(({ labels }) => labels.series === "price" && labels.key === "a")
    .map(({ name, labels, value }) => [labels.quantile ?? name.replace(/.*window_/, ""), value]);
  expect(Object.fromEntries(ofKey)).toEqual({
    points: 4,
    0.5: 2.5,
    0.99: expect.closeTo(5.91),
    sum_of_values: 12,
    mean: 3,
    min: 1,
    max: 6,
    stddev: expect.closeTo(Math.sqrt(14 / 3)),
    ewma: 4.625,
    last: 6,
    accepted_total: 5,
    rejected_total: 1,
  });
  expect(text.split("\n")).toEqual(
    expect.arrayContaining([
      "velarium_actors 1",
      "velarium_accepted_total 5",
      "velarium_rejected_total 1",
      "velarium_crashes_total 1",
      "velarium_restarts_total 1",
      "velarium_dead_letters_total 0",
      'velarium_worker_up{worker="0"} 1',
      'velarium_worker_restarts_total{worker="0"} 1',
    ]),
  );
  runtime.client("price", "a").push(10);
  expect(valuesIn(await scrape(), "velarium_window_max")).toEqual([10]);
});

test("a scrape does not wait for a dead worker", async () => {
  const { runtime, registry } = await exported();
  await runtime.client("price").add(7);
  const scraped = new Promise((resolve) => runtime.on("crash", () => resolve(registry.metrics())));
  runtime.killWorker(0);
  expect(valuesIn(await scraped, "velarium_worker_up")).toEqual([0]);
  expect(valuesIn(await scraped, "velarium_window_mean")).toEqual([7]);
});

test("what is undefined has no sample, and a removed key has none at all", async () => {
  const { runtime, scrape } = await exported();
  for (const key of ["single", "emptied", "removed"]) runtime.client("price", key).push(0);
  expect(keysIn(await scrape())).toHaveLength(3);
  await runtime.client("price", "emptied").clear();
  await runtime.remove("price", "removed");
  const text = await scrape();
  expect(text).not.toContain("removed");
  expect(valuesIn(text, "velarium_window_points")).toEqual([1, 0]);
  expect(valuesIn(text, "velarium_window_mean")).toEqual([0]);
  expect(valuesIn(text, "velarium_window_stddev")).toEqual([]);
  expect(valuesIn(text, "velarium_window_quantile", { key: "emptied" })).toEqual([]);
});

const AWKWARD_KEYS = [
  ...["", " ", '"', "\\", '\\"', "\\n", "\n", "\r\n", "\t", "\0", "{a=b}", "# HELP", "__proto__"],
  ...['"} 1\nforged_metric{a="', "€ 名前 😀", "x".repeat(1024)],
];
const KEYS_THAT_UTF8_MERGES = [
  "\ud800",
  "\ud801",
  "\udc00",
  "\ufffd",
  "\ufffdd800",
  "\udc00\ud800",
];

async function scrapeOfAwkwardKeys() {
  const { runtime, scrape } = await exported();
  for (const [index, key] of [...AWKWARD_KEYS, ...KEYS_THAT_UTF8_MERGES].entries()) {
    runtime.client("price", key).pushMany([index, index]);
  }
  runtime.client("price", "huge").pushMany([1.7e308, 1.7e308]);
  return scrape();
}

test("every key gets a label of its own", async () => {
  const text = await scrapeOfAwkwardKeys();
  for (const [index, key] of AWKWARD_KEYS.entries()) {
    expect(valuesIn(text, "velarium_window_mean", { key })).toEqual([index]);
  }
  expect(new Set(keysIn(text)).size).toBe(AWKWARD_KEYS.length + KEYS_THAT_UTF8_MERGES.length + 1);
  expect(valuesIn(text, "velarium_window_sum_of_values", { key: "huge" })).toEqual([Infinity]);
});

test("promtool accepts awkward keys", async (context) => {
  expectPromtoolToPass(context, await scrapeOfAwkwardKeys());
});

test("labels that prom-client would hash alike stay apart", async () => {
  const series = { c: plain.price, "b,series:c": plain.price };
  const { runtime, scrape } = await exported({ series: Object.keys(series) }, series);
  runtime.client("c", "a,series:b").push(1);
  runtime.client("b,series:c", "a").push(2);
  expect(valuesIn(await scrape(), "velarium_window_mean")).toEqual([1, 2]);
});

test("maxKeys bounds the chosen keys, keeps the oldest and counts the rest", async () => {
  const keys = (key) => key !== "b";
  const { runtime, scrape } = await exported({ maxKeys: 2, series: [{ name: "price", keys }] });
  for (const key of "abcde") runtime.client("price", key).push(1);
  const text = await scrape();
  expect(keysIn(text)).toEqual(["a", "c"]);
  expect(valuesIn(text, "velarium_series_keys")).toEqual([5]);
  expect(valuesIn(text, "velarium_series_omitted_keys")).toEqual([2]);
  await runtime.remove("price", "a");
  expect(keysIn(await scrape())).toEqual(["c", "d"]);
});

test("a series exports 1,000 keys unless told otherwise", async () => {
  const { runtime, scrape } = await exported();
  for (let key = 0; key < 1005; key++) runtime.client("price", String(key)).push(key);
  expect(keysIn(await scrape())).toHaveLength(1000);
});

test("a list of keys, the key's label and the prefix can be chosen", async () => {
  const series = [{ name: "price", keys: ["b", "absent"], keyLabel: "symbol" }];
  const { runtime, scrape } = await exported({ prefix: "app_", series });
  for (const key of "ab") runtime.client("price", key).push(1);
  expect(samplesOf(await scrape()).filter(({ name }) => name.endsWith("mean"))).toEqual([
    { name: "app_window_mean", labels: { series: "price", symbol: "b" }, value: 1 },
  ]);
});

test("other kinds export what they publish or what read picks", async () => {
  const read = (quote) => ({ bid: quote.latest("bid"), ask: quote.latest("ask"), note: "text" });
  const { runtime, scrape } = await exported(
    { series: ["volume", { name: "quote", read }] },
    metered,
  );
  runtime.client("volume", "a").send.add(3);
  runtime.client("quote", "a").push("bid", 1.5);
  const samples = samplesOf(await scrape()).filter(({ labels }) => labels.key === "a");
  expect(samples.map(({ labels, value }) => [labels.series, labels.field, value])).toEqual([
    ["volume", "value", 3],
    ["quote", "bid", 1.5],
  ]);
  expect(thrownBy(() => registerMetrics(runtime, { series: ["quote"] })).message).toMatch(/read:/);
});

test("a callback that throws or awaits costs its own key only, and warns once", async () => {
  const warnings = captureWarnings();
  const read = (price) => (price.latest().value === 1 ? price.values() : price.stats().first.value);
  const { runtime, scrape } = await exported({ series: [{ name: "price", read }] });
  for (const value of [1, 2, 3]) runtime.client("price", String(value)).push(value);
  await runtime.client("price", "2").clear();
  await scrape();
  const text = await scrape();
  expect(valuesIn(text, "velarium_series_value")).toEqual([3]);
  expect(valuesIn(text, "velarium_series_read_errors")).toEqual([2]);
  expect(warnings.map(({ message }) => message)).toEqual([expect.stringMatching(/synchronous/)]);
});

test("runtimes share a registry under different labels, and leave it one by one", async () => {
  const first = await exported({ labels: { runtime: "a", zone: "z" } });
  const { registry } = first;
  const second = await exported({ labels: { runtime: "b" } }, plain, registry);
  await first.runtime.client("price").add(1);
  await second.runtime.client("price").add(2);
  const labels = { zone: "z", empty: "", runtime: "a" };
  expect(thrownBy(() => registerMetrics(second.runtime, { registry, labels })).message).toMatch(
    /already has an open runtime/,
  );
  const text = await registry.metrics();
  expect(text.match(/# TYPE velarium_window_mean/g)).toHaveLength(1);
  expect(valuesIn(text, "velarium_window_mean", { runtime: "b" })).toEqual([2]);
  first.registration.unregister();
  first.registration.unregister();
  expect(valuesIn(await registry.metrics(), "velarium_window_mean")).toEqual([2]);
  second.registration[Symbol.dispose]();
  expect(registry.getMetricsAsArray()).toEqual([]);
});

test("a closed runtime shows as down, has no statistics, and gives way to a new one", async () => {
  const { runtime, registry, registration } = await exported();
  runtime.client("price").push(1);
  await runtime.close();
  expect(valuesIn(await registry.metrics(), "velarium_worker_up")).toEqual([0]);
  expect(keysIn(await registry.metrics())).toEqual([]);
  await exported({}, plain, registry);
  registration.unregister();
  expect(valuesIn(await registry.metrics(), "velarium_worker_up")).toEqual([1]);
});

test("the global registry is the default, and can be reset, cleared and merged", async () => {
  const runtime = await open(plain);
  const stale = registerMetrics(runtime);
  register.clear();
  onTestFinished(registerMetrics(runtime).unregister);
  stale.unregister();
  register.resetMetrics();
  const merged = Registry.merge([register, new Registry()]);
  merged.setDefaultLabels({ app: "shop" });
  expect(await merged.metrics()).toContain('velarium_actors{app="shop"} 0');
});

test("OpenMetrics names a counter's samples once, on every scrape", async () => {
  const registry = new Registry(Registry.OPENMETRICS_CONTENT_TYPE);
  const { registration, scrape } = await exported({}, plain, registry);
  await scrape();
  expect(await scrape()).toContain("# TYPE velarium_crashes counter\nvelarium_crashes_total 0\n");
  registration.unregister();
  expect(registry.getMetricsAsArray()).toEqual([]);
});

test("a wrong call names its cause and registers nothing", async () => {
  const runtime = await open(plain);
  const registry = new Registry();
  new Gauge({ name: "taken_window_mean", help: "Someone else's.", registers: [registry] });
  for (const [options, code, cause] of [
    [{ series: ["prices"] }, "UNKNOWN_SERIES", /"prices"/],
    [{ series: "price" }, "INVALID_OPTION", /series must be an array/],
    [{ series: ["price", { name: "price" }] }, "INVALID_OPTION", /twice/],
    [{ series: [{ name: "price", keys: "a" }] }, "INVALID_OPTION", /series\[0\]\.keys/],
    [{ series: [{ name: "price", keyLabel: "series" }] }, "INVALID_OPTION", /keyLabel/],
    [{ labels: { "a-b": "c" } }, "INVALID_OPTION", /"a-b"/],
    [{ labels: { a: 1 } }, "INVALID_OPTION", /labels\.a/],
    [{ prefix: "my-app" }, "INVALID_OPTION", /prefix/],
    [{ prefix: "taken_" }, "INVALID_OPTION", /taken_window_mean/],
    [{ maxKeys: -1 }, "INVALID_OPTION", /maxKeys/],
    [{ registry: {} }, "INVALID_OPTION", /registry/],
    [{ register }, "INVALID_OPTION", /no option "register"/],
  ]) {
    expect(thrownBy(() => registerMetrics(runtime, { registry, ...options }))).toMatchObject({
      code,
      message: expect.stringMatching(cause),
    });
  }
  expect(thrownBy(() => registerMetrics(Promise.resolve(runtime))).code).toBe("INVALID_ARGUMENT");
  expect(registry.getMetricsAsArray()).toHaveLength(1);
});

import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { Registry } from "prom-client";
import { rolling, vela } from "velarium";
import { registerMetrics } from "velarium/prometheus";
import { expect, onTestFinished, test } from "vitest";
import { collect, open, randomOf, thrownBy, until } from "../support/runtime.js";
import everyKind from "./fixtures/series.js";
import { AWKWARD_TEXTS } from "./twin.js";

const series = { s: rolling({ size: 10, labels: ["route", "region"] }) };

test("labels in any order, and their key, name one actor", async () => {
  const runtime = await open(series);
  runtime.client("s", { region: "eu", route: 'say "a\\b"\n' }).push(1);
  runtime.client("s", { route: 'say "a\\b"\n', region: "eu" }).push(2);
  // Keys are stored, so this form must never change.
  const key = String.raw`{region="eu",route="say \"a\\b\"\n"}`;
  expect(runtime.keys("s")).toEqual([key]);
  await runtime.client("s", key).add(4);
  expect(runtime.client("s", { region: "eu", route: 'say "a\\b"\n' }).stats().sum).toBe(7);
});

test("any text is a value, and no two sets of labels collide", async () => {
  const runtime = await open(series, { workers: 2 });
  const all = AWKWARD_TEXTS.flatMap((region) => AWKWARD_TEXTS.map((route) => ({ region, route })));
  for (let round = 0; round < 3; round++) {
    all.forEach((labels, at) => runtime.client("s", labels).push(at));
  }
  const rows = await runtime.select("s", { orderBy: "mean" });
  expect(rows.map(({ labels }) => labels)).toEqual(all);
  expect(rows.map(({ view }) => view.sum)).toEqual(all.map((_, at) => 3 * at));
  for (const route of AWKWARD_TEXTS) {
    expect(await runtime.select("s", { where: { route } })).toHaveLength(AWKWARD_TEXTS.length);
  }
});

test("labels keep to their own actor while seats change hands", async () => {
  const runtime = await open(series);
  const random = randomOf(1);
  const sums = new Map();
  for (let step = 0; step < 20_000; step++) {
    const route = String(Math.floor(random() * 600));
    if (random() < 0.3 || sums.get(route) === 10) {
      void runtime.remove("s", { region: "", route });
      sums.delete(route);
    } else {
      runtime.client("s", { region: "", route }).push(1);
      sums.set(route, (sums.get(route) ?? 0) + 1);
    }
    if (step % 200 === 0) await runtime.flush();
  }
  const routes = Array.from({ length: 600 }, (_, at) => String(at));
  const rows = await runtime.select("s", { where: { route: routes } });
  expect(new Map(rows.map(({ labels, view }) => [labels.route, view.sum]))).toEqual(sums);
});

test("so they do among tens of thousands", async () => {
  const runtime = await open(series);
  const all = Array.from({ length: 40_000 }, (_, at) => ({ region: `${at % 3}`, route: `${at}` }));
  const pushAll = (some) =>
    some.forEach((labels) => runtime.client("s", labels).push(+labels.route));
  for (let round = 0; round < 3; round++) pushAll(all);
  await Promise.all(all.slice(0, 100).map((labels) => runtime.remove("s", labels)));
  pushAll(all.toReversed());
  pushAll(all);
  expect(await runtime.select("s", { having: { variance: { min: 1e-9 } } })).toEqual([]);
  expect(await runtime.summarize("s")).toMatchObject([{ count: 5 * 40_000 - 3 * 100 }]);
});

test.for([
  [{ region: "eu" }, "route is missing"],
  [{ region: "eu", route: "a", host: "b" }, 'no label "host"'],
  [{ region: "eu", route: 404 }, "route must be a string, not 404"],
  [undefined, "no object of labels"],
  [null, "no object of labels"],
  [["eu", "a"], "no object of labels"],
])("the labels %j throw", async ([labels, message]) => {
  const runtime = await open(series);
  for (const value of [1, 2]) runtime.client("s", { region: "eu", route: "a" }).push(value);
  for (const method of ["client", "remove", "revive"]) {
    const error = thrownBy(() => runtime[method]("s", labels));
    expect(error).toMatchObject({ code: "INVALID_ARGUMENT", series: "s" });
    expect(error.message).toContain(message);
  }
});

test.for(
  [[], "a", ["a", "a"], ["a-b"], ["1a"], ["__proto__"], ["key"], [""], [1]].map((each) => [each]),
)("the names %j are refused", ([labels]) => {
  expect(thrownBy(() => rolling({ size: 1, labels } as never)).code).toBe("INVALID_OPTION");
});

test("a Vela may still have a series called labels", async () => {
  const runtime = await open({ v: vela({ labels: {} }) });
  await runtime.client("v").put("labels", 1);
  expect(await runtime.select("v")).toEqual([{ key: "", labels: {}, view: { labels: 1 } }]);
});

test("events carry labels, and revive, remove and streams take them", async () => {
  const runtime = await open(everyKind);
  const labels = { site: "a" };
  const events = ["bucket", "rejected", "crash", "failed", "deadLetter"].map((name) =>
    collect(runtime, name),
  );
  const records = [1, NaN, 2].map((value, at) => ({ labels, value, time: 10 * at }));
  await pipeline(Readable.from(records), runtime.writable("bars"));
  runtime.client("cell", labels).send.fail();
  runtime.client("cell", labels).send.set(1);
  await until(() => events.every(({ length }) => length > 0));
  for (const [event] of events) expect(event).toMatchObject({ key: '{site="a"}', labels });
  await runtime.revive("cell", labels);
  await runtime.client("cell", labels).set(2);
  expect(await runtime.remove("cell", labels)).toBe(true);
  const both = Readable.from([{ labels, key: "a", value: 1 }]);
  await expect(pipeline(both, runtime.writable("bars"))).rejects.toThrow("left out");
});

test("followers and alerts have their source's labels", async () => {
  const runtime = await open(everyKind, { workers: 2 });
  const [alerts, idle] = [collect(runtime, "alert"), collect(runtime, "idle")];
  const labels = { site: "b" };
  runtime.client("level", { site: "a" }).push(1);
  runtime.client("level", labels).push(9);
  runtime.client("brief", labels).push(1);
  const firing = await runtime.select("high", { having: { state: "firing" } });
  expect(firing).toMatchObject([{ labels, view: { state: "firing" } }]);
  expect(runtime.client("alerts", labels).latest().value).toMatchObject({ series: "high", labels });
  await until(() => idle.length > 0 && alerts.length > 0);
  expect(alerts).toMatchObject([{ labels }]);
  expect(idle).toEqual([{ series: "brief", key: '{site="b"}', labels }]);

  expect(await runtime.select("alerts", { where: labels })).toHaveLength(1);
  await runtime.remove("high", labels);
  runtime.client("level", { site: "c" }).push(1);
  expect(await runtime.select("alerts", { where: { site: ["b", "c"] } })).toEqual([
    { key: '{site="c"}', labels: { site: "c" }, view: undefined },
  ]);
  expect(runtime.client("level", labels).stats().count).toBe(0);

  const other = open({ ...series, f: rolling({ size: 1, from: "s", labels: ["site"] }) });
  await expect(other).rejects.toMatchObject({ code: "INVALID_OPTION", series: "f" });
});

test("a stored series that gains labels keeps its old keys", async () => {
  const dir = mkdtempSync(join(tmpdir(), "velarium-labels-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const bare = await open({ s: rolling({ size: 10 }) }, { storage: { dir } });
  bare.client("s", "old").push(1);
  await bare.close();
  const some = await open({ s: rolling({ size: 10, labels: ["route"] }) }, { storage: { dir } });
  some.client("s", { route: "a" }).push(2);
  await some.close();

  const runtime = await open(series, { storage: { dir } });
  runtime.client("s", { region: "", route: "a" }).push(4);
  expect(runtime.client("s", "old").stats().sum).toBe(1);
  expect((await runtime.select("s")).map(({ key, labels }) => [key, labels])).toEqual([
    ["old", { region: "", route: "" }],
    ['{region="",route="a"}', { region: "", route: "a" }],
    ['{route="a"}', { region: "", route: "a" }],
  ]);
  expect(await runtime.summarize("s", { where: { route: "a" } })).toMatchObject([{ sum: 6 }]);
  const registry = new Registry();
  registerMetrics(runtime, { registry, series: ["s"] });
  expect(await registry.metrics()).toContain('velarium_window_mean{series="s",key="old"} 1');
  expect(await runtime.remove("s", "old")).toBe(true);
  expect(thrownBy(() => runtime.client("s", "old").push(1)).message).toContain(
    "not made of labels",
  );
});

test("Prometheus gets labels as labels, and their text stays text", async () => {
  const labels = ["route", "series", "exported_series", "app"];
  const runtime = await open({ s: rolling({ size: 10, labels }) });
  const route = '"} 1\nfake{a="\\';
  await runtime.client("s", { route, series: "b", exported_series: "c", app: "d" }).add(3);
  const registry = new Registry();
  registerMetrics(runtime, { registry, series: ["s"], labels: { app: "shop" } });
  expect(await registry.metrics()).toContain(
    String.raw`velarium_window_mean{app="shop",series="s",route="\"} 1\nfake{a=\"\\",exported_exported_series="b",exported_series="c",exported_app="d"} 3`,
  );
});

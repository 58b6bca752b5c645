/** Every figure at once, in real workers: through kills, storage, the cluster, streams and the exporter. */
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { Registry } from "prom-client";
import { buckets, history, rolling } from "velarium";
import { registerMetrics } from "velarium/prometheus";
import { expect, test } from "vitest";
import { openHandle, openNode, settled, startRedis } from "../cluster/support.js";
import { deploy, newFolder } from "../storage/support.js";
import { valuesIn } from "../support/prometheus.js";
import { killAndRecover, open, randomOf, thrownBy } from "../support/runtime.js";
import series from "./fixtures/series.js";
import { COMPUTED, exactStatistics, figureNames, pick, WindowTwin } from "./twin.js";

const HOUR = 3_600_000;
const NAMES = figureNames({ weighted: true, compute: COMPUTED });

/** Four days, with the one of 23 hours. Some points are late, and some of those have a time that is held. */
const POINTS = (() => {
  const random = randomOf(15);
  return Array.from({ length: 3000 }, (_, index) => {
    const lateness = random() < 0.2 ? Math.floor(random() * 40) : 0;
    const time = Date.UTC(2024, 2, 8, 12) + (2 * index - lateness) * 60_000;
    return { value: Math.round(10_000 * random()) / 100, time, weight: 9 * random() };
  });
})();
const PARTS = [0, 1, 2, 3].map((part) => POINTS.slice(750 * part, 750 * (part + 1)));

function write(runtime, points) {
  for (const name of ["price", "direct"]) {
    const client = runtime.client(name, "k");
    for (const { value, time, weight } of points) client.push(value, time, weight);
  }
}

/** Holds a runtime or a handle that has taken all the points to the twins. */
async function expectAll(runtime) {
  const of = (name) => runtime.client(name, "k");
  const twin = new WindowTwin({
    duration: 6 * HOUR,
    duplicates: "last",
    weighted: true,
    compute: COMPUTED,
  });
  for (const { value, time, weight } of POINTS) twin.push(value, time, weight);
  await Promise.all([of("minutes").closeBars(), of("direct").closeBars()]);
  expect(pick(await of("price").stats(), NAMES)).toEqual(twin.figures());
  const hash = twin.points.reduce(
    (sum, { value }) => (Math.imul(sum, 31) + Math.round(100 * value)) | 0,
    0,
  );
  expect(await of("hashed").aggregate()).toEqual({ hash });

  const days = await of("days").recent();
  expect(days).toEqual(await of("direct").values());
  expect(days.map(({ start, end }) => (end - start) / HOUR)).toEqual([24, 24, 23, 24, 24]);
  const sorted = POINTS.toSorted((a, b) => a.time - b.time);
  for (const day of days) {
    const own = sorted.filter(({ time }) => time >= day.start && time < day.end);
    const earlier = sorted.findLast(({ time }) => time < day.start);
    expect(day).toMatchObject(
      pick(exactStatistics(own, earlier, day.start, day.end), NAMES.slice(0, -1)),
    );
  }
}

test("killed workers change no figure", async () => {
  const runtime = await open(series);
  for (const part of PARTS) {
    write(runtime, part.slice(0, 300));
    await runtime.flush();
    write(runtime, part.slice(300));
    await killAndRecover(runtime);
  }
  await expectAll(runtime);
});

test("restarts from storage change no figure", async () => {
  const dir = newFolder();
  for (const part of PARTS) {
    await deploy(dir, series, async (runtime) => {
      for (let from = 0; from < part.length; from += 150) {
        write(runtime, part.slice(from, from + 150));
        await runtime.flush();
      }
    });
  }
  await deploy(dir, series, expectAll);
});

test("a handle takes weights, and take-overs change no figure", async (context) => {
  const { url: redis } = await startRedis(context);
  let node = await openNode(series, { redis, partitions: 2 });
  const handle = await openHandle(series, { redis });
  const column = (name) => PARTS[0].map((point) => point[name]);
  for (const name of ["price", "direct"]) {
    const client = handle.client(name, "k");
    client.pushMany(column("value"), column("time"), column("weight"));
    await Promise.all(PARTS[1].map(({ value, time, weight }) => client.add(value, time, weight)));
  }
  for (const part of PARTS.slice(2)) {
    await node.close();
    write(handle, part);
    node = await openNode(series, { redis, partitions: 2 });
    await settled([node]);
    await handle.flush();
  }
  await expectAll(handle);
  expect(await handle.client("price", "other").add(1, 0, -1)).toEqual({
    accepted: false,
    reason: "invalid",
  });
});

test("a stream's records carry weights, and the exporter shows every figure", async () => {
  const runtime = await open(series);
  const registry = new Registry();
  registerMetrics(runtime, { registry, series: ["price", "days", "hashed"] });
  for (const name of ["price", "direct"])
    await pipeline(
      Readable.from(POINTS.map((point) => ({ key: "k", ...point }))),
      runtime.writable(name),
    );
  await expectAll(runtime);

  const text = await registry.metrics();
  const stats = runtime.client("price", "k").stats();
  const [day] = runtime.client("days", "k").recent(1);
  for (const field of NAMES) {
    const family = `velarium_window_${field.replace(/[A-Z]/g, "_$&").toLowerCase()}`;
    expect(valuesIn(text, family)).toEqual([stats[field]]);
    const ofBar = valuesIn(text, "velarium_series_value", { series: "days", field });
    expect(ofBar).toEqual(field === "slope" ? [] : [day[field]]);
  }
  const { hash } = runtime.client("hashed", "k").aggregate();
  expect(valuesIn(text, "velarium_series_value", { series: "hashed", field: "hash" })).toEqual([
    hash,
  ]);

  const plain = await open({ log: history({ size: 1 }) });
  const register = () => registerMetrics(plain, { registry: new Registry(), series: ["log"] });
  expect(thrownBy(register).message).toMatch(/has no statistics of its own/);
});

test("the sizes of trades reach calendar bars, under the wall clock", async () => {
  const runtime = await open(series);
  const trades = runtime.client("trades", "ACME");
  trades.push("trade", { price: 10.5, size: 300 });
  trades.push("trade", { price: 99, size: 1 });
  await trades.put("trade", { price: 10.5625, size: 100 });
  expect(runtime.client("minute", "ACME").stats()).toMatchObject({
    weight: 400,
    weightedMean: 10.515625,
  });
  await runtime.client("seconds", "ACME").closeBars();
  // Midnight may fall between two trades.
  const bars = runtime.client("sessions", "ACME").recent();
  const sum = (term) => bars.reduce((total, bar) => total + term(bar), 0);
  expect([sum((bar) => bar.weight), sum((bar) => bar.weight * bar.weightedMean)]).toEqual([
    400, 4206.25,
  ]);
});

test("stored data gains the options, and loses them again", async () => {
  const dir = newFolder();
  const declare = (inWindow = {}, inBars = {}, inLog = {}) => ({
    window: rolling({ duration: "1d", clock: "event", ...inWindow }),
    bars: buckets({ every: "1d", keep: 9, clock: "event", ...inBars }),
    log: history({ duration: "1d", clock: "event", ...inLog }),
  });
  const figures = { weighted: true, compute: ["increase"] };
  const rich = declare(
    { ...figures, duplicates: "sum" },
    { ...figures, fill: true, timeZone: "Asia/Tokyo", bounds: { min: 0 } },
    { duplicates: "sum" },
  );
  const step = (definitions, ...points) =>
    deploy(dir, definitions, async (runtime) => {
      const [window, bars, log] = ["window", "bars", "log"].map((name) => runtime.client(name));
      for (const point of points)
        await Promise.all([window.add(...point), bars.add(...point), log.add(point[0], point[1])]);
      return { stats: window.stats(), bar: bars.current(), entries: await log.size() };
    });
  await step(declare(), [1, 0], [3, 10]);
  expect(await step(rich, [4, 10, 2], [9, 20, 4])).toMatchObject({
    stats: { count: 3, weight: 8, weightedMean: 58 / 8, increase: 8 },
    bar: { count: 4, weight: 8, weightedMean: 6, increase: 8 },
    entries: 3,
  });
  const { stats, bar, entries } = await step(declare(), [1, 20]);
  expect([stats.sum, bar.sum, entries, "weight" in stats, "increase" in bar]).toEqual([
    18,
    18,
    4,
    false,
    false,
  ]);
});

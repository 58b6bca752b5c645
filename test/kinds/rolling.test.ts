import fc from "fast-check";
import { rolling } from "velarium";
import { describe, expect, test } from "vitest";
import {
  captureWarnings,
  collect,
  killAndRecover,
  open,
  randomOf,
  thrownBy,
  until,
} from "../support/runtime.js";

async function windowOf(options) {
  const runtime = await open({ x: rolling(options) });
  return { runtime, x: runtime.client("x") };
}

const valuesOf = (points) => points.map(({ value }) => value);

test("an unwritten window reads as empty", async () => {
  const { x } = await windowOf({ size: 3, quantiles: [0.5] });
  expect(x.stats()).toEqual({
    count: 0,
    sum: 0,
    mean: null,
    min: null,
    max: null,
    variance: null,
    stddev: null,
    first: null,
    last: null,
    quantiles: { 0.5: null },
    ewma: null,
    accepted: 0,
    rejected: 0,
  });
  expect([x.latest(), x.recent(3)]).toEqual([undefined, []]);
  expect([await x.values(), await x.quantile(0.5), await x.errors()]).toEqual([[], null, []]);
});

test("a sized window keeps the last arrivals, whatever their times", async () => {
  const { runtime, x } = await windowOf({ size: 3, quantiles: [0, 0.25], recent: 4 });
  x.pushMany([9, 9, 1, 2], [50, 40, 30, 1e300]);
  x.push(6, new Date(10));
  await runtime.flush();
  expect(x.stats()).toEqual({
    count: 3,
    sum: 9,
    mean: 3,
    min: 1,
    max: 6,
    variance: 7,
    stddev: Math.sqrt(7),
    first: { time: 30, value: 1 },
    last: { time: 10, value: 6 },
    quantiles: { 0: 1, 0.25: 1.5 },
    ewma: null,
    accepted: 5,
    rejected: 0,
  });
  expect(valuesOf(x.recent(100))).toEqual([6, 2, 1, 9]);
  expect(valuesOf(await x.range(10, 30))).toEqual([6, 1]);
  expect(await x.quantile(0.75)).toBe(4);
});

test("each reason rejects, is kept and announced, and leaves the window alone", async () => {
  const { runtime, x } = await windowOf({
    duration: 100,
    clock: "event",
    maxSkew: 500,
    bounds: { min: -200, max: 0 },
    threshold: 10,
    maxPoints: 2,
  });
  const events = collect(runtime, "rejected");
  expect(await x.add(-100, 1000)).toEqual({ accepted: true });
  expect(await x.add(-110, 901)).toEqual({ accepted: true });
  const bad = [
    { value: NaN, time: 1000, reason: "not-finite" },
    { value: -100, time: Infinity, reason: "not-finite" },
    { value: -100, time: 900, reason: "late" },
    { value: -100, time: 1501, reason: "future" },
    { value: 1, time: 1400, reason: "out-of-bounds" },
    { value: -89, time: 1000, reason: "threshold" },
    { value: -90, time: 1000, reason: "full" },
  ];
  for (const { value, time, reason } of bad) {
    expect(await x.add(value, time)).toEqual({ accepted: false, reason });
  }
  expect(x.stats()).toMatchObject({ count: 2, sum: -210, accepted: 2, rejected: 7 });
  expect(await x.errors()).toEqual(bad.toReversed());
  expect(events).toEqual(bad.map((rejection) => ({ series: "x", key: "", ...rejection })));
  // Neither a full window nor a moved level blocks the series for good.
  expect(await x.add(-90, 1001)).toEqual({ accepted: true });
  expect(await x.add(-1, 1101)).toEqual({ accepted: true });
});

test("a wrong call throws where it is made, and writes nothing", async () => {
  const { runtime, x } = await windowOf({ size: 3 });
  for (const call of [
    () => x.push("1.5"),
    () => x.push(null),
    () => x.push(1, "2024-01-01"),
    () => x.add(1n),
    () => x.pushMany([1, "2"]),
    () => x.pushMany([1, 2], [1]),
    () => x.pushMany("12"),
    () => x.recent(-1),
    () => x.quantile(99),
    () => x.range(NaN, 1),
  ]) {
    expect(thrownBy(call)).toMatchObject({ code: "INVALID_ARGUMENT", series: "x", key: "" });
  }
  expect(runtime.keys("x")).toEqual([]);
});

test.each([
  [{}, /size, a duration/],
  [{ sise: 3 }, /"sise"/],
  [{ size: 0 }, /rolling\.size/],
  [{ size: 1.5 }, /rolling\.size/],
  [{ size: 10_000_001 }, /maxPoints/],
  [{ duration: "5 months" }, /rolling\.duration/],
  [{ duration: 1, clock: "utc" }, /rolling\.clock/],
  [{ size: 1, quantiles: [99] }, /quantiles\[0\]/],
  [{ size: 1, ewma: { alpha: 0 } }, /alpha/],
  [{ size: 1, ewma: { alpha: 1, halfLife: 1 } }, /either/],
  [{ size: 1, bounds: { min: 2, max: 1 } }, /bounds\.max/],
  [{ size: 1, threshold: -1 }, /threshold/],
  [{ size: 1, onCrash: "retry" }, /onCrash/],
])("refuses the options %j", (options, message) => {
  const error = thrownBy(() => rolling(options));
  expect(error.code).toBe("INVALID_OPTION");
  expect(error.message).toMatch(message);
});

describe("the wall clock", () => {
  test("empties an idle window without any call, also after a restart", async () => {
    const { runtime, x } = await windowOf({ duration: "1h" });
    const soon = Date.now() - 3_600_000 + 1500;
    x.pushMany([1, 2], [soon, Date.now()]);
    await runtime.flush();
    await killAndRecover(runtime);
    await until(() => x.stats().count === 1);
    expect(Date.now()).toBeGreaterThanOrEqual(soon + 3_600_000);
    expect(x.stats()).toMatchObject({ sum: 2, accepted: 2 });
  });

  test("rejects late and future points, and advises the event clock once", async () => {
    const warnings = captureWarnings();
    const { x } = await windowOf({ duration: "1m" });
    expect((await x.add(1, 1000)).reason).toBe("late");
    expect((await x.add(1, 2000)).reason).toBe("late");
    expect((await x.add(1, Date.now() + 120_000)).reason).toBe("future");
    expect(warnings.map(({ message }) => message)).toEqual([
      expect.stringContaining('clock: "event"'),
    ]);
  });

  test("stamps a point afresh when the caller stalls in the middle of a burst", async () => {
    const { runtime, x } = await windowOf({ size: 10 });
    for (let index = 0; index < 100_000; index++) x.push(index);
    while (x.stats().accepted < 99_000);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
    const before = Date.now();
    x.push(-1);
    await runtime.flush();
    expect(x.latest().time).toBeGreaterThanOrEqual(before);
  });
});

test("the EWMA is seeded by the first value, and a half-life follows time", async () => {
  const runtime = await open({
    fixed: rolling({ size: 1, ewma: { alpha: 0.25 } }),
    timed: rolling({ size: 1, ewma: { halfLife: "1s" } }),
  });
  runtime.client("fixed").pushMany([8, 0, 2]);
  runtime.client("timed").pushMany([8, 0, 100, 10], [0, 2000, 500, 3000]);
  await runtime.flush();
  expect(runtime.client("fixed").stats().ewma).toBe(5);
  expect(runtime.client("timed").stats().ewma).toBeCloseTo(6, 12);
});

test("clear forgets the points and the event clock, and keeps the counts", async () => {
  const { runtime, x } = await windowOf({ duration: 10, clock: "event", ewma: { alpha: 0.5 } });
  await x.clear();
  expect(runtime.keys("x")).toEqual([]);
  x.push(1, 1000);
  const before = x.values();
  await x.clear();
  expect(await before).toEqual([{ time: 1000, value: 1 }]);
  expect(x.stats()).toMatchObject({ count: 0, ewma: null, accepted: 1 });
  expect(x.latest()).toBeUndefined();
  expect(await x.add(2, 5)).toEqual({ accepted: true });
});

test.each([{ size: 7 }, { duration: 20 }, { size: 7, duration: 20 }])(
  "%j equals a list that is filtered anew for each point",
  async (shape) => {
    const { runtime } = await windowOf({ ...shape, clock: "event" });
    const { size = Infinity, duration = Infinity } = shape;
    const step = fc.tuple(fc.integer({ min: -25, max: 8 }), fc.integer({ min: -9, max: 9 }));
    let run = 0;
    const property = fc.asyncProperty(
      fc.array(step, { maxLength: 120, size: "max" }),
      async (steps) => {
        const x = runtime.client("x", String(run++));
        const accepted = [];
        let now = -Infinity;
        for (const [offset, value] of steps) {
          const time = Math.max(now, 0) + offset;
          x.push(value, time);
          if (time <= now - duration) continue;
          accepted.push({ time, value });
          now = Math.max(now, time);
        }
        const kept = accepted.slice(-size).filter(({ time }) => time > now - duration);
        if (duration !== Infinity) kept.sort((a, b) => a.time - b.time);
        expect(await x.values()).toEqual(kept.toReversed());
        expect(x.recent()).toEqual(accepted.slice(-16).reverse());
        expect(x.stats()).toMatchObject({
          count: kept.length,
          sum: kept.reduce((sum, { value }) => sum + value, 0),
          first: kept[0] ?? null,
          last: kept.at(-1) ?? null,
          rejected: steps.length - accepted.length,
        });
      },
    );
    await fc.assert(property, { seed: 2, numRuns: 150 });
  },
);

test.each([
  { size: 300, bounds: { min: 1 }, ewma: { alpha: 0.1 } },
  { size: 5, quantiles: [0.5] },
  { duration: 700, clock: "event", maxSkew: 50, ewma: { halfLife: 20 } },
  { duration: 700, clock: "event", maxPoints: 500 },
  { size: 400, duration: 700, clock: "event", threshold: 150 },
  { size: 400, threshold: 5 },
  { duration: "1h" },
])("%j ends the same in long runs, through kills, as point by point", async (options) => {
  const runtime = await open({ x: rolling(options) });
  const [single, many, awaited] = ["single", "many", "awaited"].map((key) =>
    runtime.client("x", key),
  );
  captureWarnings();
  const random = randomOf(7);
  const epoch = options.duration === "1h" ? Date.now() - 60_000 : 0;
  for (let round = 0, step = 0; round < 6; round++) {
    const oddness = round < 2 ? 0 : 0.002;
    const odd = (choices) => choices[Math.floor(random() / oddness)];
    const values = Array.from(
      { length: 3000 },
      () => odd([NaN, 0.5, 900, -Infinity]) ?? 99 + random(),
    );
    const times = values.map(() => epoch + step++ + (odd([NaN, -30, -1e7, 60]) ?? 0));
    values.forEach((value, at) => single.push(value, times[at]));
    many.pushMany(values, times);
    await Promise.all(values.map((value, at) => awaited.add(value, times[at])));
    if (round % 2 === 1) await killAndRecover(runtime);

    const contentOf = (x) => Promise.all([x.stats(), x.recent(), x.values(), x.errors()]);
    const expected = await contentOf(awaited);
    expect(await contentOf(single)).toEqual(expected);
    expect(await contentOf(many)).toEqual(expected);
  }
  expect(runtime.status().accepted).toBe(3 * awaited.stats().accepted);
});

test("a window that has moved on since its checkpoint is restored whole", async () => {
  const { runtime, x } = await windowOf({ size: 100 });
  let next = 0;
  const push = (count) => {
    for (const end = next + count; next < end; next++) x.push(next, next);
    return runtime.flush();
  };
  for (let round = 0; round < 4; round++) {
    // So many points bring a checkpoint, and too few follow for another to be due.
    await push(100_000);
    await killAndRecover(runtime);
    await push(30 + 15 * round);
    await killAndRecover(runtime);
    const wanted = Array.from({ length: 100 }, (_, age) => next - 1 - age);
    expect(valuesOf(await x.values())).toEqual(wanted);
  }
});

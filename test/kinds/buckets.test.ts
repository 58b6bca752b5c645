import { buckets } from "velarium";
import { expect, test } from "vitest";
import { feeds, seeded } from "../aggregates/twin.js";
import {
  captureWarnings,
  collect,
  killAndRecover,
  open,
  thrownBy,
  until,
} from "../support/runtime.js";
import { arrivalsOf, barsOf, withoutMean } from "./buckets-twin.js";

async function seriesOf(options) {
  const runtime = await open({ bars: buckets({ keep: 10, ...options }) });
  return { runtime, bars: runtime.client("bars", "EUR"), events: collect(runtime, "bucket") };
}

test("an unwritten series reads as empty, and no call but a write creates it", async () => {
  const { runtime, bars } = await seriesOf({ every: "1s" });
  await bars.clear();
  await bars.closeBars();
  expect([bars.current(), bars.recent(3)]).toEqual([undefined, []]);
  expect([await bars.values(), await bars.errors()]).toEqual([[], []]);
  expect(runtime.status().actors).toBe(0);
});

test("open and close go by time, and a bar closes after its grace", async () => {
  const { runtime, bars, events } = await seriesOf({ every: 10, grace: 5, clock: "event" });
  bars.pushMany([3, 9, 7, 1, 2, 8], [4, 8, 14, 0, 8, 0]);
  await runtime.flush();
  expect(bars.current()).toMatchObject({ start: 10, end: 20, open: 7, count: 1 });
  expect([bars.recent(), events]).toEqual([[], []]);

  await bars.add(5, 15);
  const bucket = {
    start: 0,
    end: 10,
    open: 1,
    high: 9,
    low: 1,
    close: 2,
    count: 5,
    sum: 23,
    mean: 4.6,
  };
  expect(events).toEqual([{ series: "bars", key: "EUR", bucket }]);
  expect([bars.recent(5), await bars.values()]).toEqual([[bucket], [bucket]]);
  expect(await bars.add(1, 9)).toEqual({ accepted: false, reason: "late" });
});

test("sums are exact, and huge values leave the mean finite", async () => {
  const { runtime, bars } = await seriesOf({ every: 10, clock: "event" });
  bars.pushMany([1e16, 1, -1e16, 1.7e308, 1.7e308], [0, 1, 2, 10, 11]);
  await runtime.flush();
  expect(bars.recent()).toMatchObject([{ sum: 1, mean: 1 / 3 }]);
  expect(bars.current()).toMatchObject({ sum: Infinity, mean: 1.7e308 });
});

test("a rejected point is recorded and does not move the event clock", async () => {
  const { bars, events } = await seriesOf({ every: 10, clock: "event", maxSkew: 100 });
  bars.pushMany([1, NaN, 2, 3, 4], [1000, 1050, 1101, NaN, 1001]);
  expect(await bars.errors()).toEqual([
    { reason: "not-finite", value: 3, time: NaN },
    { reason: "future", value: 2, time: 1101 },
    { reason: "not-finite", value: NaN, time: 1050 },
  ]);
  await bars.add(5, new Date(1002));
  expect([bars.current().count, events]).toEqual([3, []]);
});

test("the wall clock closes a bar while the feed is silent", async () => {
  const warnings = captureWarnings();
  const { bars, events } = await seriesOf({ every: "20ms" });
  bars.push(4);
  await until(() => events.length > 0);
  expect([bars.current(), bars.recent()]).toEqual([undefined, [events[0].bucket]]);
  expect(events[0].bucket.end).toBeLessThanOrEqual(Date.now());
  expect(await bars.add(1, events[0].bucket.start)).toEqual({ accepted: false, reason: "late" });
  await until(() => warnings.length > 0);
  expect(warnings[0].message).toContain('clock: "event"');
});

test("closeBars ends a replay, and clear allows another", async () => {
  const { bars, events } = await seriesOf({ every: 10, grace: 100, clock: "event" });
  bars.pushMany([1, 2], [5, 35]);
  await bars.closeBars();
  expect(events.map(({ bucket }) => bucket.start)).toEqual([0, 30]);
  expect(await bars.add(3, 36)).toEqual({ accepted: false, reason: "late" });
  bars.push(4, 40);
  await bars.clear();
  expect([bars.current(), bars.recent(), await bars.values()]).toEqual([undefined, [], []]);
  bars.pushMany([5, 6], [0, 500]);
  expect(await bars.values()).toMatchObject([{ start: 0, sum: 5 }]);
  await until(() => events.length === 3);
  expect(bars.recent()).toEqual([events[2].bucket]);
});

test("an idle actor closes its open bars before it goes", async () => {
  const { runtime, bars, events } = await seriesOf({ every: 10, clock: "event", idleTimeout: 20 });
  bars.push(7, 1);
  await until(() => events.length > 0);
  expect(events).toMatchObject([{ bucket: { start: 0, close: 7 } }]);
  expect(runtime.status().actors).toBe(0);
});

test("watch yields the current bar", async () => {
  const { bars } = await seriesOf({ every: 10, clock: "event" });
  await bars.add(1, 0);
  const changes = bars.watch();
  expect((await changes.next()).value).toMatchObject({ close: 1 });
  bars.push(2, 1);
  expect((await changes.next()).value).toMatchObject({ close: 2 });
  await changes.return();
});

test("each bar closes exactly once while workers are killed", { timeout: 120_000 }, async () => {
  const options = { every: 20, grace: 15, offset: 3, keep: 100, clock: "event" };
  const { runtime, bars, events } = await seriesOf(options);
  collect(runtime, "crash");
  const random = seeded(5);
  // Enough for the worker to checkpoint on the way.
  const arrivals = arrivalsOf(random, feeds.spikes(random), 60_000, 30);
  for (const [index, [time, value]] of arrivals.entries()) {
    bars.push(value, time);
    if (index % 1000 === 0) await new Promise(setImmediate);
    if (index % 11_000 === 10_999) await killAndRecover(runtime);
  }
  await runtime.flush();
  const { late, closed, current } = barsOf(arrivals, options);
  expect(events.map(({ bucket }) => withoutMean(bucket))).toEqual(closed);
  expect([runtime.status().rejected, withoutMean(bars.current())]).toEqual([late, current]);
  const kept = events
    .slice(-100)
    .reverse()
    .map(({ bucket }) => bucket);
  expect([bars.recent(), await bars.values()]).toEqual([kept, kept]);
});

test(
  "under the wall clock, kills lose no point and repeat no bar",
  { timeout: 120_000 },
  async () => {
    const { runtime, bars, events } = await seriesOf({ every: "5ms" });
    collect(runtime, "crash");
    const points = 200;
    for (let point = 1; point <= points; point++) {
      bars.push(1);
      await new Promise((resolve) => setTimeout(resolve, 1));
      if (point % 50 === 0) await killAndRecover(runtime);
    }
    await runtime.flush();
    await until(() => bars.current() === undefined);
    await runtime.flush();
    const starts = events.map(({ bucket }) => bucket.start);
    expect(starts).toEqual([...new Set(starts)].sort((a, b) => a - b));
    expect(events.reduce((sum, { bucket }) => sum + bucket.count, 0)).toBe(points);
  },
);

test.each([
  [{ keep: 1 }, "buckets.every"],
  [{ every: 0, keep: 1 }, "buckets.every"],
  [{ every: "1s" }, "buckets.keep"],
  [{ every: "1s", keep: 1.5 }, "buckets.keep"],
  [{ every: "1s", keep: 1, grace: -1 }, "buckets.grace"],
  [{ every: "1s", keep: 1, offset: "noon" }, "buckets.offset"],
  [{ every: "1s", keep: 1, size: 3 }, '"size"'],
])("the options %j are refused, naming %s", (options, name) => {
  const error = thrownBy(() => buckets(options));
  expect(error.code).toBe("INVALID_OPTION");
  expect(error.message).toContain(name);
});

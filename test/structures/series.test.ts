import fc from "fast-check";
import { DataSeries, TimeSeries, Window } from "velarium/structures";
import { expect, test } from "vitest";
import { expectRefusal, SEEDED, upTo } from "./support.js";

test("a timed window agrees with filtering and sorting everything that was added", () => {
  const jumps = fc.array(fc.integer({ min: -30, max: 40 }), { maxLength: 150, size: "max" });
  fc.assert(
    fc.property(fc.nat(400), jumps, (duration, steps) => {
      let window = Window.timed(duration);
      let added = [];
      let time = 0;
      for (const [value, jump] of steps.entries()) {
        time += jump === 40 ? 300 : jump;
        window = window.add(value, time);
        added = [{ time, value }, ...added];
        const now = Math.max(...added.map((point) => point.time));
        const live = added.filter((point) => point.time > now - duration);
        expect(JSON.stringify(window)).toBe(JSON.stringify(live.sort((a, b) => b.time - a.time)));
      }
    }),
    { ...SEEDED, numRuns: 50 },
  );
});

test("advance expires values, and never goes back", () => {
  const window = Window.timed(10).add("a", 1).add("b", new Date(5)).advance(11);
  expect([...window]).toEqual(["b"]);
  expect(window.advance(0).now).toBe(11);
  expect([...window.add("late", 1)]).toEqual(["b"]);
});

test("a timed window goes by the wall clock when given no time", () => {
  const before = Date.now();
  expect(Window.timed(1000).add("a").now).toBeGreaterThanOrEqual(before);
});

test("a long series reads every index after sliding", () => {
  const series = upTo(5000).reduce((s, v) => s.add(v), DataSeries.create({ maxSize: 1500 }));
  expect(upTo(1500).map((index) => series.at(index))).toEqual(upTo(5000).reverse().slice(0, 1500));
  expect(series.slice(-2)).toEqual([3501, 3500]);
});

test("a time series finds exact times, as numbers or Dates", () => {
  const series = upTo(200).reduce((s, v) => s.add(v, v * 10), TimeSeries.create({ maxSize: 150 }));
  for (const value of upTo(200)) {
    expect(series.at(new Date(value * 10))).toBe(value < 50 ? undefined : value);
    expect(series.has({ time: value * 10 + 1 })).toBe(false);
  }
  expect(series.timeAt(-1)).toBe(500);
  expect(series.equals(TimeSeries.from(series.points()))).toBe(true);
  expect(TimeSeries.create().add(1, 1).equals(TimeSeries.create().add(1, 2))).toBe(false);
});

test.each([
  [() => DataSeries.create({ max_size: 3 }), "INVALID_OPTION", "max_size"],
  [() => DataSeries.create({ maxSize: -1 }), "INVALID_OPTION", "maxSize"],
  [() => Window.sized(1.5), "INVALID_ARGUMENT", "maxSize"],
  [() => Window.timed(NaN), "INVALID_ARGUMENT", "duration"],
  [() => Window.timed(5).add(1, new Date(NaN)), "INVALID_ARGUMENT", "an invalid Date"],
  [() => TimeSeries.create().add(1, 5).add(2, 5), "INVALID_ARGUMENT", "later than the newest"],
  [() => TimeSeries.create().at("now"), "INVALID_ARGUMENT", "position"],
])("refuses a wrong call: %#", expectRefusal);

test.each([
  ["DataSeries", DataSeries.create({ maxSize: 3 })],
  ["TimeSeries", TimeSeries.create({ maxSize: 3 })],
  ["SizedWindow", Window.sized(3)],
  ["TimedWindow", Window.timed(3)],
])("map and filter of a %s keep its kind, bound and times", (_, empty) => {
  const full = empty.add(1, 1).add(2, 2).add(3, 3);
  const mapped = full.map((value, index) => `${value}@${index}`);
  expect(mapped.add("new", 4).equals(empty.add("2@1", 2).add("3@0", 3).add("new", 4))).toBe(true);
  const odd = full.filter((value) => value !== 2);
  expect(odd.equals(empty.add(1, 1).add(3, 3))).toBe(true);
  expect([...odd.add(4, 4).add(5, 5)]).toEqual([5, 4, 3]);
  expect(full.filter(() => false).now).toBe(full.now);
  expect(() => full.map()).toThrow("transform must be a function");
});

import { afterEach, expect, test, vi } from "vitest";
import { WindowMap } from "../../bench/contenders/maps.js";
import { actors, closingBars, lists, openBars, windows } from "../../bench/fleet/jobs.js";
import { checkFleet, fleetKeys, valueOf, writeRound } from "../../bench/fleet/load.js";
import { longestApartFrom } from "../../bench/harness/meters.js";
import { Pace } from "../../bench/harness/pace.js";

afterEach(() => vi.useRealTimers());

test.each(Object.entries({ windows, openBars, closingBars, lists, actors }))(
  "the Map for %s passes the fleet's check, until one key has a point too many",
  async (_, job) => {
    const keys = fleetKeys(50);
    expect(new Set(keys).size).toBe(50);
    const map = job.inMap();
    for (let round = 0; round < 14; round++) await writeRound(map, keys, round);
    await checkFleet(job, map, keys, 14);
    map.write(keys[7], valueOf(7, 14), 14);
    await expect(checkFleet(job, map, keys, 14)).rejects.toThrow(keys[7]);
  },
);

test("the Map of arrays lets points expire", () => {
  vi.useFakeTimers();
  const map = new WindowMap(30);
  for (let value = 1; value <= 100; value++) {
    vi.advanceTimersByTime(10);
    map.push("key", value);
  }
  expect(map.read("key")).toEqual({ count: 3, mean: 99, variance: 1 });
  vi.advanceTimersByTime(30);
  expect(map.read("key").count).toBe(0);
});

test("a pace writes all of its points, and can tell what a key was given and when", async () => {
  const pace = new Pace({ perSecond: 10_000, keys: 5 });
  const written = [];
  const write = (key, value) => written.push({ key, value, time: Date.now() });
  await pace.run(0.05, write);
  await pace.run(0.05, write);
  expect(written).toHaveLength(1000);
  const own = written.filter(({ key }) => key === pace.keys[2]);
  const { values, notBefore, notAfter } = pace.replay([pace.keys[2]]).get(pace.keys[2]);
  expect(values).toEqual(own.map(({ value }) => value));
  expect(own.filter(({ time }, at) => time < notBefore[at] || time > notAfter[at])).toEqual([]);
});

test("a pause of the collector comes off the turn in which it began, and no other", () => {
  const turns = [
    { began: 0, ended: 40, cpuMs: 35 },
    { began: 40, ended: 55, cpuMs: 12 },
  ];
  const pause = (startTime, duration) => ({ startTime, duration });
  expect(longestApartFrom([], turns)).toBe(35);
  expect(longestApartFrom([pause(2, 10), pause(20, 20)], turns)).toBe(12);
});

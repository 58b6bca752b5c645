import assert from "node:assert/strict";
import fc from "fast-check";
import { buckets } from "../../dist/src/index.js";
import { describe, expect, test } from "vitest";
import { exactFigures, feeds, isClose, seeded } from "../aggregates/twin.js";
import { Rig, rigOf } from "../support/rig.js";
import { arrivalsOf, barsOf, withoutMean } from "./buckets-twin.js";

function host(options, image?) {
  const rig = rigOf({ bars: buckets({ keep: 100, ...options }) });
  const client = rig.client("bars");
  if (image) rig.restore(image, "bars");
  /** Gives the reason if the point is rejected. */
  const point = (value, time, now = rig.now) => {
    rig.now = now;
    return rig.reasonFor(() => client.push(value, time));
  };
  return { rig, client, point, events: () => closedIn(rig) };
}

const closedIn = (rig) => rig.emitted("bucket").map(({ bucket }) => bucket);
const bounds = (bars) => bars.map(({ start, end }) => [start, end]);

test("bars match the twin, through deaths, restores and images kept up to date by splices", () => {
  const scenarios = fc.record({
    seed: fc.integer(),
    feed: fc.constantFrom(...Object.keys(feeds)),
    every: fc.constantFrom(1, 7, 60),
    grace: fc.constantFrom(0, 3, 40),
    offset: fc.constantFrom(0, 2, -65),
    keep: fc.constantFrom(1, 5, 32, 33, 70),
    recent: fc.constantFrom(1, 34, 1000),
    lookChance: fc.constantFrom(0.005, 0.3),
  });
  const property = fc.property(scenarios, ({ seed, feed, lookChance, ...options }) => {
    const random = seeded(seed);
    const arrivals = arrivalsOf(random, feeds[feed](random), 400, 50);
    const rig = new Rig({ bars: buckets({ ...options, clock: "event" }) });
    const client = rig.client("bars");
    for (const [time, value] of arrivals) {
      client.push(value, time);
      if (random() > lookChance) continue;
      if (random() < 0.1) rig.runThroughDeath(random, () => [client.current(), client.recent()]);
      rig.run();
      const shown = closedIn(rig).slice(-Math.min(options.keep, options.recent)).reverse();
      assert.deepEqual(client.recent(), shown);
      rig.store("bars");
      if (random() < 0.1) rig.restore(rig.image("bars"), "bars");
    }
    rig.run();
    const late = rig.events.filter(({ rejection }) => rejection?.reason === "late").length;
    assert.deepEqual(
      { late, closed: closedIn(rig).map(withoutMean), current: withoutMean(client.current()) },
      barsOf(arrivals, options),
    );
    assert.equal(rig.leaks(), 0);
    rig.close();
  });
  fc.assert(property, { seed: 2024, numRuns: 30, endOnFailure: true });
});

test.each(Object.keys(feeds))("a bar's sum is exact after every point: %s", (feed) => {
  const { rig, client } = host({ every: 10, clock: "event" });
  const random = seeded(5);
  const values = Array.from({ length: 40 }, feeds[feed](random));
  // Taking them away again leaves only what rounding would have lost.
  values.push(...values.slice(1).map((value) => -value));
  values.forEach((value, index) => {
    rig.run(client.push(value, 0));
    const { sum, mean } = exactFigures(values.slice(0, index + 1));
    assert.equal(client.current().sum, sum);
    assert.ok(isClose(client.current().mean, mean, 2));
    if (index === 50) rig.restore(rig.image("bars"), "bars");
  });
  expect(rig.leaks()).toBe(0);
});

describe("under the wall clock", () => {
  test("a bar is due at its end plus the grace, with or without a tick", () => {
    for (const ticks of [true, false]) {
      const { rig, point, events } = host({ every: 10, grace: 5 });
      const deadline = () => rig.tenant("bars").cursor.deadline;
      expect(rig.deadline).toBe(Infinity);
      point(1, 103, 103);
      expect(rig.deadline).toBe(115);
      if (ticks) rig.tick(114);
      expect(point(2, 101, 114)).toBeUndefined();
      if (ticks) rig.tick(115);
      expect(point(3, 109, 115)).toBe("late");
      expect(events()).toMatchObject([{ start: 100, open: 2, close: 1, count: 2 }]);
      expect(deadline()).toBe(Infinity);
    }
  });

  test("a point from ahead closes nothing, and one past maxSkew is refused", () => {
    const { rig, point, events } = host({ every: 10, maxSkew: 50 });
    point(1, 100, 100);
    expect(point(2, 150, 100)).toBeUndefined();
    expect(point(3, 151, 100)).toBe("future");
    expect(point(4, 101, 101)).toBeUndefined();
    expect(events()).toEqual([]);
    rig.tick(1000);
    expect(events()).toMatchObject([
      { start: 100, count: 2 },
      { start: 150, count: 1 },
    ]);
  });

  test("a clock that steps back opens no bar again", () => {
    const { rig, point, events } = host({ every: 10 });
    point(1, 105, 105);
    rig.tick(110);
    expect(point(2, 106, 106)).toBe("late");
    rig.tick(200);
    expect(events()).toHaveLength(1);
  });

  test("clear does not swallow a bar that was due before it", () => {
    const { rig, client, point, events } = host({ every: 10 });
    point(1, 105, 105);
    rig.now = 110;
    rig.run(client.clear());
    expect([events().length, client.recent()]).toEqual([1, []]);
  });
});

test("every time lies inside its bar, also where the bounds are rounded", () => {
  const { client, point } = host({ every: 0.1, offset: 0.03, clock: "event" });
  for (let step = -300; step < 300; step++) {
    const time = step / 10 + 0.03;
    expect(point(1, time, 0)).toBeUndefined();
    const { start, end } = client.current();
    expect(start <= time && time < end).toBe(true);
  }
  expect(point(1, 1e300, 0)).toBe("invalid");
  expect(point(1, 30, 0)).toBeUndefined();
});

test("the number of open bars is bounded, but the event clock can always move on", () => {
  const { client, point, events } = host({ every: 1, grace: 200_000, clock: "event" });
  for (let time = 0; time < 100_000; time++) client.push(1, time);
  expect(point(1, 100_000, 0)).toBe("full");
  expect(point(1, 500, 0)).toBeUndefined();
  expect(point(1, 200_001, 0)).toBeUndefined();
  expect(bounds(events())).toEqual([[0, 1]]);
});

describe("restored under other options", () => {
  const image = () => {
    const { rig, point } = host({ every: 10, grace: 25, clock: "event" });
    for (const time of [-15, -5, 5, 25, 45]) point(time, time, 0);
    return rig.image("bars");
  };

  test("open bars keep their bounds, and new ones fit around them", () => {
    const { rig, client, point, events } = host(
      { every: 100, grace: 25, keep: 2, clock: "event" },
      image(),
    );
    expect(bounds(client.recent())).toEqual([
      [0, 10],
      [-10, 0],
    ]);
    for (const time of [26, 35, 55, 105]) expect(point(1, time, 0)).toBeUndefined();
    rig.run(rig.remove("bars", "", "IDLE"));
    expect(bounds(events())).toEqual([
      [20, 30],
      [30, 40],
      [40, 50],
      [50, 100],
      [100, 200],
    ]);
    expect(events()[0]).toMatchObject({ count: 2, sum: 26 });
  });

  test("a longer grace opens no closed bar again", () => {
    const { point } = host({ every: 10, grace: 1000, clock: "event" }, image());
    expect(point(1, 6, 0)).toBe("late");
    expect(point(1, 10, 0)).toBeUndefined();
  });

  test("a shorter grace closes the overdue bars with the next point", () => {
    const { point, events } = host({ every: 10, clock: "event" }, image());
    expect(point(1, 26, 0)).toBe("late");
    point(1, 44, 0);
    expect(events()).toMatchObject([{ start: 20, count: 1 }]);
  });
});

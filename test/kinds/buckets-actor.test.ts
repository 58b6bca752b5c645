import assert from "node:assert/strict";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { BucketsActor } from "../../src/kinds/buckets/actor.js";
import { BucketsProxy } from "../../src/kinds/buckets/client.js";
import { METHODS, slotLayout } from "../../src/kinds/buckets/format.js";
import { bucketsRules } from "../../src/kinds/buckets/options.js";
import { feeds, seeded } from "../aggregates/twin.js";
import { arrivalsOf, barsOf, withoutMean } from "./buckets-twin.js";

/** An actor and a client that reads it in this thread, so that the test owns the clock. */
function host(options, image?, events = []) {
  const rules = bucketsRules({ keep: 100, ...options });
  const layout = slotLayout(rules);
  const actor = new BucketsActor(rules, { emit: (_, { bucket }) => events.push(bucket) });
  if (image) actor.restore(image);
  const read = (copy) => {
    const numbers = new Float64Array(layout.numbers).fill(-1);
    const blobs = actor.publish(numbers, 0);
    return copy(numbers, 0, { blob: (index) => blobs[index] });
  };
  return { actor, events, client: new BucketsProxy({ read }, layout.blobs) };
}

const bounds = (bars) => bars.map(({ start, end }) => [start, end]);

test("bars match the twin, through restores of images kept up to date by splices", () => {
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
    const declared = { ...options, clock: "event" };
    const events = [];
    let { actor, client } = host(declared, undefined, events);
    let stored = Array(4).fill(Buffer.alloc(0));
    let late = 0;
    for (const [time, value] of arrivals) {
      if (actor.point(value, time, 0)?.reason === "late") late++;
      if (random() > lookChance) continue;
      const shown = events.slice(-Math.min(options.keep, options.recent)).reverse();
      assert.deepEqual(client.recent(), shown);
      stored = actor
        .changes()
        .map(({ drop, keep, append }, i) =>
          Buffer.concat([stored[i].subarray(drop, drop + keep), append]),
        );
      assert.deepEqual(
        stored,
        actor.save().map((part) => Buffer.from(part)),
      );
      if (random() < 0.1) ({ actor, client } = host(declared, stored, events));
    }
    assert.deepEqual(
      { late, closed: events.map(withoutMean), current: withoutMean(client.current()) },
      barsOf(arrivals, options),
    );
  });
  fc.assert(property, { seed: 2024, numRuns: 100, endOnFailure: true });
}, 120_000);

describe("under the wall clock", () => {
  test("a bar is due at its end plus the grace, with or without a tick", () => {
    for (const ticks of [true, false]) {
      const { actor, events } = host({ every: 10, grace: 5 });
      expect(actor.deadline()).toBe(Infinity);
      actor.point(1, 103, 103);
      expect(actor.deadline()).toBe(115);
      if (ticks) actor.advance(114);
      expect(actor.point(2, 101, 114)).toBeUndefined();
      if (ticks) actor.advance(115);
      expect(actor.point(3, 109, 115).reason).toBe("late");
      expect(events).toMatchObject([{ start: 100, open: 2, close: 1, count: 2 }]);
      expect(actor.deadline()).toBe(Infinity);
    }
  });

  test("a point from ahead closes nothing, and one past maxSkew is refused", () => {
    const { actor, events } = host({ every: 10, maxSkew: 50 });
    actor.point(1, 100, 100);
    expect(actor.point(2, 150, 100)).toBeUndefined();
    expect(actor.point(3, 151, 100).reason).toBe("future");
    expect(actor.point(4, 101, 101)).toBeUndefined();
    expect(events).toEqual([]);
    actor.advance(1000);
    expect(events).toMatchObject([
      { start: 100, count: 2 },
      { start: 150, count: 1 },
    ]);
  });

  test("a clock that steps back opens no bar again", () => {
    const { actor, events } = host({ every: 10 });
    actor.point(1, 105, 105);
    actor.advance(110);
    expect(actor.point(2, 106, 106).reason).toBe("late");
    actor.advance(200);
    expect(events).toHaveLength(1);
  });

  test("clear does not swallow a bar that was due before it", () => {
    const { actor, client, events } = host({ every: 10 });
    actor.point(1, 105, 105);
    actor.receive({ method: METHODS.indexOf("clear"), now: 110 });
    expect([events.length, client.recent()]).toEqual([1, []]);
  });
});

test("every time lies inside its bar, also where the bounds are rounded", () => {
  const { actor, client } = host({ every: 0.1, offset: 0.03, clock: "event" });
  for (let step = -300; step < 300; step++) {
    const time = step / 10 + 0.03;
    expect(actor.point(1, time, 0)).toBeUndefined();
    const { start, end } = client.current();
    expect(start <= time && time < end).toBe(true);
  }
  expect(actor.point(1, 1e300, 0).reason).toBe("invalid");
  expect(actor.point(1, 30, 0)).toBeUndefined();
});

test("the number of open bars is bounded, but the event clock can always move on", () => {
  const { actor, events } = host({ every: 1, grace: 200_000, clock: "event" });
  for (let time = 0; time < 100_000; time++) actor.point(1, time, 0);
  expect(actor.point(1, 100_000, 0).reason).toBe("full");
  expect(actor.point(1, 500, 0)).toBeUndefined();
  expect(actor.point(1, 200_001, 0)).toBeUndefined();
  expect(bounds(events)).toEqual([[0, 1]]);
});

describe("restored under other options", () => {
  const image = () => {
    const { actor } = host({ every: 10, grace: 25, clock: "event" });
    for (const time of [-15, -5, 5, 25, 45]) actor.point(time, time, 0);
    return actor.save();
  };

  test("open bars keep their bounds, and new ones fit around them", () => {
    const { actor, client, events } = host(
      { every: 100, grace: 25, keep: 2, clock: "event" },
      image(),
    );
    expect(bounds(client.recent())).toEqual([
      [0, 10],
      [-10, 0],
    ]);
    for (const time of [26, 35, 55, 105]) expect(actor.point(1, time, 0)).toBeUndefined();
    actor.retire();
    expect(bounds(events)).toEqual([
      [20, 30],
      [30, 40],
      [40, 50],
      [50, 100],
      [100, 200],
    ]);
    expect(events[0]).toMatchObject({ count: 2, sum: 26 });
  });

  test("a longer grace opens no closed bar again", () => {
    const { actor } = host({ every: 10, grace: 1000, clock: "event" }, image());
    expect(actor.point(1, 6, 0).reason).toBe("late");
    expect(actor.point(1, 10, 0)).toBeUndefined();
  });

  test("a shorter grace closes the overdue bars with the next point", () => {
    const { actor, events } = host({ every: 10, clock: "event" }, image());
    expect(actor.point(1, 26, 0).reason).toBe("late");
    actor.point(1, 44, 0);
    expect(events).toMatchObject([{ start: 20, count: 1 }]);
  });
});

import assert from "node:assert/strict";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { RollingWindow } from "../../src/aggregates/rolling-window.js";
import { contentOf, exactFigures, feeds, figuresOf, isClose, seeded, windowOf } from "./twin.js";

const QUANTILES = [0.9, 0, 0.5, 0.07, 1];

/** How far behind the clock each point is stamped. */
const delays = {
  none: () => 0,
  rare: (random) => (random() < 0.05 ? Math.floor(random() * 30) : 0),
  shuffled: (random) => Math.floor(random() * 200),
  ahead: (random) => (random() < 0.01 ? -150 : 0),
};

const scenarios = fc.record({
  seed: fc.integer(),
  feed: fc.constantFrom(...Object.keys(feeds)),
  delay: fc.constantFrom(...Object.keys(delays)),
  size: fc.constantFrom(1, 2, 17, 100, 300, Infinity),
  duration: fc.constantFrom(3, 40, 250, Infinity),
  batch: fc.constantFrom(1, 4, 40, 700),
});

/** Feeds a window in random batches, and calls `check` with it and its twin's content after each. */
function play({ seed, feed, delay, size, duration, batch }, rounds, check) {
  const random = seeded(seed);
  const nextValue = feeds[feed](random);
  const timed = duration !== Infinity || size === Infinity;
  const shape = { size, timed, quantiles: QUANTILES };
  const arrivals = [];
  let window = new RollingWindow(shape);
  let clock = 0;
  for (let round = 0; round < rounds && arrivals.length < 2000; round++) {
    const length = round === 0 ? random() * 400 : random() * (batch + 1);
    for (let i = 1; i < length; i++) {
      clock += Math.floor(random() * 2);
      window.horizon = clock - duration;
      const point = [clock - delays[delay](random), nextValue()];
      if (timed && point[0] <= window.horizon) continue;
      arrivals.push(point);
      window.append(...point);
    }
    if (random() < 0.03) window.horizon = (clock += Math.floor(random() * 300)) - duration;
    const content = contentOf(shape, arrivals, window.horizon);
    assert.ok(window.bound >= content.length);
    window = check(window, content, shape, random) ?? window;
  }
}

function forAllScenarios(numRuns, rounds, makeCheck) {
  const property = fc.property(scenarios, (scenario) => play(scenario, rounds, makeCheck()));
  fc.assert(property, { seed: 2024, numRuns, endOnFailure: true });
}

describe("a rolling window beside its twin", { timeout: 120_000 }, () => {
  it("holds the right points and gives exact figures", () => {
    forAllScenarios(200, 12, () => (window, content) => {
      assert.deepEqual([...window.points()], content.flat());
      if (content.length === 0) return;
      const got = figuresOf(window, QUANTILES.length);
      const want = exactFigures(
        content.map(([, value]) => value),
        QUANTILES,
      );
      for (const name of ["count", "sum", "min", "max"]) assert.equal(got[name], want[name], name);
      for (const name of ["mean", "variance", "stddev"]) {
        assert.ok(isClose(got[name], want[name], 2), `${name}: ${got[name]}, not ${want[name]}`);
      }
      want.quantiles.forEach((value, i) => assert.ok(isClose(got.quantiles[i], value, 3)));
      assert.ok(got.min <= got.mean && got.mean <= got.max);
      assert.deepEqual([got.first, got.last], [content[0], content.at(-1)]);
      assert.deepEqual(
        [window.count, window.min, window.max, window.oldestTime, window.quantile(0.9)],
        [got.count, got.min, got.max, got.first[0], got.quantiles[0]],
      );
    });
  });

  it("gives the same bits as a new window with the same content", () => {
    forAllScenarios(200, 100, () => (window, content, shape, random) => {
      if (random() < 0.2) return;
      const fresh = new RollingWindow(shape);
      for (const point of content) fresh.append(...point);
      assert.deepEqual(figuresOf(window, QUANTILES.length), figuresOf(fresh, QUANTILES.length));
    });
  });

  it("carries on from a copy that is kept up to date through sinceMark", () => {
    forAllScenarios(200, 30, () => {
      let points = [];
      let numbers = [];
      return (window, content, shape, random) => {
        const { dropped, kept } = window.sinceMark();
        const patch = (old, now, width) => [
          ...old.slice(width * dropped, width * (dropped + kept)),
          ...now.subarray(width * kept),
        ];
        points = patch(points, window.points(), 2);
        assert.deepEqual(points, content.flat());
        const arrivals = window.arrivals();
        if (arrivals) assert.deepEqual((numbers = patch(numbers, arrivals, 1)), [...arrivals]);
        let next = window;
        if (random() < 0.3) {
          next = new RollingWindow(shape);
          next.horizon = window.horizon;
          next.load(Float64Array.from(points), arrivals && Float64Array.from(numbers));
          assert.deepEqual(figuresOf(next, QUANTILES.length), figuresOf(window, QUANTILES.length));
        }
        next.mark();
        return next;
      };
    });
  });
});

describe("a rolling window", () => {
  const timesOf = (window) => [...window.points().filter((_, slot) => slot % 2 === 0)];
  const withTimes = (times, shape) => {
    const window = windowOf([], shape);
    for (const time of times) window.append(time, -time);
    return window;
  };

  it("has no figures but a count and a sum of 0 when new or cleared", () => {
    const cleared = windowOf([1, 2, 3], { quantiles: [0.5] });
    figuresOf(cleared, 1);
    cleared.clear();
    for (const window of [windowOf([], { quantiles: [0.5] }), cleared]) {
      const { count, sum, ...others } = figuresOf(window, 1);
      expect([count, sum]).toEqual([0, 0]);
      expect(Object.values(others).flat()).toEqual(Array(10).fill(NaN));
      expect([window.min, window.max, window.oldestTime, window.quantile(0)]).toEqual(
        Array(4).fill(NaN),
      );
      window.append(0, 7);
      expect(figuresOf(window, 1)).toMatchObject({ sum: 7, min: 7, variance: NaN, quantiles: [7] });
    }
  });

  it("reports only the new points as changed when points arrive in order", () => {
    const window = windowOf([1, 2, 3, 4, 5], { size: 5, timed: true });
    window.mark();
    window.append(5, 6);
    window.append(6, 7);
    expect(window.sinceMark()).toEqual({ dropped: 2, kept: 3 });
    window.clear();
    expect(window.sinceMark()).toEqual({ dropped: 5, kept: 0 });
  });

  it("loads the content of a window of another shape", () => {
    const arrivals = [50, 10, 40, 20, 30];
    const loaded = (from, to) => {
      const source = withTimes(arrivals, from);
      const target = withTimes([99], to);
      target.load(source.points(), source.arrivals());
      expect(figuresOf(target).sum).toBe(-timesOf(target).reduce((sum, time) => sum + time));
      return timesOf(target);
    };
    const both = { size: 5, timed: true };
    expect(loaded({ size: 5 }, { size: 2 })).toEqual([20, 30]);
    expect(loaded({ size: 5 }, { timed: true })).toEqual([10, 20, 30, 40, 50]);
    expect(loaded({ size: 5 }, { size: 3, timed: true })).toEqual([20, 30, 40]);
    expect(loaded({ timed: true }, { size: 2 })).toEqual([40, 50]);
    expect(loaded(both, { size: 3 })).toEqual([40, 20, 30]);
    expect(loaded(both, { size: 3, timed: true })).toEqual([20, 30, 40]);
    expect(loaded(both, { timed: true })).toEqual([10, 20, 30, 40, 50]);
  });

  it("orders a long feed that comes newest first", () => {
    const times = Array.from({ length: 50_000 }, (_, i) => i);
    assert.deepEqual(timesOf(withTimes(times.toReversed(), { timed: true })), times);
  });

  it("keeps its buffer in proportion to its content", () => {
    const values = Array.from({ length: 20_000 }, (_, i) => i);
    expect(windowOf(values, { size: 100 }).points().buffer.byteLength).toBeLessThanOrEqual(2048);
    const timed = windowOf(values, { timed: true });
    timed.horizon = 19_989;
    expect(timed.points().buffer.byteLength).toBeLessThanOrEqual(2048);
    expect(timed.count).toBe(10);
  });
});

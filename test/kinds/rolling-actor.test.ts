import assert from "node:assert/strict";
import fc from "fast-check";
import { rolling } from "../../dist/src/index.js";
import { describe, expect, it } from "vitest";
import { exactFigures, feeds, isClose, seeded } from "../aggregates/twin.js";
import { Rig, rigOf } from "../support/rig.js";
import { RollingTwin } from "./rolling-twin.js";

const QUANTILES = [0.9, 0, 0.5, 0.07, 1];
const KEYS = ["a", "b"];
/** More scenarios, or others, for a longer search. */
const RUNS = Number(process.env.PROPERTY_RUNS ?? 1);
const SEED = Number(process.env.PROPERTY_SEED ?? 2024);

/** How far behind the clock each point is stamped. */
const delays = {
  none: () => 0,
  seldom: (random) => (random() < 0.004 ? Math.floor(random() * 30) : 0),
  rare: (random) => (random() < 0.05 ? Math.floor(random() * 30) : 0),
  shuffled: (random) => Math.floor(random() * 200),
  ahead: (random) => (random() < 0.01 ? -150 : 0),
};

/** The sizes lie on both sides of where a window gets a core, and of where it counts as long. */
const scenarios = fc
  .record({
    seed: fc.integer(),
    feed: fc.constantFrom(...Object.keys(feeds)),
    delay: fc.constantFrom(...Object.keys(delays)),
    batch: fc.constantFrom(1, 4, 40, 700),
    options: fc.record({
      size: fc.constantFrom(1, 2, 17, 65, 100, 129, 300, undefined, undefined),
      duration: fc.constantFrom(3, 40, 70, 250, 1e6, undefined),
      clock: fc.constantFrom("event", "wall"),
      quantiles: fc.constantFrom([], QUANTILES),
      recent: fc.constantFrom(1, 16, 150),
      // Either of these keeps a series off the paths for bursts.
      ewma: fc.constantFrom(undefined, undefined, undefined, { alpha: 0.5 }),
      threshold: fc.constantFrom(undefined, undefined, undefined, undefined, 50),
    }),
  })
  .filter(({ options }) => options.size || options.duration)
  // The twin rounds the edges of a band plainly.
  .map((each) => (each.options.threshold ? { ...each, feed: "walk" } : each));

/** Feeds two actors in random batches, and calls `check` for one of them after each. */
async function play({ seed, feed, delay, batch, options }, rounds, check) {
  const random = seeded(seed);
  const nextValue = feeds[feed](random);
  const rig = new Rig({
    window: rolling(options),
    fresh: rolling({ ...options, threshold: undefined }),
  });
  const actors = KEYS.map((key) => ({
    key,
    client: rig.client("window", key),
    twin: new RollingTwin(options),
  }));
  const read = () => actors.map(({ client }) => [client.stats(), client.recent(), client.latest()]);
  const write = ({ client, twin }, count) => {
    const values = Array.from({ length: count }, () => (random() < 0.01 ? NaN : nextValue()));
    const times = values.map(() => rig.now - delays[delay](random));
    if (count > 1) client.pushMany(values, times);
    else if (random() < 0.02) client.add(values[0], times[0]);
    else client.push(values[0], times[0]);
    values.forEach((value, at) => twin.push(value, times[at], rig.now));
  };
  for (const actor of actors) write(actor, 1);
  for (let round = 0, written = 0; round < rounds && written < 3000; round++) {
    const end = written + (round === 0 ? random() * 600 : random() * (batch + 1));
    while (written < end) {
      if (random() < 0.4) rig.now++;
      const count = random() < 0.02 ? 1 + Math.floor(random() * 30) : 1;
      write(actors[Number(random() < 0.25)], count);
      written += count;
    }
    const actor = actors[Number(random() < 0.25)];
    if (random() < 0.01) actor.twin.clear(actor.client.clear());
    if (random() < 0.15) rig.runThroughDeath(random, read);
    else if (random() < 0.05) rig.runSlowly();
    rig.tick(rig.now + (random() < 0.03 ? Math.floor(random() * 300) : 0));
    await check({ rig, ...actor, content: actor.twin.content(rig.now), options, random });
  }
  assert.equal(rig.leaks(), 0);
  rig.close();
}

function forAllScenarios(numRuns, rounds, check) {
  const property = fc.asyncProperty(scenarios, (scenario) => play(scenario, rounds, check));
  return fc.assert(property, { seed: SEED + rounds, numRuns: RUNS * numRuns, endOnFailure: true });
}

const figuresOf = ({ accepted: _a, rejected: _r, ewma: _e, ...figures }) => figures;

describe("a rolling actor beside its twin, while workers die", () => {
  it("holds the right points and gives exact figures", async () => {
    await forAllScenarios(60, 8, async ({ rig, client, twin, content, options, random }) => {
      assert.deepEqual(await rig.run(client.values()), content.toReversed());
      const got = client.stats();
      assert.deepEqual([got.accepted, got.rejected], [twin.accepted, twin.rejected]);
      if (content.length === 0) return assert.equal(got.count, 0);
      const values = content.map(({ value }) => value);
      const want = exactFigures(values, QUANTILES);
      for (const name of ["count", "sum", "min", "max"]) assert.equal(got[name], want[name], name);
      for (const name of ["mean", "variance", "stddev"]) {
        assert.ok(
          isClose(got[name] ?? NaN, want[name], 2),
          `${name}: ${got[name]}, not ${want[name]}`,
        );
      }
      options.quantiles.forEach((q, at) =>
        assert.ok(isClose(got.quantiles[q], want.quantiles[at], 3)),
      );
      assert.ok(got.min <= got.mean && got.mean <= got.max);
      assert.deepEqual([got.first, got.last], [content[0], content.at(-1)]);
      if (random() < 0.7) return;
      assert.ok(isClose(await rig.run(client.quantile(0.9)), want.quantiles[0], 3));
      const [from, to] = [rig.now - 30, rig.now - 10];
      const inRange = content.filter(({ time }) => from <= time && time <= to);
      assert.deepEqual(await rig.run(client.range(from, to)), inRange.reverse());
    });
  });

  it("gives the same bits as a new window with the same content", async () => {
    await forAllScenarios(80, 60, ({ rig, client, twin, content, random }) => {
      assert.deepEqual([client.latest(), client.recent()], [twin.recent()[0], twin.recent()]);
      if (random() < 0.5) return;
      const fresh = rig.client("fresh");
      fresh.clear();
      fresh.pushMany(
        content.map(({ value }) => value),
        content.map(({ time }) => time),
      );
      rig.run();
      assert.deepEqual(figuresOf(client.stats()), figuresOf(fresh.stats()));
    });
  });

  it("carries on from an image that is kept up to date by splices", async () => {
    await forAllScenarios(80, 25, ({ rig, key, client, twin, content, random }) => {
      const before = [client.stats(), client.recent()];
      assert.deepEqual(before[1], twin.recent());
      assert.deepEqual([before[0].count, before[0].first], [content.length, content[0] ?? null]);
      if (random() < 0.7) rig.store("window", key);
      if (random() < 0.7) return;
      rig.restore(rig.image("window", key), "window", key);
      assert.deepEqual([client.stats(), client.recent()], before);
    });
  });
});

describe("a rolling actor", () => {
  const TIMED = { duration: 1e6, clock: "event" };

  function withTimes(times, options) {
    const rig = rigOf({ window: rolling(options) });
    const client = rig.client("window");
    rig.run(
      client.pushMany(
        times.map((time) => -time),
        times,
      ),
    );
    const held = async () => (await rig.run(client.values())).map(({ time }) => time).reverse();
    return { rig, client, held };
  }

  it("has no figures but a count and a sum of 0 when new or cleared", async () => {
    for (const times of [[], [1, 2, 3]]) {
      const { rig, client } = withTimes(times, { size: 9, quantiles: [0.5] });
      client.stats();
      rig.run(client.clear());
      const { count, sum, quantiles, ...others } = figuresOf(client.stats());
      expect([count, sum, quantiles]).toEqual([0, 0, { 0.5: null }]);
      expect(Object.values(others)).toEqual(Array(7).fill(null));
      expect(await rig.run(client.quantile(0))).toBe(null);
      rig.run(client.push(7, 0));
      expect(client.stats()).toMatchObject({
        sum: 7,
        min: 7,
        variance: null,
        quantiles: { 0.5: 7 },
      });
    }
  });

  it("sends storage only the new points when they arrive in order", () => {
    const { rig, client } = withTimes([0, 1, 2, 3, 4], { size: 5, ...TIMED });
    rig.store("window");
    client.pushMany([6, 7], [5, 6]);
    expect(rig.store("window")[2]).toMatchObject({ drop: 2 * 16, keep: 3 * 16 });
    client.clear();
    expect(rig.store("window")[2]).toMatchObject({ keep: 0 });
  });

  it("loads the content of a window of another shape", async () => {
    const arrivals = [50, 10, 40, 20, 30];
    const loaded = async (from, to) => {
      const { rig, client, held } = withTimes([99], to);
      rig.restore(withTimes(arrivals, from).rig.image("window"), "window");
      const times = await held();
      expect(client.stats().sum).toBe(-times.reduce((sum, time) => sum + time));
      expect(client.recent().map(({ time }) => time)).toEqual(arrivals.toReversed());
      expect(rig.leaks()).toBe(0);
      return times;
    };
    const both = { size: 5, ...TIMED };
    expect(await loaded({ size: 5 }, { size: 2 })).toEqual([20, 30]);
    expect(await loaded({ size: 5 }, TIMED)).toEqual([10, 20, 30, 40, 50]);
    expect(await loaded({ size: 5 }, { size: 3, ...TIMED })).toEqual([20, 30, 40]);
    expect(await loaded(TIMED, { size: 2 })).toEqual([40, 50]);
    expect(await loaded(both, { size: 3 })).toEqual([40, 20, 30]);
    expect(await loaded(both, { size: 3, ...TIMED })).toEqual([20, 30, 40]);
    expect(await loaded(both, TIMED)).toEqual([10, 20, 30, 40, 50]);
  });

  it("orders a long feed that comes newest first", async () => {
    const times = Array.from({ length: 50_000 }, (_, i) => i);
    assert.deepEqual(await withTimes(times.toReversed(), TIMED).held(), times);
  });

  it("keeps its memory in proportion to its content", () => {
    const times = Array.from({ length: 20_000 }, (_, i) => i);
    expect(withTimes(times, { size: 100 }).rig.heapBytes()).toBeLessThanOrEqual(4096);
    const { rig, client } = withTimes(times, TIMED);
    rig.run(client.push(1, 1e6 + 19_990));
    expect(rig.heapBytes()).toBeLessThanOrEqual(2048);
    expect(client.stats().count).toBe(10);
  });
});

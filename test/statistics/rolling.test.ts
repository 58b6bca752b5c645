import assert from "node:assert/strict";
import fc from "fast-check";
import { rolling } from "velarium";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { exactFigures, feeds, seeded } from "../aggregates/twin.js";
import { Rig, rigOf } from "../support/rig.js";
import { thrownBy } from "../support/runtime.js";
import { COMPUTED, figureNames, pick, WindowTwin } from "./twin.js";

const RUNS = Number(process.env.PROPERTY_RUNS ?? 1);
const SEED = Number(process.env.PROPERTY_SEED ?? 15);

const scenarios = fc
  .record({
    seed: fc.integer(),
    feed: fc.constantFrom(...Object.keys(feeds)),
    weights: fc.constantFrom("repeats", "walk", "spikes", "wild"),
    lateShare: fc.constantFrom(0, 0.01, 0.3),
    sameShare: fc.constantFrom(0, 0, 0.3),
    origin: fc.constantFrom(0, 1.7e12, -5e3, 1.7e12 + 0.25),
    tick: fc.constantFrom(1, 1, 0.125, 40_000),
    batch: fc.constantFrom(1, 6, 60, 500),
    options: fc.record({
      size: fc.constantFrom(1, 40, 150, undefined, undefined, undefined),
      duration: fc.constantFrom(3, 60, 400, 400, undefined),
      weighted: fc.boolean(),
      compute: fc.oneof(fc.constant([...COMPUTED]), fc.subarray([...COMPUTED])),
      duplicates: fc.constantFrom("keep", "keep", "keep", "first", "last", "min", "max", "sum"),
      quantiles: fc.constantFrom([], [0, 1]),
    }),
  })
  .map(({ options, ...rest }) => ({
    ...rest,
    options: options.duration
      ? { ...options, duration: options.duration * rest.tick, clock: "event" }
      : { size: options.size ?? 7, weighted: true },
  }));

async function play({ seed, feed, weights, lateShare, sameShare, origin, tick, batch, options }) {
  const random = seeded(seed);
  const [nextValue, nextWeight] = [feeds[feed](random), feeds[weights](random)];
  const rig = new Rig({ window: rolling(options), copy: rolling(options) });
  const client = rig.client("window");
  const twin = new WindowTwin(options);
  let now = origin;
  const write = (count) => {
    const points = Array.from({ length: count }, () => {
      if (random() >= sameShare) now += tick * Math.ceil(3 * random());
      const time = now - (random() < lateShare ? tick * Math.floor(300 ** random()) : 0);
      return [nextValue(), time, options.weighted ? Math.abs(nextWeight()) : undefined];
    });
    const column = (index) => points.map((point) => point[index]);
    if (count > 1) client.pushMany(column(0), column(1), options.weighted ? column(2) : undefined);
    else if (random() < 0.05) client.add(...points[0]);
    else client.push(...points[0]);
    for (const point of points) twin.push(...point);
  };
  rig.run(write(1));
  for (let round = 0, written = 0; round < 25 && written < 1500; round++) {
    for (const end = written + random() * (round === 0 ? 400 : batch); written < end;) {
      const count = random() < 0.03 ? 2 + Math.floor(random() * 40) : 1;
      write(count);
      written += count;
    }
    if (random() < 0.2) rig.runThroughDeath(random, () => client.stats());
    else rig.run();
    const stats = client.stats();
    const { points } = twin;
    const plain = ({ time, value }) => ({ time, value });
    const usual = ["count", "sum", "min", "max"];
    assert.deepEqual(pick(stats, figureNames(options)), twin.figures());
    assert.deepEqual(
      pick(stats, usual),
      pick(exactFigures(points.map(({ value }) => value)), usual),
    );
    if (options.quantiles?.length) assert.equal(stats.quantiles[1] + 0, stats.max);
    assert.deepEqual(client.recent(), twin.recent.map(plain));
    if (random() < 0.7) continue;
    assert.deepEqual(await rig.run(client.values()), points.map(plain).reverse());
    rig.store("window");
    const image = rig.image("window");
    await rig.restore(image, "copy");
    assert.deepEqual(rig.client("copy").stats(), stats);
  }
  assert.equal(rig.leaks(), 0);
  rig.close();
}

it("gives the rational twin's bits, through late and replaced points, deaths and images", () =>
  fc.assert(fc.asyncProperty(scenarios, play), {
    numRuns: 60 * RUNS,
    seed: SEED,
    endOnFailure: true,
  }));

function windowOf(options) {
  const rig = rigOf({ window: rolling(options) });
  return { rig, client: rig.client("window") };
}

describe("weights", () => {
  it("default to 1, and are rejected if negative or not finite", () => {
    const { rig, client } = windowOf({ size: 10, weighted: true });
    expect(client.stats()).toMatchObject({ weight: 0, weightedMean: null });
    rig.run(client.push(5, undefined, 0));
    expect(client.stats()).toMatchObject({ count: 1, weight: 0, weightedMean: null });
    client.push(10);
    rig.run(client.pushMany([20, 1, 1], undefined, [3, -1, NaN]));
    expect(client.stats()).toMatchObject({ weight: 4, weightedMean: 17.5, rejected: 2 });
    const reasons = [-1, Infinity].map((weight) => rig.reasonFor(() => client.push(1, 0, weight)));
    expect(reasons).toEqual(["invalid", "not-finite"]);
  });

  it("are checked before anything is written", () => {
    const { client } = windowOf({ size: 10, weighted: true });
    expect(() => client.push(1, 0, "3")).toThrow(/weight must be a number/);
    expect(() => client.pushMany([1, 2], undefined, [1])).toThrow(/2 values but 1 weights/);
    const plain = windowOf({ size: 10 });
    for (const call of [
      () => plain.client.push(1, 0, 2),
      () => plain.client.add(1, 0, 2),
      () => plain.client.pushMany([1], [0], [2]),
    ]) {
      expect(call).toThrow(/weighted: true/);
    }
    plain.rig.run([4, 6].forEach(plain.client.push, plain.client));
    expect(plain.client.stats().mean).toBe(5);
    expect(plain.client.stats()).not.toHaveProperty("weight");
  });
});

describe("compute", () => {
  it("counts a reset, and the step from a point that has left", () => {
    const { rig, client } = windowOf({ duration: "3s", clock: "event", compute: COMPUTED });
    rig.run(client.pushMany([100, 110, 5, 25], [0, 1000, 2000, 3000]));
    expect(client.stats()).toMatchObject({
      count: 3,
      increase: 35,
      rate: 35 / 3,
      timeWeightedMean: 215 / 3,
      slope: -42.5,
    });
    rig.run(client.clear());
    rig.run(client.push(7, 0));
    expect(client.stats()).toMatchObject({
      increase: 0,
      rate: null,
      timeWeightedMean: 7,
      slope: null,
    });
  });

  it("runs the time-weighted mean up to the read under the wall clock", () => {
    const { rig, client } = windowOf({ duration: 100, compute: COMPUTED });
    const clock = vi.spyOn(Date, "now");
    onTestFinished(() => clock.mockRestore());
    const meanAt = (now) => clock.mockReturnValue(now) && client.stats().timeWeightedMean;
    expect(meanAt(0)).toBe(null);
    client.push(10);
    rig.now = 50;
    rig.run(client.push(30));
    expect([meanAt(50), meanAt(80)]).toEqual([10, 17.5]);
    rig.tick(125);
    expect(meanAt(125)).toBe(25);
    rig.tick(500);
    expect([meanAt(500), client.stats().increase, client.stats().rate]).toEqual([30, 0, null]);
  });

  it("keeps weights and the earlier point when the wall clock steps back", () => {
    const { rig, client } = windowOf({ duration: "1h", weighted: true, compute: ["increase"] });
    for (const [minute, value] of [
      [0, 1],
      [50, 4],
      [70, 9],
    ]) {
      rig.now = minute * 60_000;
      rig.run(client.push(value, undefined, value));
    }
    rig.now = 55 * 60_000;
    rig.run(client.push(6, undefined, 2));
    expect(client.stats()).toMatchObject({ count: 2, weight: 6, increase: 5 });
  });
});

it("replaces a point of a full window", () => {
  const { rig, client } = windowOf({
    duration: 9,
    clock: "event",
    maxPoints: 2,
    duplicates: "sum",
  });
  rig.run(client.pushMany([1, 2, 3, 4], [0, 1, 0, 2]));
  expect(client.stats()).toMatchObject({ count: 2, sum: 6, accepted: 3, rejected: 1 });
});

it("lets stored points gain and lose the options", async () => {
  const options = { duration: 10, clock: "event" } as const;
  const rig = rigOf({
    plain: rolling(options),
    rich: rolling({ ...options, weighted: true, compute: COMPUTED }),
  });
  const [plain, rich] = [rig.client("plain"), rig.client("rich")];
  rig.run(plain.pushMany([1, 3], [0, 1]));
  const released = rig.image("plain");
  await rig.restore(released, "rich");
  rig.run(rich.push(8, 2, 2));
  expect(rich.stats()).toMatchObject({ weight: 4, weightedMean: 5, increase: 7, slope: 3500 });
  await rig.restore(rig.image("rich"), "plain");
  expect(plain.stats()).toMatchObject({ count: 3, sum: 12 });
  expect(rig.image("plain")).toHaveLength(released.length);
});

it.each([
  [{ size: 5, compute: ["rate"] }, /compute needs a duration/],
  [{ size: 5, duplicates: "last" }, /duplicates needs a duration/],
  [{ duration: 5, compute: ["median"] }, /compute\[0\] must be "increase" or/],
  [{ duration: 5, compute: "rate" }, /compute must be an array/],
  [{ duration: 5, duplicates: "mean" }, /duplicates must be "keep" or/],
  [{ size: 5, weighted: 1 }, /weighted must be true or false/],
])("refuses %j", (options, message) => {
  expect(thrownBy(() => rolling(options))).toMatchObject({
    code: "INVALID_OPTION",
    message: expect.stringMatching(message),
  });
});

import assert from "node:assert/strict";
import fc from "fast-check";
import { buckets, rolling } from "velarium";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { exactFigures, feeds, seeded } from "../aggregates/twin.js";
import { Rig, rigOf } from "../support/rig.js";
import { exactStatistics, figureNames, pick } from "./twin.js";

const RUNS = Number(process.env.PROPERTY_RUNS ?? 1);
const SEED = Number(process.env.PROPERTY_SEED ?? 15);
const COMPUTED = ["increase", "rate", "timeWeightedMean"] as const;

/** Every bar of the points, oldest first. The last is open until `now`, if that is given. */
function barsOf(points, options, now?) {
  const { every, fill, keep } = options;
  const sorted = points.toSorted((a, b) => a.time - b.time);
  const startOf = ({ time }) => Math.floor(time / every) * every;
  const bars = [];
  const add = (start, own, until) => {
    const earlier = sorted.findLast(({ time }) => time < start);
    const values = own.map(({ value }) => value);
    const close = (own.at(-1) ?? earlier).value;
    const { min, max, sum } = exactFigures(values.length > 0 ? values : [close]);
    const usual = {
      start,
      end: start + every,
      open: values[0] ?? close,
      high: max,
      low: min,
      close,
      count: own.length,
      sum: own.length > 0 ? sum : 0,
    };
    bars.push({
      ...usual,
      ...pick(exactStatistics(own, earlier, start, until), figureNames(options)),
    });
  };
  for (const start of new Set(sorted.map(startOf))) {
    const gapFrom =
      fill && bars.length > 0 ? Math.max(bars.at(-1).end, start - keep * every) : start;
    for (let empty = gapFrom; empty < start; empty += every) add(empty, [], empty + every);
    add(
      start,
      sorted.filter((point) => startOf(point) === start),
      Math.min(now ?? Infinity, start + every),
    );
  }
  return bars;
}

const withoutMean = (bar) =>
  Object.fromEntries(Object.entries(bar).filter(([name]) => name !== "mean"));

const scenarios = fc.record({
  seed: fc.integer(),
  feed: fc.constantFrom(...Object.keys(feeds)),
  batch: fc.constantFrom(1, 30),
  sourceWeighted: fc.boolean(),
  options: fc.record({
    grace: fc.constantFrom(0, 25),
    keep: fc.constantFrom(3, 500),
    fill: fc.boolean(),
    weighted: fc.boolean(),
    compute: fc.oneof(fc.constant([...COMPUTED]), fc.subarray([...COMPUTED])),
  }),
});

async function play({ seed, feed, batch, sourceWeighted, options }) {
  const random = seeded(seed);
  const next = feeds[feed](random);
  const short = { ...options, every: 10, clock: "event", weighted: sourceWeighted };
  const long = { ...options, every: 40, grace: 0, keep: 500 };
  const rig = new Rig({
    short: buckets(short),
    long: buckets({ ...long, from: "short" }),
    copy: buckets(short),
  });
  const client = rig.client("short");
  const points = [];
  let now = -50;
  for (let round = 0; round < 12; round++) {
    for (let count = 1 + Math.floor(random() * batch); count > 0; count--) {
      now += random() < 0.03 ? 130 : Math.floor(random() * 3);
      const time = now - (random() < 0.3 ? Math.floor(random() * 30) : 0);
      const point = { time, value: next(), weight: sourceWeighted ? Math.abs(next()) : undefined };
      const greatest = Math.max(...points.map((each) => each.time));
      client.push(point.value, time, point.weight);
      if (Math.floor(time / 10) * 10 + 10 + options.grace > greatest) points.push(point);
    }
    if (round > 0 && random() < 0.3)
      rig.runThroughDeath(random, () => [client.current(), client.recent()]);
    else rig.run();
    const greatest = Math.max(...points.map(({ time }) => time));
    assert.deepEqual(withoutMean(client.current()), barsOf(points, short, greatest).at(-1));
    rig.store("short");
    rig.store("long");
    await rig.restore(rig.image("short"), "copy");
    assert.deepEqual(
      [rig.client("copy").current(), rig.client("copy").recent()],
      [client.current(), client.recent()],
    );
    if (random() < 0.3)
      for (const name of ["short", "long"]) await rig.restore(rig.image(name), name);
  }
  await rig.run(client.closeBars());
  assert.deepEqual(
    client.recent().map(withoutMean).reverse(),
    barsOf(points, short).slice(-options.keep),
  );
  assert.deepEqual(rig.client("long").recent().map(withoutMean).reverse(), barsOf(points, long));
  assert.equal(rig.leaks(), 0);
  rig.close();
}

it("gives the rational twin's bars, merged ones too, through late points, deaths and images", () =>
  fc.assert(fc.asyncProperty(scenarios, play), {
    numRuns: 25 * RUNS,
    seed: SEED,
    endOnFailure: true,
  }));

function barsWith(options) {
  const rig = rigOf({ bars: buckets({ every: 10, keep: 100, ...options }) });
  const starts = () => rig.emitted("bucket").map(({ bucket }) => bucket.start);
  return { rig, client: rig.client("bars"), starts };
}

describe("fill", () => {
  it("follows the wall clock through silence, for at most keep bars", () => {
    const { rig, client, starts } = barsWith({ fill: true, keep: 3 });
    rig.run(client.push(7));
    for (let now = 5; now <= 100; now += 5) rig.tick(now);
    expect(starts()).toEqual([0, 10, 20, 30]);
    expect(client.recent(1)).toEqual([
      { start: 30, end: 40, open: 7, high: 7, low: 7, close: 7, count: 0, sum: 0, mean: 7 },
    ]);
    expect(rig.deadline).toBe(Infinity);
    rig.run(client.push(8));
    rig.tick(120);
    expect(starts().slice(4)).toEqual([100, 110]);
  });

  it("makes the last bars of a gap that the clock jumps", () => {
    const { rig, client, starts } = barsWith({ fill: true, keep: 2, clock: "event" });
    rig.run(client.pushMany([1, 2], [0, 1e12]));
    expect(starts()).toEqual([0, 1e12 - 20, 1e12 - 10]);
  });

  it("goes on in a follower of silent bars", () => {
    const rig = rigOf({
      short: buckets({ every: 10, keep: 1 }),
      long: buckets({ every: 50, keep: 9, fill: true, from: "short" }),
    });
    rig.run(rig.client("short").push(1));
    for (let now = 10; now <= 150; now += 10) rig.tick(now);
    expect(
      rig
        .client("long")
        .recent()
        .map(({ count }) => count),
    ).toEqual([0, 0, 1]);
  });
});

it("rejects values out of bounds and bad weights, and opens no bar for them", () => {
  const { rig, client } = barsWith({ bounds: [0, 5], weighted: true, clock: "event" });
  const writes = [
    [6, 1],
    [-1, 1],
    [Infinity, 1],
    [1, -1],
    [1, NaN],
  ];
  const reasons = writes.map(([value, weight]) =>
    rig.reasonFor(() => client.push(value, 99, weight)),
  );
  expect(reasons).toEqual([
    "out-of-bounds",
    "out-of-bounds",
    "not-finite",
    "invalid",
    "not-finite",
  ]);
  rig.run(client.push(5, 0, 2));
  expect(client.current()).toMatchObject({ start: 0, weight: 2, weightedMean: 5 });
});

it("runs the open bar's time-weighted mean up to the read under the wall clock", () => {
  const { rig, client } = barsWith({ compute: COMPUTED });
  const clock = vi.spyOn(Date, "now").mockReturnValue(18);
  onTestFinished(() => clock.mockRestore());
  client.push(10);
  rig.now = 12;
  rig.run(client.push(30));
  expect(client.current()).toMatchObject({ timeWeightedMean: 25, increase: 20 });
});

it("rejects a point that is behind more of its bar than it remembers", () => {
  const { rig, client } = barsWith({ every: 1e6, compute: ["increase"], clock: "event" });
  const times = Array.from({ length: 25_000 }, (_, at) => at);
  rig.run(client.pushMany(times, times));
  expect([10.5, 6000.5].map((time) => rig.reasonFor(() => client.push(0, time)))).toEqual([
    "late",
    undefined,
  ]);
  expect(client.current()).toMatchObject({ count: 25_001, increase: 24_999 + 6000 });
  expect(rig.heapBytes()).toBeLessThan(1e6);
});

it("keeps the figures of the present bar when the wall clock steps back", () => {
  const { rig, client } = barsWith({ every: "1h", weighted: true, compute: COMPUTED, fill: true });
  for (const [minute, value] of [
    [10, 1],
    [70, 4],
    [250, 9],
    [80, 6],
  ]) {
    rig.now = minute * 60_000;
    rig.run(client.push(value, undefined, 2));
    rig.store("bars");
  }
  expect(client.current()).toMatchObject({
    start: 3_600_000,
    count: 2,
    weight: 4,
    weightedMean: 5,
    increase: 5,
  });
  expect(client.recent()).toHaveLength(1);
  expect(rig.leaks()).toBe(0);
});

it("lets stored bars gain and lose the options", async () => {
  const options = { every: 10, keep: 5, clock: "event" } as const;
  const rig = rigOf({
    plain: buckets(options),
    rich: buckets({ ...options, weighted: true, compute: COMPUTED, fill: true }),
  });
  const [plain, rich] = [rig.client("plain"), rig.client("rich")];
  rig.run(plain.pushMany([1, 3, 4, 6], [0, 1, 10, 12]));
  await rig.restore(rig.image("plain"), "rich");
  rig.run(rich.pushMany([11, 12], [15, 30], [2, 1]));
  expect(rich.recent()).toMatchObject([
    { count: 0, weight: 0, increase: 0 },
    { count: 3, weight: 4, weightedMean: 8, increase: 7 },
    { count: 2, weight: 2, weightedMean: 2, increase: null, rate: null },
  ]);
  await rig.restore(rig.image("rich"), "plain");
  expect(plain.recent().map((bar) => [bar.sum, Object.keys(bar).length])).toEqual([
    [0, 9],
    [21, 9],
    [4, 9],
  ]);
});

describe("flows", () => {
  it("pass weights on, in a burst too, and take from.weight", () => {
    const rig = rigOf({
      trades: rolling({ size: 500, weighted: true, clock: "event" }),
      last: rolling({ size: 2, weighted: true, from: "trades" }),
      bars: buckets({ every: 1000, keep: 1, weighted: true, from: "trades" }),
      plain: rolling({ size: 500 }),
      squares: rolling({
        size: 500,
        weighted: true,
        from: { series: "plain", weight: (value) => value },
      }),
    });
    for (let n = 1; n <= 100; n++) rig.client("trades").push(n, n, n);
    rig.run(rig.client("plain").pushMany([1, 3]));
    expect(rig.client("bars").current()).toMatchObject({ weight: 5050, weightedMean: 67 });
    expect(rig.client("last").stats().weight).toBe(199);
    expect(rig.client("squares").stats().weightedMean).toBe(2.5);
  });

  it("sample a time-weighted mean as of the instant", () => {
    const rig = rigOf({
      level: rolling({ duration: 100, clock: "event", compute: ["timeWeightedMean"] }),
      means: rolling({
        size: 9,
        from: { series: "level", every: 10, value: (stats) => stats.timeWeightedMean },
      }),
    });
    rig.run(rig.client("level").pushMany([0, 8, 0], [0, 5, 25]));
    expect(
      rig
        .client("means")
        .recent()
        .map(({ value }) => value),
    ).toEqual([6, 4, 0]);
  });

  it.each([
    [{ compute: ["rate"] }, /the source must compute "rate" too/],
    [{ bounds: { min: 0 } }, /give bounds to the source/],
    [
      { weighted: true, from: { series: "short", weight: () => 1 } },
      /from.weight needs from.value/,
    ],
    [
      { from: { series: "short", value: () => 1, weight: () => 1 } },
      /from.weight needs weighted: true/,
    ],
  ])("refuse a follower with %j", (options, message) => {
    const long = buckets({ every: 20, keep: 1, from: "short", ...options });
    expect(() => rigOf({ short: buckets({ every: 10, keep: 1 }), long })).toThrow(message);
  });
});

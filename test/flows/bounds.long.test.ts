/** Work is counted here, never timed: what was unbounded would not end at all. */
import { expect, test } from "vitest";
import { alert, buckets, history, rolling } from "../../dist/src/index.js";
import { rigOf } from "../support/rig.js";
import { changesOf, feed } from "./support.js";

test.each(["wall", "event"])(
  "a huge gap under the %s clock costs one window of samples",
  (clock) => {
    let asked = 0;
    const rig = rigOf({
      source: rolling({ duration: 1000, clock }),
      samples: history({ size: 5, from: { series: "source", every: 1 } }),
      empty: alert({
        from: { series: "source", every: 1 },
        when: ({ count }) => ++asked && !count,
      }),
      short: buckets({ every: 1, keep: 10, fill: true, from: "source" }),
      long: buckets({ every: 10, keep: 10, fill: true, from: "short" }),
    });
    for (rig.now = 0; rig.now <= 4e12; rig.now += 1e12) feed(rig, "source", [1, rig.now]);
    expect(asked).toBe(4 * 1001);
    expect(rig.emitted("bucket").length).toBeLessThanOrEqual(4 * 22);
    expect(rig.heapBytes()).toBeLessThan(20_000);
  },
);

test("a pushMany that is full of gaps takes many batches, and a successor goes on in its middle", () => {
  const rig = rigOf({
    source: rolling({ duration: 1000, clock: "event" }),
    samples: history({ size: 5, from: { series: "source", every: 1 } }),
    counts: rolling({ size: 1, from: { series: "source", every: 1, value: ({ count }) => count } }),
  });
  const times = Array.from({ length: 60 }, (_, at) => at * 1e6);
  rig.client("source").pushMany(times, times);
  const seen = [];
  while (rig.hasWork) {
    // With all the time in the world, only the memory that it has used ends a batch.
    rig.runBatch();
    rig.hear();
    seen.push(rig.client("source").stats().accepted);
    rig.replaceWorker();
  }
  expect(seen.length).toBeGreaterThan(2);
  expect([seen.at(-1), rig.client("counts").stats().accepted]).toEqual([60, 59 * 1001]);
});

function chainOf(depth, link) {
  const links = Array.from({ length: depth }, (_, at) => [`s${at + 1}`, link(`s${at}`, at)]);
  // Declared from its end, since the order must not matter.
  return Object.fromEntries(links.reverse());
}

test("a chain of 3,000 series passes each value to its end, in order, through a death", () => {
  const link = (series) => rolling({ size: 3, from: { series, value: (value) => value + 1 } });
  const rig = rigOf({ ...chainOf(3000, link), s0: rolling({ size: 1 }) });
  rig.client("s0").pushMany([1, 2, 3]);
  expect(rig.runAndDie(2500)).toBe(true);
  expect(
    rig
      .client("s3000")
      .recent()
      .map(({ value }) => value),
  ).toEqual([3003, 3002, 3001]);
  expect(rig.leaks()).toBe(0);
});

test.each(["wall", "event"])("a chain of 2,000 bars closes as one under the %s clock", (clock) => {
  const link = (from) => buckets({ every: 10, keep: 1, from });
  const rig = rigOf({ ...chainOf(2000, link), s0: buckets({ every: 10, keep: 1, clock }) });
  for (rig.now = 0; rig.now <= 100; rig.now++) rig.client("s0").push(rig.now, rig.now);
  rig.run();
  expect(rig.client("s2000").recent()).toEqual(rig.client("s0").recent());
  expect(rig.client("s2000").recent()).toMatchObject([{ start: 90, count: 10 }]);
});

test("a chain of 500 alerts follows each change of the first", () => {
  const link = (from, at) =>
    alert({ from, when: (view) => (at ? view.state === "firing" : view.max > 0) });
  const rig = rigOf({ ...chainOf(500, link), s0: rolling({ duration: 5, clock: "event" }) });
  feed(rig, "s0", [1, 0], [0, 10], [1, 20]);
  expect(changesOf(rig, "s500")).toEqual(["firing 0", "resolved 10", "firing 20"]);
});

test("a flapping alert reports in batches of bounded size, and keeps nothing", () => {
  const rig = rigOf({
    source: rolling({ size: 1 }),
    flapping: alert({ from: "source", when: ({ max }) => max > 0 }),
    log: history({ size: 10, from: "flapping" }),
  });
  rig.client("source").pushMany(Array.from({ length: 40_000 }, (_, at) => at & 1));
  const batches = [];
  while (rig.hasWork) {
    rig.runBatch();
    rig.hear();
    batches.push(rig.events.splice(0).length);
  }
  expect(batches.reduce((sum, count) => sum + count)).toBe(39_999);
  expect(Math.max(...batches)).toBeLessThan(20_000);
  expect(rig.heapBytes()).toBeLessThan(20_000);
});

import { describe, expect, test } from "vitest";
import { alert, buckets, history, rolling, vela } from "../../dist/src/index.js";
import { rigOf } from "../support/rig.js";
import { changesOf, feed, payloadsOf } from "./support.js";

/** 1 is trouble, 0 is none, and any other value says nothing. */
const when = ({ last }) => [false, true][last?.value];

function rigWith(options, source = {}) {
  return rigOf({
    source: rolling({ size: 1, ...source }),
    alert: alert({ from: "source", ...options }),
  });
}

/** Pushes [value, time] pairs, each at that time on the wall clock. */
function live(rig, ...points) {
  for (const [value, time] of points) {
    rig.now = time;
    feed(rig, "source", [value]);
  }
}

const statusOf = (rig) => rig.client("alert").latest();

describe("when", () => {
  test("misses no spike of one point in a burst", () => {
    const rig = rigWith({ when });
    rig.run(
      rig.client("source").pushMany(Array.from({ length: 5000 }, (_, at) => +(at % 50 === 7))),
    );
    expect(changesOf(rig, "alert")).toEqual(Array(100).fill(["firing 0", "resolved 0"]).flat());
  });

  test("is asked at each expiry, and not for a rejected value", () => {
    const asked = [];
    const rig = rigWith({ when: ({ count }) => void asked.push(count) }, { size: 9, duration: 10 });
    live(rig, [1, 0], [NaN, 1], [1, 2], [1, 2]);
    rig.tick(500);
    expect(asked).toEqual([1, 2, 3, 2, 0]);
  });

  test("gets each closed bar, a history's entry, and the heads of a Vela", () => {
    const always = (from) => alert({ from, when: () => true });
    const rig = rigOf({
      bars: buckets({ every: 10, keep: 1, clock: "event" }),
      notes: history({ size: 9 }),
      quote: vela({ bid: {}, ask: {} }),
      ofBars: always("bars"),
      ofNotes: always("notes"),
      ofQuote: always("quote"),
      ofAsk: always({ series: "quote", name: "ask" }),
    });
    feed(rig, "bars", [1, 1], [2, 2], [3, 12]);
    feed(rig, "notes", [new Set([1]), 5]);
    feed(rig, "quote", ["bid", 1], ["ask", 2]);
    expect(payloadsOf(rig, "ofBars")).toMatchObject([{ time: 12, view: { start: 0, sum: 3 } }]);
    expect(payloadsOf(rig, "ofNotes")[0].view).toEqual({ time: 5, value: new Set([1]) });
    expect(payloadsOf(rig, "ofQuote")[0].view).toEqual({ bid: 1 });
    expect(payloadsOf(rig, "ofAsk")[0].view).toEqual({ bid: 1, ask: 2 });
  });

  test("is asked only at the instants of `every`", () => {
    const rig = rigWith({ when, from: { series: "source", every: 10 } }, { duration: 99 });
    live(rig, [1, 3], [0, 4], [1, 20], [0, 21]);
    rig.tick(31);
    expect(changesOf(rig, "alert")).toEqual(["firing 20", "resolved 30"]);
  });
});

describe("the states", () => {
  test("pending lasts until one false, and undefined changes nothing", () => {
    const rig = rigWith({ when, for: 10 }, { clock: "event" });
    const after = (...points) => (feed(rig, "source", ...points), statusOf(rig));
    expect(statusOf(rig)).toEqual({ state: "inactive", since: null });
    expect(after([1, 1], [2, 5], [1, 10])).toEqual({ state: "pending", since: 1 });
    expect(after([0, 11], [2, 12])).toEqual({ state: "inactive", since: 11 });
    expect(after([1, 20], [1, 30], [2, 31])).toEqual({ state: "firing", since: 30 });
    expect(changesOf(rig, "alert")).toEqual(["firing 30"]);
  });

  test("a wait ends by itself under the wall clock, and at an evaluation under the event clock", () => {
    const [wall, event] = ["wall", "event"].map((clock) => {
      const rig = rigWith({ when, for: 10, keepFiringFor: 5 }, { clock });
      live(rig, [1, 0], [1, 40], [0, 50]);
      rig.tick(99);
      live(rig, [0, 100]);
      return changesOf(rig, "alert");
    });
    expect(wall).toEqual(["firing 10", "resolved 55"]);
    expect(event).toEqual(["firing 40", "resolved 100"]);
  });

  test("until resolves it in place of when, and keepFiringFor starts again at a relapse", () => {
    const rig = rigWith({
      when: ({ max }) => max > 9,
      until: ({ max }) => max < 3,
      keepFiringFor: 10,
    });
    live(rig, [10, 0], [5, 1], [2, 20], [5, 29], [2, 30], [1, 35]);
    rig.tick(99);
    expect(changesOf(rig, "alert")).toEqual(["firing 0", "resolved 40"]);
  });

  test("silentFor goes by the wall clock and by accepted values", () => {
    const rig = rigWith({ silentFor: 10 }, { clock: "event" });
    live(rig, [1, 0], [1, 9], [NaN, 15], [NaN, 25], [7, 30]);
    expect(changesOf(rig, "alert")).toEqual(["firing 19", "resolved 30"]);
    expect(payloadsOf(rig, "alert").map(({ view }) => view.max)).toEqual([1, 7]);
  });

  test("silentFor hears the points of a bar that is still open", () => {
    const rig = rigOf({
      source: buckets({ every: 1000, keep: 1 }),
      alert: alert({ from: "source", silentFor: 10 }),
    });
    live(rig, [1, 0], [1, 8], [1, 16]);
    rig.tick(99);
    expect(changesOf(rig, "alert")).toEqual(["firing 26"]);
  });

  test("what a restart catches up on counts as happening then", () => {
    const rig = rigOf({
      source: rolling({ duration: 50 }),
      samples: history({ size: 1, from: { series: "source", every: 10 } }),
      silent: alert({ from: "samples", silentFor: 20 }),
      empty: alert({ from: "source", when: ({ count }) => count === 0, for: 30 }),
    });
    live(rig, [1, 0]);
    rig.now = 1000;
    rig.shard.resume(1000);
    rig.tick(2000);
    expect(changesOf(rig, "silent")).toEqual(["firing 1020"]);
    expect(changesOf(rig, "empty")).toEqual(["firing 1030"]);
  });

  test("a step back of the wall clock does not put a wait off", () => {
    const rig = rigWith({ silentFor: 10 });
    live(rig, [1, 1e9]);
    rig.tick(100);
    rig.tick(110);
    expect(changesOf(rig, "alert")).toEqual(["firing 110"]);
  });
});

test("removing a key resolves it only if it is firing, and a new one starts afresh", () => {
  const rig = rigWith({ when, for: 5 });
  live(rig, [1, 0]);
  rig.remove("source", "", "IDLE");
  live(rig, [1, 10]);
  expect(statusOf(rig)).toEqual({ state: "pending", since: 10 });
  // No tick has come since it was due.
  rig.now = 20;
  rig.remove("source", "", "IDLE");
  rig.run();
  expect(rig.emitted("alert")).toMatchObject([
    { state: "firing", time: 15 },
    { state: "resolved", time: 20, removed: true, view: { count: 1 } },
  ]);
});

test("a crash that resets a firing alert resolves it", () => {
  const fragile = ({ last }) => (last.value === 13 ? null.oops : last.value === 1);
  const rig = rigWith({ when: fragile, onCrash: "reset" });
  live(rig, [1, 10], [13, 20], [1, 30]);
  expect(changesOf(rig, "alert")).toEqual(["firing 10", "resolved 20", "firing 30"]);
});

test("a downtime that a new worker is told of again counts once", () => {
  const rig = rigWith({ when, for: 100 });
  live(rig, [1, 0]);
  rig.now = 90;
  for (let times = 0; times < 2; times++) rig.run(rig.shard.resume(40));
  rig.tick(1000);
  expect(changesOf(rig, "alert")).toEqual(["firing 140"]);
});

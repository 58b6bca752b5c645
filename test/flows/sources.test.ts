/** What each kind passes on, and what `from` makes of it. */
import { describe, expect, test } from "vitest";
import {
  actor,
  alert,
  buckets,
  history,
  messageTime,
  refuse,
  rolling,
  vela,
} from "../../dist/src/index.js";
import { Vector } from "../../dist/src/structures/index.js";
import { rigOf } from "../support/rig.js";
import { randomOf } from "../support/runtime.js";
import { entriesOf, feed, payloadsOf } from "./support.js";

const log = (from, options = {}) => history({ size: 100, from, ...options });
const barsOf = (rig, series) => payloadsOf(rig, series).map(({ bucket }) => bucket);

describe("what is passed on", () => {
  test("a window: each accepted value, with its time and weight", async () => {
    const rig = rigOf({
      source: rolling({ size: 1, weighted: true, bounds: [0, 9] }),
      weighted: rolling({ size: 9, weighted: true, from: "source" }),
      log: log("source"),
      afterLog: rolling({ size: 9, weighted: true, from: "log" }),
    });
    feed(rig, "source", [2, 10, 3], [50, 11, 1], [6, 5, 1], [1, 12, -1]);
    expect(rig.client("weighted").stats()).toMatchObject({ weight: 4, weightedMean: 3 });
    expect(rig.client("afterLog").stats()).toMatchObject({ weight: 4, weightedMean: 3 });
    expect(await entriesOf(rig, "log")).toEqual([
      [10, 2],
      [5, 6],
    ]);
  });

  test("a history: any value, of which each follower gets a copy", async () => {
    const spoil = (order) => (order.sizes = order.sizes.size);
    const rig = rigOf({
      source: history({ size: 1 }),
      sizes: rolling({ size: 9, from: { series: "source", value: spoil, time: ({ at }) => at } }),
      log: log("source"),
    });
    const order = () => ({ sizes: Vector.from([1, 2]), at: new Date(77) });
    feed(rig, "source", [order(), 3], [order(), NaN]);
    expect(rig.client("sizes").recent()).toEqual([{ time: 77, value: 2 }]);
    expect(await entriesOf(rig, "log")).toEqual([[3, order()]]);
  });

  test("a Vela: the named series' values as corrected, at the time of the message", async () => {
    const bid = { validator: (value) => value > 0, corrector: (value) => -value || undefined };
    const rig = rigOf({
      source: vela({ bid, ask: {} }),
      log: log({ series: "source", name: "bid" }),
    });
    rig.now = 40;
    feed(rig, "source", ["bid", 1], ["ask", 2], ["bid", -3], ["bid", 0]);
    expect(await entriesOf(rig, "log")).toEqual([
      [40, 1],
      [40, 3],
    ]);
  });

  test("a Vela: what it was given, whatever a callback does to its argument", async () => {
    const spoil = (quote) => (quote.bid = 7);
    const rig = rigOf({
      source: vela({ quote: { validator: spoil } }),
      spoiler: log({ series: "source", value: spoil }),
      log: log("source"),
    });
    const quotes = [{ bid: 1 }, { bid: 2, sizes: [3] }];
    feed(rig, "source", ...quotes.map((quote) => ["quote", quote]));
    expect(await entriesOf(rig, "log")).toEqual(quotes.map((quote) => [0, quote]));
  });

  test("bars: each as it closes, at its start", async () => {
    const rig = rigOf({
      source: buckets({ every: 10, keep: 9, clock: "event" }),
      log: log("source"),
    });
    feed(rig, "source", [1, 3], [2, 9], [4, 25]);
    expect(await entriesOf(rig, "log")).toEqual([[0, rig.client("source").recent()[0]]]);
  });

  test.each([0, 50_000])(
    "an actor of %i bytes: what it publishes after each command",
    async (bytes) => {
      const rig = rigOf({
        source: actor({
          init: () => ({ total: 0, ballast: "x".repeat(bytes) }),
          commands: {
            add: (state, n) => (n > 0 ? { ...state, total: state.total + n } : refuse("no")),
          },
          publish: ({ total }) => ({ total }),
        }),
        log: log("source"),
        odd: alert({ from: "source", when: ({ total }) => total % 2 === 1 }),
      });
      rig.now = 7;
      for (const n of [1, -1, 3]) rig.client("source").send.add(n);
      expect(await entriesOf(rig, "log")).toEqual([
        [7, { total: 1 }],
        [7, { total: 4 }],
      ]);
      expect(payloadsOf(rig, "odd").map(({ view }) => view.total)).toEqual([1, 4]);
    },
  );

  test("an alert: each event, at the time of the change", async () => {
    const rig = rigOf({
      source: rolling({ size: 1, clock: "event" }),
      high: alert({ from: "source", when: ({ max }) => max > 5 }),
      log: log("high"),
    });
    feed(rig, "source", [9, 1], [9, 2], [0, 3]);
    const event = (state, time, max) => [
      time,
      { series: "high", key: "", state, time, view: { max } },
    ];
    expect(await entriesOf(rig, "log")).toMatchObject([
      event("firing", 1, 9),
      event("resolved", 3, 0),
    ]);
  });
});

describe("a follower", () => {
  test("skips undefined and null, but not 0", async () => {
    const value = (index) => [undefined, null, 0, false][index];
    const rig = rigOf({ source: rolling({ size: 1 }), log: log({ series: "source", value }) });
    feed(rig, "source", [0, 0], [1, 1], [2, 2], [3, 3]);
    expect(await entriesOf(rig, "log")).toEqual([
      [2, 0],
      [3, false],
    ]);
  });

  test("that is an actor gets the value in its command, with the value's time", () => {
    const rig = rigOf({
      source: history({ size: 1 }),
      seen: actor({
        init: () => [],
        commands: { other: () => [], note: (all, ...args) => [...all, [messageTime(), ...args]] },
        publish: (all) => all,
        from: { series: "source", command: "note" },
      }),
    });
    feed(rig, "source", [1, 10], [[2, 3], 11]);
    expect(rig.client("seen").latest()).toEqual([
      [10, 1],
      [11, [2, 3]],
    ]);
  });

  test("that is an actor must name one of its commands, and a source must publish", () => {
    const counter = (from) => actor({ init: () => 0, commands: { add: (n) => n + 1 }, from });
    const source = rolling({ size: 1 });
    expect(() => rigOf({ source, a: counter("source") })).toThrow("one of its commands: add");
    expect(() => rigOf({ a: counter(undefined), b: log("a") })).toThrow("no publish");
  });

  test("has its source's clock unless it names one", () => {
    const rig = rigOf({
      source: rolling({ duration: 50, clock: "event" }),
      relay: history({ size: 1, from: "source" }),
      same: rolling({ duration: 10, from: "relay" }),
      own: rolling({ duration: 10, clock: "wall", from: "source" }),
    });
    rig.now = 1e6;
    feed(rig, "source", [1, 5]);
    expect(rig.client("same").stats()).toMatchObject({ count: 1, rejected: 0 });
    expect(rig.client("own").stats()).toMatchObject({ count: 0, rejected: 1 });
  });

  test("keeps its rejections and crashes to itself", async () => {
    const failing = (value) => (value === 2 ? JSON.parse("{") : value);
    const rig = rigOf({
      source: rolling({ size: 9 }),
      picky: rolling({ size: 9, bounds: [0, 1], from: "source" }),
      fragile: rolling({ size: 9, maxRestarts: 0, from: { series: "source", value: failing } }),
      textual: rolling({ size: 9, from: { series: "source", value: String } }),
      eager: log({ series: "source", value: () => Promise.reject(new Error("later")) }),
      blind: alert({ from: "source", when: ({ max }) => failing(max) > 2 }),
      sturdy: rolling({ size: 9, from: "source" }),
    });
    const results = [1, 2, 3].map((value) => rig.client("source").add(value));
    expect(await rig.run(Promise.all(results))).toEqual(results.map(() => ({ accepted: true })));
    const sums = ["source", "picky", "fragile", "textual", "sturdy"].map(
      (name) => rig.client(name).stats().sum,
    );
    expect(sums).toEqual([6, 1, 1, 0, 6]);
    const typesOf = (name) =>
      rig.events.filter(({ series }) => series === rig.table(name).index).map(({ type }) => type);
    expect(typesOf("source")).toEqual([]);
    expect(typesOf("picky")).toEqual(["rejected", "rejected"]);
    expect(typesOf("fragile")).toEqual(["crash", "lost", "failed", "lost"]);
    expect(typesOf("blind")).toEqual(["crash", "lost", "restart", "emit"]);
    expect(await entriesOf(rig, "eager")).toEqual([]);
  });

  test("and its source are cleared apart", async () => {
    const rig = rigOf({ source: rolling({ size: 9 }), copy: rolling({ size: 9, from: "source" }) });
    const sums = () => ["source", "copy"].map((name) => rig.client(name).stats().sum);
    feed(rig, "source", [1]);
    await rig.run(rig.client("source").clear());
    feed(rig, "source", [2]);
    expect(sums()).toEqual([2, 3]);
    await rig.run(rig.client("copy").clear());
    expect(sums()).toEqual([2, 0]);
  });
});

describe("bars", () => {
  const HOUR = 3_600_000;
  const figures = { weighted: true, compute: ["increase", "rate", "timeWeightedMean"] };
  const zoned = { timeZone: "America/New_York" };
  const SHAPES = [
    { short: { every: "1h" }, long: { every: "6h" } },
    { short: { every: "1h", ...figures }, long: { every: "6h", offset: "2h", ...figures } },
    { short: { every: "1h", fill: true }, long: { every: "6h", fill: true } },
    { short: { every: "1h" }, long: { every: "6h", fill: true, weighted: true } },
    { short: { every: "1h", ...figures }, long: { every: "1d", ...zoned, ...figures } },
  ];

  test.each(["wall", "event"].flatMap((clock) => SHAPES.map((shape) => ({ clock, ...shape }))))(
    "that are merged equal those of the points: $clock clock, $short into $long",
    async ({ clock, short, long }) => {
      const rig = rigOf({
        points: rolling({ size: 1, weighted: true, clock }),
        short: buckets({ keep: 99, weighted: true, ...short, from: "points" }),
        merged: buckets({ keep: 99, ...long, from: "short" }),
        direct: buckets({ keep: 99, ...long, from: "points" }),
      });
      const random = randomOf(3);
      // Across the change to summer time.
      rig.now = Date.UTC(2024, 2, 5);
      for (let count = 0; count < 300; count++) {
        rig.now += Math.floor(random() * (random() < 0.03 ? 30 * HOUR : HOUR));
        const value = (random() - 0.3) * 10 ** Math.floor(random() * 18);
        rig.client("points").push(value, rig.now, random());
        if (random() < 0.2) rig.tick();
      }
      rig.tick();
      expect(barsOf(rig, "merged")).toEqual(barsOf(rig, "direct"));
      await rig.run(Promise.all(["short", "direct"].map((name) => rig.client(name).closeBars())));
      expect(barsOf(rig, "merged")).toEqual(barsOf(rig, "direct"));
      expect(barsOf(rig, "merged").length).toBeGreaterThan(8);
    },
  );

  test("are not late for having waited, and a long one closes with the last short one", () => {
    const rig = rigOf({
      short: buckets({ every: 10, keep: 9, grace: 25 }),
      long: buckets({ every: 20, keep: 9, from: "short" }),
      closes: rolling({ duration: 5, from: { series: "short", value: ({ close }) => close } }),
    });
    feed(rig, "short", [1, 0], [2, 19]);
    rig.tick(44);
    expect(barsOf(rig, "long")).toEqual([]);
    rig.tick(45);
    expect(barsOf(rig, "long")).toMatchObject([{ start: 0, count: 2 }]);
    expect(rig.client("closes").stats()).toMatchObject({ accepted: 2, rejected: 0, count: 0 });
  });

  test("that are merged follow a wall clock that jumps ahead and comes back", () => {
    const rig = rigOf({
      short: buckets({ every: 10, keep: 9 }),
      long: buckets({ every: 100, keep: 9, from: "short" }),
    });
    feed(rig, "short", [1]);
    rig.tick(1e9);
    rig.now = 30;
    feed(rig, "short", [2]);
    rig.tick(100);
    expect(rig.client("long").recent()).toMatchObject([{ start: 0, sum: 3 }]);
  });

  test("close down the chain with closeBars, and not up it", async () => {
    const rig = rigOf({
      short: buckets({ every: 10, keep: 9 }),
      middle: buckets({ every: 20, keep: 9, from: "short" }),
      sums: rolling({ size: 1, from: { series: "middle", value: ({ sum }) => sum } }),
      long: buckets({ every: 100, keep: 9, from: "sums" }),
    });
    const sums = () =>
      ["short", "middle", "long"].map((name) => barsOf(rig, name).map(({ sum }) => sum));
    feed(rig, "short", [1, 0], [2, 15], [4, 25]);
    await rig.run(rig.client("middle").closeBars());
    expect(sums()).toEqual([[], [], []]);
    await rig.run(rig.client("short").closeBars());
    expect(sums()).toEqual([[1, 2, 4], [3, 4], [7]]);
  });
});

describe("samples", () => {
  const sampled = (options, every) => ({
    source: rolling(options),
    log: log({ series: "source", every, value: ({ sum }) => sum }),
  });

  test("include the points of their instant, and pause after one of an empty window", async () => {
    const rig = rigOf(sampled({ duration: 20, clock: "event" }, 10));
    feed(rig, "source", [1, 5], [2, 10], [4, 10], [8, 11], [16, 1e12], [32, 1e12 + 1]);
    expect(await entriesOf(rig, "log")).toEqual([
      [10, 7],
      [20, 15],
      [30, 8],
      [40, 0],
      [1e12, 16],
    ]);
  });

  test("go on under the wall clock while the feed is silent, and then need no timer", async () => {
    const rig = rigOf(sampled({ duration: 20 }, 10));
    feed(rig, "source", [1]);
    rig.tick(1e9);
    rig.tick();
    expect(await entriesOf(rig, "log")).toEqual([
      [0, 1],
      [10, 1],
      [20, 0],
    ]);
    expect(rig.deadline).toBe(Infinity);
  });

  test("pause as soon as a window that also has a size is empty", async () => {
    const rig = rigOf(sampled({ duration: 50, size: 1, clock: "event" }, 10));
    feed(rig, "source", [1, 100], [2, 65], [4, 900]);
    expect(await entriesOf(rig, "log")).toEqual([
      [100, 2],
      [110, 2],
      [120, 0],
    ]);
  });

  test("fall on decimal multiples as written", async () => {
    const rig = rigOf(sampled({ duration: 0.3, clock: "event" }, 0.1));
    feed(rig, "source", [1, 0.1], [2, 0.3], [0, 9]);
    expect(await entriesOf(rig, "log")).toEqual([
      [0.1, 1],
      [0.2, 1],
      [0.3, 3],
      [0.4, 2],
      [0.5, 2],
      [0.6, 0],
    ]);
  });

  test("have the window's figures as of their instant", async () => {
    const rig = rigOf({
      source: rolling({ duration: 40, quantiles: [0.5], compute: ["timeWeightedMean"] }),
      log: log({
        series: "source",
        every: 20,
        value: (s) => [s.quantiles[0.5], s.timeWeightedMean],
      }),
    });
    feed(rig, "source", [2]);
    rig.now = 10;
    feed(rig, "source", [6]);
    rig.tick(45);
    expect(await entriesOf(rig, "log")).toEqual([
      [0, [2, 2]],
      [20, [4, 4]],
      [40, [6, 5]],
    ]);
  });
});

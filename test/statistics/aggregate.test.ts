import assert from "node:assert/strict";
import fc from "fast-check";
import { history, rolling } from "velarium";
import { describe, expect, it } from "vitest";
import { seeded } from "../aggregates/twin.js";
import { Rig, rigOf } from "../support/rig.js";
import { WindowTwin } from "./twin.js";

const RUNS = Number(process.env.PROPERTY_RUNS ?? 1);
const SEED = Number(process.env.PROPERTY_SEED ?? 15);

/** It neither commutes nor can be undone, and shows every entry. */
const listing = {
  of: (value, time) => `${value}@${time}`,
  combine: (older, newer) => `${older} ${newer}`,
  result: (text) => ({ text }),
};

const scenarios = fc.record({
  seed: fc.integer(),
  lateShare: fc.constantFrom(0, 0.05, 0.6),
  batch: fc.constantFrom(1, 40),
  options: fc.oneof(
    fc.record({ size: fc.constantFrom(1, 150) }),
    fc.record({
      size: fc.constantFrom(1, 9, 170, undefined, undefined),
      duration: fc.constantFrom(4, 100, 300),
      clock: fc.constant("event"),
      duplicates: fc.constantFrom("keep", "keep", "first", "last", "min", "max", "sum"),
    }),
  ),
});

async function play({ seed, lateShare, batch, options }) {
  const random = seeded(seed);
  const rig = new Rig({ log: history({ ...options, aggregate: listing }) });
  const client = rig.client("log");
  const twin = new WindowTwin(options);
  const plain = ({ time, value }) => ({ time, value });
  let now = 0;
  for (let round = 0; round < 25; round++) {
    for (let count = 1 + Math.floor(random() * batch); count > 0; count--) {
      now += Math.floor(random() * 3);
      const point = [
        Math.floor(random() * 99),
        now - (random() < lateShare ? Math.floor(120 ** random()) : 0),
      ];
      client.push(...point);
      twin.push(...point);
    }
    if (round > 0 && random() < 0.2) rig.runThroughDeath(random, () => client.aggregate());
    else rig.run();
    if (random() < 0.1) await rig.restore(rig.image("log"), "log");
    if (random() < 0.1) rig.replaceWorker();
    if (random() < 0.3) {
      const index = Math.floor(random() * twin.points.length);
      await rig.run(client.replaceAt(index, -round));
      twin.points.at(-1 - index).value = -round;
    }
    const text = twin.points.map(({ value, time }) => listing.of(value, time)).join(" ");
    assert.deepEqual(client.aggregate(), { text });
    assert.deepEqual(client.recent(), twin.recent.map(plain));
    assert.deepEqual(await rig.run(client.values()), twin.points.map(plain).reverse());
    rig.store("log");
  }
  assert.equal(rig.leaks(), 0);
  rig.close();
}

it("folds the window in order, through late and replaced entries, deaths and images", () =>
  fc.assert(fc.asyncProperty(scenarios, play), {
    numRuns: 40 * RUNS,
    seed: SEED,
    endOnFailure: true,
  }));

describe("calls of combine for each entry", () => {
  function callsFor(length, timeOf) {
    let calls = 0;
    const aggregate = { of: () => 1, combine: (a, b) => (calls++, a + b) };
    const rig = rigOf({ log: history({ duration: length, clock: "event", aggregate }) });
    const client = rig.client("log");
    for (let time = 0; time < length; time++) client.push(0, time);
    rig.run();
    calls = 0;
    for (let step = 0; step < 2 * length; step++) client.push(0, timeOf(step, length));
    rig.run();
    return calls / (2 * length);
  }

  it("are constant in order", () => {
    for (const length of [100, 10_000])
      expect(callsFor(length, (step) => length + step)).toBeLessThan(4.5);
  });

  it("are logarithmic for late ones", () => {
    const random = seeded(1);
    for (const length of [100, 3000]) {
      for (const timeOf of [() => random() * (length - 1), (step) => length / 2 - step / length]) {
        expect(callsFor(length, timeOf)).toBeLessThan(3 * Math.log2(3 * length));
      }
    }
  });
});

describe("a throw", () => {
  const picky = {
    of: (value) => (value === "of" ? assert.fail("of") : [value]),
    combine: (older, newer) =>
      newer.includes("combine") ? assert.fail("combine") : [...older, ...newer],
    result: (all) =>
      all.includes("result") || all[0] === "first"
        ? assert.fail("result")
        : all.includes("clone")
          ? () => {}
          : all,
  };
  const types = (rig) => rig.events.map(({ type }) => type);

  it.each(["of", "combine", "result", "clone"])(
    "in %s is a crash that leaves the window as it was",
    async (bad) => {
      const rig = rigOf({
        log: history({ duration: 10, size: 2, clock: "event", aggregate: picky }),
      });
      const client = rig.client("log");
      client.push("a", 0);
      client.push("b", 5);
      await expect(rig.run(client.add(bad, 12))).rejects.toMatchObject({ code: "ACTOR_CRASHED" });
      await expect(rig.run(client.replaceAt(0, bad))).rejects.toMatchObject({
        code: "ACTOR_CRASHED",
      });
      expect([client.aggregate(), await rig.run(client.size())]).toEqual([["a", "b"], 2]);
      rig.run(client.push("c", 1));
      expect(client.aggregate()).toEqual(["c", "b"]);
      expect(rig.leaks()).toBe(0);
    },
  );

  it("in expiry is a crash with no dead letter, and the window goes on", async () => {
    const rig = rigOf({ log: history({ duration: 10, aggregate: picky }) });
    const client = rig.client("log");
    ["a", "first", "c"].forEach((value, time) => client.push(value, time));
    rig.tick(10);
    expect([client.aggregate(), types(rig)]).toEqual([undefined, ["crash", "restart"]]);
    await rig.restore(rig.image("log"), "log");
    expect(rig.advice).toEqual(["aggregate"]);
    rig.tick(11);
    expect(client.aggregate()).toEqual(["c"]);
  });

  it("in expiry follows onCrash", async () => {
    const rig = rigOf({ log: history({ duration: 10, onCrash: "reset", aggregate: picky }) });
    ["a", "first"].forEach((value, time) => rig.client("log").push(value, time));
    rig.tick(10);
    expect(await rig.run(rig.client("log").size())).toBe(0);
  });

  it("stands for a promise", async () => {
    const rig = rigOf({
      log: history({ size: 1, aggregate: { ...picky, of: async () => assert.fail() } }),
    });
    await expect(rig.run(rig.client("log").add(1))).rejects.toThrow(
      /aggregate.of returned a promise/,
    );
  });
});

const sum = { of: (value) => value, combine: (a, b) => a + b };

it("expires on an idle window, under a new worker too, and is undefined when empty", () => {
  const rig = rigOf({
    source: rolling({ size: 1 }),
    log: history({ duration: 10, aggregate: sum, from: "source" }),
  });
  const client = rig.client("log");
  expect(client.aggregate()).toBe(undefined);
  rig.run(rig.client("source").pushMany([1, 2, 4], [0, 1, 2]));
  const seen = [9, 10, 11, 12].map((now) => {
    if (now === 11) rig.replaceWorker();
    rig.tick(now);
    return client.aggregate();
  });
  expect(seen).toEqual([7, 6, 4, undefined]);
});

it("is gained by stored entries, follows a clock that steps back, and is cleared", async () => {
  const rig = rigOf({
    plain: history({ duration: "1h" }),
    summed: history({ duration: "1h", aggregate: sum }),
  });
  const client = rig.client("summed");
  rig.run(rig.client("plain").push(3));
  await rig.restore(rig.image("plain"), "summed");
  rig.now = 600_000;
  rig.run(client.push(4));
  expect(client.aggregate()).toBe(7);
  rig.now = 1;
  rig.run(client.push(10));
  expect(client.aggregate()).toBe(13);
  await rig.run(client.clear());
  expect(client.aggregate()).toBe(undefined);
  expect(() => rig.client("plain").aggregate()).toThrow(/needs the option aggregate/);
  expect(() => history({ size: 1, aggregate: { of: sum.of } })).toThrow(
    /combine must be a function/,
  );
});

it("replaces any value under last, but adds up only numbers", () => {
  const of = (duplicates) => history({ duration: 9, clock: "event", duplicates, maxBytes: 100 });
  const rig = rigOf({ last: of("last"), sum: of("sum") });
  const reasons = (name, values) =>
    values.map((value) => rig.reasonFor(() => rig.client(name).push(value, 0)));
  expect(reasons("last", [1, { id: 2 }, "x".repeat(99)])).toEqual([undefined, undefined, "full"]);
  expect(rig.client("last").recent()).toEqual([{ time: 0, value: { id: 2 } }]);
  expect(reasons("sum", [1, "2", 3])).toEqual([undefined, "invalid", undefined]);
  expect(rig.client("sum").latest().value).toBe(4);
});

/** A Vela in a rig, so that each test can choose its batches, its deaths and its restores. */
import assert from "node:assert/strict";
import fc from "fast-check";
import { vela } from "../../dist/src/index.js";
import { Vela } from "velarium/structures";
import { describe, expect, test, vi } from "vitest";
import { NOT_RUNNING } from "../../src/memory/control.js";
import { seeded } from "../aggregates/twin.js";
import { Rig, rigOf } from "../support/rig.js";

const SEEDED = { seed: 20261220, endOnFailure: true };

function host(series, image?) {
  const rig = rigOf({ v: vela(series) });
  const client = rig.client("v");
  if (image) rig.restore(image, "v");
  return {
    rig,
    put: (values, name = "a") => rig.run(values.forEach((value) => client.push(name, value))),
    values: (name = "a") => rig.run(client.values(name)),
    errors: async () => (await rig.run(client.errors())).map(({ value }) => value),
  };
}

const calls = fc.array(
  fc.tuple(
    fc.oneof(
      { arbitrary: fc.constant("put"), weight: 160 },
      { arbitrary: fc.constant("pop"), weight: 16 },
      fc.constantFrom("purge", "clear"),
    ),
    fc.integer({ min: -30, max: 130 }),
  ),
  { maxLength: 250, size: "max" },
);

/** Gives the same calls to an actor and to the structure. */
async function follow(series, steps, valueOf, seed) {
  const random = seeded(seed);
  const rig = new Rig({ v: vela(series) });
  const client = rig.client("v");
  let twin = Vela.create(series);
  for (const [id, [call, n]] of [["put", 50], ...steps].entries()) {
    if (call === "put") {
      client.push("a", valueOf(n, id));
      twin = twin.put("a", valueOf(n, id));
    } else {
      client[call](...(call === "pop" ? ["a"] : []));
      twin = call === "pop" ? twin.pop("a")[1] : twin[call]();
    }
    if (random() < 0.8 && id < steps.length) continue;
    if (random() < 0.1) rig.runThroughDeath(random, () => client.latest("a"));
    if (random() < 0.05) rig.restore(rig.image("v"), "v");
    assert.deepEqual(await rig.run(client.values("a")), [...twin.values("a")]);
    assert.deepEqual(client.latest("a"), twin.values("a")[0]);
  }
  const valuesIn = (errors) => errors.map(({ value }) => value);
  assert.deepEqual(valuesIn(await rig.run(client.errors())), valuesIn(twin.errors));
  assert.equal(rig.leaks(), 0);
  rig.close();
}

test("the actor agrees with the structure, across deaths and restores", async () => {
  const rules = fc.record({
    limit: fc.constantFrom(0, 1, 2, 7, 20, 40),
    errors: fc.nat(4),
    threshold: fc.constantFrom(null, 0, 10, 60, 150),
    acceptAfter: fc.constantFrom(undefined, 1, 3),
    sorter: fc.constantFrom(null, "asc", "desc", (a, b) => (a.n % 7) - (b.n % 7)),
    validator: fc.constantFrom(null, ({ n }) => n % 5 !== 0),
    corrector: fc.constantFrom(null, ({ n }, { head }) =>
      n > 99 ? { n: n / 2 } : n < 0 ? head : null,
    ),
  });
  const property = fc.asyncProperty(rules, calls, fc.integer(), (options, steps, seed) => {
    const acceptAfter = options.threshold === null ? undefined : options.acceptAfter;
    const series = { a: { ...options, acceptAfter, compareBy: ({ n }) => n } };
    return follow(series, steps, (n, id) => ({ n, id }), seed);
  });
  await fc.assert(property, { ...SEEDED, numRuns: 80 });
});

test("the tracked range of a long series agrees with the structure's scan", async () => {
  const rules = fc.record({
    limit: fc.integer({ min: 33, max: 50 }),
    threshold: fc.constantFrom(1, 3),
    sorter: fc.constantFrom(null, null, (a, b) => (a % 7) - (b % 7)),
  });
  const property = fc.asyncProperty(rules, calls, fc.integer(), (options, steps, seed) => {
    // Most values pass, and the edges of the band keep moving.
    const valueOf = (n, id) => 1000 + (id === 0 ? 0 : n / 2 + 30 * Math.sin(id / 25));
    return follow({ a: options }, steps, valueOf, seed);
  });
  await fc.assert(property, { ...SEEDED, numRuns: 60 });
});

test("a new worker keeps what random callbacks decided, and asks none of them", async () => {
  const random = seeded(1);
  const coin = vi.fn(() => random() < 0.6);
  const corrector = (value) => (coin() ? value + 0.5 : undefined);
  const compareBy = (value) => (coin(), value);
  const { rig, put, values, errors } = host({
    a: { limit: 9, threshold: 90, validator: coin, sorter: coin, corrector, compareBy },
  });
  put(Array.from({ length: 60 }, () => 20 + 100 * random()));
  const before = [await values(), await errors()];
  coin.mockClear();
  rig.replaceWorker();
  expect([await values(), await errors()]).toEqual(before);
  rig.restore(rig.image("v"), "v");
  expect([await values(), await errors()]).toEqual(before);
  expect(coin).not.toHaveBeenCalled();
});

test.each([
  ["rising", null, 1],
  ["falling", null, -1],
  ["rising into a sorted series", "desc", 1],
])("the work of a put does not grow with the limit: %s, among outliers", (_name, sorter, slope) => {
  let keysRead = 0;
  const compareBy = (value) => (keysRead++, value);
  const { rig, put } = host({ a: { limit: 1000, threshold: 5, sorter, compareBy } });
  const values = Array.from({ length: 10_000 }, (_, i) => (i % 2 ? 1e9 : 1e5 + slope * i));
  put(values);
  expect(rig.shard.progress().rejected).toBe(5000);
  expect(keysRead / values.length).toBeLessThan(8);
});

test.each([
  ["rising", 1],
  ["falling", -1],
])("nor does the work of a put after a pop: %s", (_name, slope) => {
  let keysRead = 0;
  const compareBy = (value) => (keysRead++, value);
  const { rig, put } = host({ a: { limit: 5000, threshold: 5, compareBy } });
  put([...Array.from({ length: 5000 }, (_, i) => 1e6 + slope * i), 1e9]);
  keysRead = 0;
  for (let round = 0; round < 1000; round++) {
    rig.client("v").pop("a");
    put([1e9, 1e6 + slope * round]);
  }
  expect(keysRead / 2000).toBeLessThan(40);
});

test("a validator that changes its argument changes neither the value nor the band", async () => {
  const validator = (value) => ((value.n = 0), true);
  const { put, values } = host({ a: { threshold: 5, compareBy: ({ n }) => n, validator } });
  put([{ n: 100 }, { n: 101 }]);
  expect(await values()).toEqual([{ n: 101 }, { n: 100 }]);
});

test("only a message that runs a callback can be blamed", () => {
  const { rig, put } = host({ a: { threshold: 5, sorter: "asc" }, b: { validator: () => true } });
  const running = vi.spyOn(Object.getPrototypeOf(rig.shard.control), "running", "set");
  const wasBlamed = () => running.mock.calls.some(([position]) => position !== NOT_RUNNING);
  put([1, 100]);
  const withoutCallback = wasBlamed();
  put([1], "b");
  expect([withoutCallback, wasBlamed()]).toEqual([false, true]);
  running.mockRestore();
});

describe("under a changed definition", () => {
  function image() {
    const { rig, put } = host({ a: { limit: 4, validator: (value) => value > 0 }, gone: {} });
    put([3, 1, -1, 4, -2, 2]);
    put(["kept"], "gone");
    return rig.image("v");
  }

  test("limits apply, and stored values are not judged again", async () => {
    const smaller = host({ a: { limit: 2, errors: 1, validator: () => false } }, image());
    expect([await smaller.values(), await smaller.errors()]).toEqual([[2, 4], [-2]]);
    const larger = host({ a: { limit: 9 } }, image());
    larger.put([5]);
    expect(await larger.values()).toEqual([5, 2, 4, 1, 3]);
  });

  test("a new sorter orders the values before the limit cuts them", async () => {
    const { values } = host({ a: { limit: 3, sorter: (x, y) => x - y } }, image());
    expect(await values()).toEqual([1, 2, 3]);
  });

  test("series go by name: a new one starts afresh, and a removed one survives a rollback", async () => {
    const { rig, values } = host({ added: { initial: [7] }, a: { initial: [8] } }, image());
    expect([await values("added"), await values()]).toEqual([[7], [2, 4, 1, 3]]);
    expect(await host({ gone: {} }, rig.image("v")).values("gone")).toEqual(["kept"]);
    expect(rig.leaks()).toBe(0);
  });
});

/** The actor without a runtime, so that each test can choose its checkpoints and its replays. */
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { vela } from "../../src/kinds/vela/index.js";
import { velaKind } from "../../src/kinds/vela/kind.js";
import { SeriesList } from "../../src/kinds/vela/list.js";
import { Call, methodOf, pack, unpack } from "../../src/kinds/vela/wire.js";
import { Vela } from "../../src/structures/index.js";
import { scanRange } from "../../src/structures/vela/rules.js";

const SEEDED = { seed: 20261220, numRuns: 200 };

function actorOf(series, image, enterUserCode = () => undefined) {
  const actor = velaKind.prepare(vela(series).options).createActor({ key: "", enterUserCode });
  if (image) actor.restore(image);
  return actor;
}

function messageOf(call, value = 0, series = 0) {
  const packed = pack(value);
  const bytes = typeof packed === "number" ? new Uint8Array(0) : packed;
  return {
    method: methodOf(call, series),
    number: typeof packed === "number" ? packed : 0,
    bytes,
    length: bytes.length,
    time: 1,
    verdict: 0,
    decide(verdict, detail) {
      Object.assign(this, { verdict, detail });
    },
  };
}

const put = (actor, values, series = 0) =>
  values.map((value) => actor.receive(messageOf(Call.PUT, value, series)));
const valuesOf = (actor, series = 0) => actor.query("values", [series]).map(unpack);
const errorsOf = (actor) => actor.query("errors", []).map(({ value }) => unpack(value));

const calls = fc.array(
  fc.tuple(
    fc.oneof(
      { arbitrary: fc.constant(Call.PUT), weight: 40 },
      { arbitrary: fc.constant(Call.POP), weight: 3 },
      fc.constantFrom(Call.PURGE, Call.CLEAR),
    ),
    fc.integer({ min: -30, max: 130 }),
  ),
  { maxLength: 120, size: "max" },
);

test("the tracked range of keys agrees with a scan, however seldom it is asked for", () => {
  const step = fc.tuple(fc.nat(12), fc.nat(99), fc.nat(3));
  fc.assert(
    fc.property(fc.nat(20), fc.array(step, { maxLength: 200, size: "max" }), (limit, steps) => {
      const list = new SeriesList({ limit, config: {} });
      for (const [where, key, ask] of steps) {
        if (where === 12) list.pop();
        else list.insert(where < 8 ? 0 : (key * where) % (list.size + 1), key || Infinity);
        if (ask > 0) continue;
        const { min, max } = list.range();
        expect({ min, max }).toEqual(scanRange(list));
      }
    }),
    { ...SEEDED, numRuns: 500 },
  );
});

test("the actor agrees with the structure, across checkpoints", () => {
  const rules = fc.record({
    limit: fc.nat(20),
    errors: fc.nat(4),
    threshold: fc.constantFrom(null, 0, 10, 60, 150),
    sorter: fc.constantFrom(null, "asc", "desc", (a, b) => (a.n % 7) - (b.n % 7)),
    validator: fc.constantFrom(null, ({ n }) => n % 5 !== 0),
    corrector: fc.constantFrom(null, ({ n }, { head }) =>
      n > 99 ? { n: n / 2 } : n < 0 ? head : null,
    ),
  });
  fc.assert(
    fc.property(rules, calls, (options, steps) => {
      const series = { a: { ...options, compareBy: ({ n }) => n } };
      let actor = actorOf(series);
      let twin = Vela.create(series);
      for (const [id, [call, n]] of steps.entries()) {
        actor.receive(messageOf(call, { n, id }));
        if (call === Call.PUT) twin = twin.put("a", { n, id });
        else if (call === Call.POP) twin = twin.pop("a")[1];
        else twin = call === Call.PURGE ? twin.purge() : twin.clear();
        if (id % 37 === 36) actor = actorOf(series, actor.save());
        expect(JSON.stringify(valuesOf(actor))).toBe(JSON.stringify(twin.values("a")));
      }
      expect(errorsOf(actor)).toEqual(twin.errors.map(({ value }) => value));
    }),
    SEEDED,
  );
});

test("a replay repeats what random callbacks decided, and asks none of them", () => {
  fc.assert(
    fc.property(calls, fc.infiniteStream(fc.boolean()), (steps, coins) => {
      const coin = vi.fn(() => coins.next().value);
      const corrector = (value) => (coin() ? value + 0.5 : undefined);
      const compareBy = (value) => (coin(), value);
      const series = {
        a: { limit: 9, threshold: 90, validator: coin, sorter: coin, corrector, compareBy },
      };
      const first = actorOf(series);
      put(first, [50, 60, 70]);
      const checkpoint = first.save();
      const messages = steps.map(([call, value]) => messageOf(call, value));
      const outcomes = messages.map((message) => first.receive(message));
      coin.mockClear();
      const second = actorOf(series, checkpoint, coin);
      expect(messages.map((message) => second.receive(message))).toEqual(outcomes);
      expect(second.save()).toEqual(first.save());
      expect(coin).not.toHaveBeenCalled();
    }),
    { ...SEEDED, numRuns: 80 },
  );
});

test.each([
  ["rising", null, 1],
  ["falling", null, -1],
  ["rising into a sorted series", "desc", 1],
])("the work of a put does not grow with the limit: %s, among outliers", (_name, sorter, slope) => {
  let keysRead = 0;
  const compareBy = (value) => (keysRead++, value);
  const actor = actorOf({ a: { limit: 1000, threshold: 5, sorter, compareBy } });
  const values = Array.from({ length: 10_000 }, (_, i) => (i % 2 ? 1e9 : 1e5 + slope * i));
  expect(put(actor, values).filter(Boolean)).toHaveLength(5000);
  expect(keysRead / values.length).toBeLessThan(8);
});

test("a validator that changes its argument changes neither the value nor the band", () => {
  const validator = (value) => ((value.n = 0), true);
  const actor = actorOf({ a: { threshold: 5, compareBy: ({ n }) => n, validator } });
  put(actor, [{ n: 100 }, { n: 101 }]);
  expect(valuesOf(actor)).toEqual([{ n: 101 }, { n: 100 }]);
});

test("only a message that runs a callback can be blamed", () => {
  const enterUserCode = vi.fn();
  const series = { a: { threshold: 5, sorter: "asc" }, b: { validator: () => true } };
  const actor = actorOf(series, undefined, enterUserCode);
  put(actor, [1, 100]);
  expect(enterUserCode).not.toHaveBeenCalled();
  put(actor, [1], 1);
  expect(enterUserCode).toHaveBeenCalled();
});

describe("under a changed definition", () => {
  const before = actorOf({ a: { limit: 4, validator: (value) => value > 0 }, gone: {} });
  put(before, [3, 1, -1, 4, -2, 2]);
  put(before, ["kept"], 1);
  const image = before.save();

  test("limits apply, and stored values are not judged again", () => {
    const smaller = actorOf({ a: { limit: 2, errors: 1, validator: () => false } }, image);
    expect([valuesOf(smaller), errorsOf(smaller)]).toEqual([[2, 4], [-2]]);
    const larger = actorOf({ a: { limit: 9 } }, image);
    put(larger, [5]);
    expect(valuesOf(larger)).toEqual([5, 2, 4, 1, 3]);
  });

  test("a new sorter orders the values before the limit cuts them", () => {
    expect(valuesOf(actorOf({ a: { limit: 3, sorter: (x, y) => x - y } }, image))).toEqual([
      1, 2, 3,
    ]);
  });

  test("series go by name: a new one starts afresh, and a removed one survives a rollback", () => {
    const changed = actorOf({ added: { initial: [7] }, a: { initial: [8] } }, image);
    expect([valuesOf(changed, 0), valuesOf(changed, 1)]).toEqual([[7], [2, 4, 1, 3]]);
    expect(valuesOf(actorOf({ gone: {} }, changed.save()))).toEqual(["kept"]);
  });
});

import fc from "fast-check";
import { expect, test } from "vitest";
import { Vela } from "../../src/structures/index.js";
import { disassemble } from "../../src/structures/portable.js";
import { decode, encode } from "../../src/values/codec.js";
import { SEEDED } from "./support.js";

const even = (value) => value % 2 === 0;
const functions = { nameOf: () => "even", byName: () => even };
const putAll = (vela, values) => values.reduce((next, value) => next.put("a", value), vela);
const level = (rules = {}) =>
  Vela.create({ a: { threshold: 5, acceptAfter: 3, initial: [100], ...rules } });

test("puts agree with the obvious rule, across encoding at any moment", () => {
  const rules = fc.record({
    limit: fc.integer({ min: 1, max: 4 }),
    acceptAfter: fc.integer({ min: 1, max: 4 }),
    sorter: fc.constantFrom(null, "desc"),
  });
  const value = fc.constantFrom(10, 11, 100, 101, 102, 1000, NaN);
  const puts = fc.array(fc.tuple(fc.constantFrom("a", "b"), value, fc.boolean()), { size: "+1" });
  fc.assert(
    fc.property(rules, puts, (options, steps) => {
      const globals = { ...options, threshold: 10, validator: even };
      let vela = Vela.create({ a: {}, b: {} }, { globals });
      const twins = { a: { held: [], waiting: [] }, b: { held: [], waiting: [] } };
      for (const [name, value, stored] of steps) {
        const twin = twins[name];
        if (even(value)) {
          twin.waiting.push(value);
          const fits =
            value >= Math.min(...twin.held) * 0.9 && value <= Math.max(...twin.held) * 1.1;
          if (fits || twin.held.length === 0 || twin.waiting.length === options.acceptAfter) {
            const held = [value, ...twin.held];
            if (options.sorter) held.sort((a, b) => b - a);
            twins[name] = { held: held.slice(0, options.limit), waiting: [] };
          }
        }
        vela = vela.put(name, value);
        if (stored) vela = decode(encode(vela, { functions }), { functions });
        expect(vela.values(name)).toEqual(twins[name].held);
      }
    }),
    SEEDED,
  );
});

test("a new level gets through, and lone spikes do not", () => {
  const moved = putAll(level(), [150, 151, 152, 153]);
  expect(moved.values("a")).toEqual([153, 152, 100]);
  expect(moved.errors.map(({ value }) => value)).toEqual([151, 150]);
  expect(putAll(level(), [150, 150, 101, 150, 150]).values("a")).toEqual([101, 100]);
});

test("a corrector that repeats the head does not keep a new level out", () => {
  const vela = putAll(level({ corrector: (_, { head }) => head }), [150, 151, 152]);
  expect(vela.values("a")).toEqual([152, 100, 100, 100]);
});

test("an override applies to the count so far, and clear restarts it", () => {
  const waiting = putAll(level({ acceptAfter: 9 }), [150, 150]);
  expect(waiting.withState({ acceptAfter: 2 }).put("a", 150).get("a")).toBe(150);
  const cleared = putAll(level(), [150, 150])
    .clear()
    .withValues({ a: [100] });
  expect(cleared.put("a", 150).get("a")).toBe(100);
});

test("only a Vela that is counting stores a count", () => {
  const partsOf = (vela) => disassemble(vela).parts.length;
  const plain = level({ acceptAfter: null });
  expect(partsOf(putAll(plain, [150, 150]))).toBe(3);
  expect(partsOf(putAll(level(), [150, 100]))).toBe(3);
  const counting = plain.withState({ acceptAfter: 3 }).put("a", 150);
  expect([partsOf(counting), partsOf(counting.withState({}))]).toEqual([4, 3]);
});

test.each([0, -1, 1.5, "3", Infinity])("acceptAfter cannot be %s", (acceptAfter) => {
  expect(() => level({ acceptAfter })).toThrow("a.acceptAfter must be a whole number, 1 or more");
});

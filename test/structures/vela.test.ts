import fc from "fast-check";
import { Vela } from "velarium/structures";
import { expect, test } from "vitest";
import { expectRefusal, SEEDED } from "./support.js";

const positive = (value) => value > 0;

test("put agrees with the obvious rule, for any limit, threshold and order", () => {
  const options = fc.record({
    limit: fc.nat(40),
    threshold: fc.constantFrom(null, 0, 25, 50, 100, 200),
    sorter: fc.constantFrom(null, "asc", "desc"),
  });
  const values = fc.array(fc.integer({ min: -20, max: 60 }), { maxLength: 80, size: "max" });
  fc.assert(
    fc.property(options, values, ({ limit, threshold, sorter }, puts) => {
      let vela = Vela.create({ a: { limit, threshold, sorter } });
      let twin = [];
      for (const value of puts) {
        const [min, max] = [Math.min(...twin), Math.max(...twin)];
        const margin = (edge) => (Math.abs(edge) * threshold) / 100;
        const outside = value < min - margin(min) || value > max + margin(max);
        if (threshold === null || twin.length === 0 || !outside) twin = [value, ...twin];
        if (sorter) twin.sort((a, b) => (sorter === "asc" ? a - b : b - a));
        twin = twin.slice(0, limit);
        vela = vela.put("a", value);
        expect(vela.values("a").join()).toBe(twin.join());
      }
    }),
    SEEDED,
  );
});

test("a refusal has its reason", () => {
  const vela = Vela.create({ a: { threshold: 10, validator: (v) => v !== 101, initial: [100] } });
  const { errors } = vela.put("a", 500).put("a", 101).put("a", NaN);
  expect(errors.map(({ reason }) => reason)).toEqual(["not-finite", "invalid", "threshold"]);
});

test("a corrector sees the Vela before the put, and cannot let NaN in", () => {
  const seen = [];
  const corrector = (value, context) => (seen.push(context), Math.abs(value));
  const before = Vela.create({ a: { validator: positive, corrector, initial: [1] } });
  expect(before.put("a", -2).values("a")).toEqual([2, 1]);
  expect(seen[0]).toMatchObject({ series: "a", reason: "invalid", head: 1 });
  expect(seen[0].vela).toBe(before);
  expect(before.put("a", NaN).errors).toEqual([{ series: "a", value: NaN, reason: "not-finite" }]);
});

test("bigints and Dates have a band, and a missing key is bad data", () => {
  const vela = Vela.create({ n: { threshold: 10 }, q: { threshold: 10, compareBy: (q) => q.at } })
    .put("n", 100n)
    .put("n", 111n)
    .put("q", { at: new Date(1000) })
    .put("q", { at: new Date(1100) })
    .put("q", {});
  expect(vela.errors.map(({ reason }) => reason)).toEqual(["not-finite", "threshold"]);
  expect(vela.average()).toEqual({ n: 100, q: 1050 });
});

test("config gives the rules in force, and meta keeps the user's own data", () => {
  const vela = Vela.create(
    { a: { limit: 2 }, b: { threshold: null } },
    { globals: { threshold: 5 }, meta: { source: "feed", a: { errors: 1 } } },
  );
  expect(vela.config("a")).toEqual({ limit: 2, errors: 1, threshold: 5 });
  expect(vela.config("b")).toEqual({ limit: 5, errors: 5 });
  expect(vela.withState({ seen: 3 }).meta.source).toBe("feed");
});

test("changing a declaration afterwards changes no Vela", () => {
  const [options, meta] = [{ limit: 1 }, { a: { errors: 2 } }];
  const vela = Vela.create({ a: options }, { meta });
  options.limit = meta.a.errors = 9;
  expect(vela.withState({}).config("a")).toEqual({ limit: 1, errors: 2 });
});

test.each(["__proto__", "constructor", "limit", "state", ""])("%j is an ordinary name", (name) => {
  const vela = Vela.create({ [name]: {}, other: {} }, { meta: { [name]: { limit: 1 } } })
    .put(name, 1)
    .put(name, 2);
  expect(Object.entries(vela.toJSON().series)).toEqual([
    [name, [2]],
    ["other", []],
  ]);
  expect(vela.config("other").limit).toBe(5);
});

test.each([
  [() => Vela.create({}), "INVALID_OPTION", "at least one"],
  [() => Vela.create({ a: { limt: 1 } }), "INVALID_OPTION", "limt"],
  [() => Vela.create({ a: { limit: -1 } }), "INVALID_OPTION", "a.limit"],
  [() => Vela.create({ a: { initial: 1 } }), "INVALID_OPTION", "a.initial"],
  [() => Vela.create({ a: {} }, { meta: { a: { sorter: 1 } } }), "INVALID_OPTION", "meta.a.sorter"],
  [
    () => Vela.create({ a: { validator: async () => false } }).put("a", 1),
    "INVALID_OPTION",
    "async",
  ],
  [() => Vela.create({ a: {} }).put("b", 1), "UNKNOWN_SERIES", '"b"'],
  [() => Vela.create({ a: {} }).put("a", undefined), "INVALID_VALUE", "undefined"],
  [() => Vela.create({ a: { threshold: 1 } }).put("a", "1.5"), "INVALID_VALUE", '"1.5"'],
  [() => Vela.create({ a: {} }).map(() => undefined), "INVALID_ARGUMENT", "iterable"],
  [() => Vela.create({ a: {} }).merge(Vela.create({ b: {} }), (v) => v), "UNKNOWN_SERIES", '"b"'],
])("refuses a wrong call: %#", expectRefusal);

test("a comparator is told the series, whether declared or given", () => {
  const comparator = (a, b, series) => (series === "bid" ? a > b : a < b);
  const series = { bid: { initial: [1, 2] }, ask: { initial: [1, 2] } };
  const expected = { bid: [2, 1], ask: [1, 2] };
  expect(Vela.create(series).delta(comparator)).toEqual(expected);
  expect(Vela.create(series, { globals: { comparator } }).delta()).toEqual(expected);
});

test("slice applies a function to each series, and refuses anything else", () => {
  const vela = Vela.create({ a: { initial: [1, 2] }, b: {} });
  expect(vela.slice((values, series) => series + values.join())).toEqual({ a: "a1,2", b: "b" });
  expect(() => vela.slice(1)).toThrow("slicer must be a function");
});

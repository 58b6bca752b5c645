import fc from "fast-check";
import {
  ALL,
  DataSeries,
  getAndUpdateIn,
  getIn,
  POP,
  popIn,
  putIn,
  range,
  SparseVector,
  TimeSeries,
  updateIn,
  Vector,
  Vela,
  where,
  Window,
} from "velarium/structures";
import { expect, test } from "vitest";
import { SEEDED } from "./support.js";

const isOdd = (n) => n % 2 !== 0;

test("a selection reads, writes and pops what a loop over an array would", () => {
  const index = fc.integer({ min: -12, max: 12 });
  const span = fc.option(fc.tuple(index, index, fc.constantFrom(-3, -1, 1, 2)));
  const kind = fc.constantFrom(Array, Vector, SparseVector);
  fc.assert(
    fc.property(fc.array(fc.nat(9)), span, kind, (values, span, kind) => {
      const indices = values.map((_, i) => i);
      const picked = span
        ? DataSeries.from(indices).range(...span)
        : indices.filter((i) => isOdd(values[i]));
      const root = { list: kind.from(values) };
      const path = ["list", span ? range(...span) : where(isOdd)];
      expect(getIn(root, path)).toEqual(picked.map((i) => values[i]));
      const [seen, next] = getAndUpdateIn(root, path, (n) => (n > 5 ? POP : [n, n + 10]));
      expect(seen).toEqual(picked.map((i) => values[i]));
      expect([...next.list]).toEqual(
        values.flatMap((n, i) => (!picked.includes(i) ? n : n > 5 ? [] : n + 10)),
      );
      expect([...root.list]).toEqual(values);
    }),
    SEEDED,
  );
});

test("selections nest, and pass through objects, Maps, series and Velas", () => {
  const root = {
    map: new Map([
      ["x", 1],
      ["y", 2],
    ]),
    timed: TimeSeries.create().add(3, 10).add(4, 20),
    vela: Vela.create({ a: { initial: [5] }, empty: {} }),
  };
  expect(getIn(root, [ALL, ALL])).toEqual([[1, 2], [4, 3], [5]]);
  const next = updateIn(root, [ALL, where(isOdd)], (n) => -n);
  expect(getIn(next, [ALL, ALL])).toEqual([[-1, 2], [4, -3], [-5]]);
  expect([next.timed.times(), next.vela.values("a")]).toEqual([
    [20, 10],
    [-5, 5],
  ]);
  expect(popIn(root, ["map", where((_, key) => key === "x")])[1].map).toEqual(new Map([["y", 2]]));
  expect(Object.keys(popIn(root, [where((_, key) => key !== "map")])[1])).toEqual(["map"]);
});

test("what a path does not reach stays as it is", () => {
  const rows = [{ a: { b: 1 } }, {}];
  expect(getIn(rows, [ALL, "a", "b"], 0)).toEqual([1, 0]);
  expect(popIn(rows, [ALL, "a", "b"])).toEqual([
    [1, undefined],
    [{ a: {} }, {}],
  ]);
  expect(getIn(rows, [1, "absent", ALL])).toEqual([]);
  expect(putIn(rows, [1, "absent", ALL], 1)).toBe(rows);
  const vela = Vela.create({ a: { initial: [{ n: 1 }] } });
  expect(popIn(vela, [ALL, "absent"])[1]).toBe(vela);
});

test("holes cost nothing, and __proto__ is an ordinary key", () => {
  expect(getIn(SparseVector.empty().put(1e9, "far"), [range(0, -1)])).toEqual(["far"]);
  const next = putIn(JSON.parse('{"__proto__":1}'), [ALL], { polluted: true });
  expect([Object.keys(next), next.polluted]).toEqual([["__proto__"], undefined]);
});

test("a wrong selection names its cause", () => {
  const root = { window: Window.sized(2, [1, 2]), rows: [1] };
  expect(getIn(root, ["window", range(-1, -1)])).toEqual([2]);
  expect(() => putIn(root, ["window", ALL], 0)).toThrow(/cannot write a selection .* \["window"\]/);
  expect(() => putIn(root, ["rows", ALL, "n"], 0)).toThrow('at ["rows", a selection]');
  expect(() => popIn(DataSeries.from([1]), [ALL])).toThrow("cannot be popped");
  expect(() => getIn(root, [range(0, 1)])).toThrow("what a range selects from must be an array");
  expect(() => range(0, 1, 0)).toThrow("step must be");
  expect(() => where("odd")).toThrow("test must be a function");
});

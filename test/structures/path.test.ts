import {
  DataSeries,
  getAndUpdateIn,
  getIn,
  POP,
  popIn,
  putIn,
  SparseVector,
  TimeSeries,
  updateIn,
  Vector,
  Vela,
  Window,
} from "velarium/structures";
import { expect, test } from "vitest";
import { expectRefusal } from "./support.js";

const cell = Object.freeze({ n: 1 });
const root = Object.freeze({
  array: Object.freeze([cell]),
  map: new Map([[cell, cell]]),
  vector: Vector.of(cell),
  sparse: SparseVector.empty().put(5, cell),
  data: DataSeries.from([cell]),
  timed: TimeSeries.create().add(cell, 7),
  vela: Vela.create({ a: { initial: [cell], validator: ({ n }) => n !== 0 } }),
  window: Window.sized(2, [cell]),
});

test.each([
  ["array", -1],
  ["map", cell],
  ["vector", 0],
  ["sparse", -1],
  ["data", 0],
  ["timed", new Date(7)],
  ["vela", "a"],
])("reads and writes through %s, and shares the rest", (name, key) => {
  const path = [name, key, "n"];
  const next = updateIn(root, path, (n) => n + 1);
  expect([getIn(root, path), getIn(next, path)]).toEqual([1, 2]);
  expect(next[name].constructor).toBe(root[name].constructor);
  expect(next.window).toBe(root.window);
  expect(getAndUpdateIn(root, path, (n) => [`was ${n}`, 5])[0]).toBe("was 1");
  const [popped, rest] = popIn(root, path);
  expect([popped, getIn(rest, [name, key])]).toEqual([1, {}]);
});

test("pops by each container's own rule", () => {
  expect(popIn([1, 2, 3], [1])).toEqual([2, [1, 3]]);
  expect(popIn(root.map, [cell])).toEqual([cell, new Map()]);
  expect(popIn(root, ["vector", 0])[1].vector.size).toBe(0);
  expect(popIn(root, ["sparse", 5])[1].sparse.toJSON()).toEqual({ size: 6, entries: [] });
  expect(popIn(root, ["vela", "a"])[1].vela.isEmpty()).toBe(true);
  expectRefusal(() => popIn(root, ["data", 9]), "INVALID_ARGUMENT", "popped");
});

test("a write into a Vela is validated, at any depth", () => {
  const { vela } = putIn(root, ["vela", "a", "n"], 0);
  expect(vela.values("a")).toEqual([cell]);
  expect(vela.errors).toEqual([{ series: "a", value: { n: 0 }, reason: "invalid" }]);
  expectRefusal(() => putIn(root, ["vela", "b"], cell), "UNKNOWN_SERIES");
});

test("a path that leads nowhere reads as the fallback, pops nothing, and is made by a write", () => {
  for (const path of [
    ["no", "way"],
    ["array", 3, "n"],
    ["vela", "a", "m"],
    ["vector", "x"],
  ]) {
    expect(getIn(root, path, "none")).toBe("none");
    expect(popIn(root, path)[1]).toBe(root);
  }
  expect(getAndUpdateIn(root, ["no", "way"], () => POP)[1]).toBe(root);
  expect(getIn({ a: undefined }, ["a"], "none")).toBeUndefined();
  expect(putIn({}, ["a", "b"], 1)).toEqual({ a: { b: 1 } });
  expect(putIn([1], [1], 2)).toEqual([1, 2]);
});

test.each([[["__proto__", "polluted"]], [["constructor", "prototype", "polluted"]]])(
  "%j pollutes nothing",
  (path) => {
    expect(getIn({}, path.slice(0, 1))).toBeUndefined();
    const written = putIn({}, path, true);
    expect(getIn(written, path)).toBe(true);
    expect(Object.getPrototypeOf(written)).toBe(Object.prototype);
    expect([written.polluted, {}.polluted]).toEqual([undefined, undefined]);
    expectRefusal(() => putIn([], path, true), "INVALID_ARGUMENT");
    expect([].polluted).toBeUndefined();
  },
);

test.each([
  [() => putIn(root, [], 1), "INVALID_ARGUMENT", "empty"],
  [() => getIn(root, "array.0"), "INVALID_ARGUMENT", "path"],
  [() => putIn(root, ["array", 0, "n", "x"], 1), "INVALID_ARGUMENT", '["array", 0, "n"]'],
  [() => putIn(root, ["window", 0], 1), "INVALID_ARGUMENT", '["window"]'],
  [() => putIn(root, ["array", 5], 1), "INDEX_OUT_OF_RANGE", "5"],
  [() => getAndUpdateIn(root, ["array"], () => 1), "INVALID_ARGUMENT", "[result, next]"],
])("refuses a wrong call: %#", expectRefusal);

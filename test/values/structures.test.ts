import { expect, test } from "vitest";
import { DataSeries, SparseVector, Vector, Vela, Window } from "../../src/structures/index.js";
import { decode, encode } from "../../src/values/codec.js";

const positive = (value) => value > 0;
const functions = {
  nameOf: (fn) => (fn === positive ? "positive" : undefined),
  byName: (name) => (name === "positive" ? positive : undefined),
};

test.each([
  [Vector.from([1, new Date(2), Vector.from(["inner"])])],
  [SparseVector.empty(1_000_000).put(999_999, "last")],
  [DataSeries.from([3, 2], { maxSize: 2 })],
  [Window.timed(10).add("a", 1).add("b", 5)],
])("a structure comes back as itself, and shared: %#", (structure) => {
  const [first, second] = decode(encode([structure, structure], { strict: true }));
  expect(first.constructor).toBe(structure.constructor);
  expect(first.toArray().length).toBe(structure.toArray().length);
  expect(first.equals(structure)).toBe(true);
  expect(second).toBe(first);
});

test("a function travels by name, and only inside a structure", () => {
  const vela = Vela.create({ bid: { limit: 3, validator: positive } }).put("bid", 1);
  const bytes = encode(vela, { functions });
  expect(decode(bytes, { functions }).put("bid", -1).put("bid", 2).values("bid")).toEqual([2, 1]);
  expect(() => decode(bytes)).toThrow('no function is named "positive"');
  expect(() => encode({ vela })).toThrow(/value\.vela<Vela>.*validator: this structure holds/);
  expect(() => encode([vela, positive], { functions })).toThrow("value[1]: a function");
});

test("a structure may be part of a cycle, but cannot start one", () => {
  const owner = {};
  owner.items = Vector.from([owner]);
  const back = decode(encode(owner));
  expect(back.items.at(0)).toBe(back);
  expect(() => encode(owner.items)).toThrow("a structure cannot contain itself");
});

test("a Vector counts as one level of nesting", () => {
  const nested = Vector.from([Vector.from([1])]);
  expect(decode(encode(nested, { maxDepth: 2 })).equals(nested)).toBe(true);
  expect(() => encode(nested, { maxDepth: 1 })).toThrow("deeper than the limit of 1");
});

import fc from "fast-check";
import { SparseVector, Vector } from "velarium/structures";
import { describe, expect, test } from "vitest";
import { expectRefusal, SEEDED, upTo } from "./support.js";

function seededRandom(seed) {
  let state = seed;
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

describe("Vector", () => {
  test.each([1e9, 2 ** 32 + 5, 2 ** 50])(
    "duplicate makes %d values that can be updated",
    (size) => {
      const middle = Math.floor(size / 2);
      const vector = Vector.duplicate("a", size).replaceAt(middle, "b").replaceAt(-40, "c");
      expect(vector.size).toBe(size);
      expect(vector.range(middle - 1, middle + 1).toArray()).toEqual(["a", "b", "a"]);
      expect(vector.append("z").prepend("y").at(-41)).toBe("c");
      expect(vector.drop(middle).first()).toBe("b");
      expectRefusal(() => vector.toArray(), "VALUE_TOO_LARGE");
    },
  );

  test("slice agrees with an array's", () => {
    const index = fc.option(fc.integer({ min: -120, max: 120 }), { nil: undefined });
    fc.assert(
      fc.property(fc.nat(100), index, index, (size, start, end) => {
        const sliced = Vector.from(upTo(size)).slice(start, end);
        expect(sliced.toArray()).toEqual(upTo(size).slice(start, end));
      }),
      SEEDED,
    );
  });

  test("does not share the array that it was made from, or the one that it gives", () => {
    const source = [1, 2, 3];
    const vector = Vector.from(source);
    source[0] = 9;
    vector.toArray()[1] = 9;
    expect([...vector]).toEqual([1, 2, 3]);
  });

  test("sorts numbers as numbers, and takes both kinds of function", () => {
    const vector = Vector.of(10, 9, NaN, 100);
    expect([...vector.sort()]).toEqual([9, 10, 100, NaN]);
    for (const order of [(a, b) => b - a, (a, b) => a > b, (a, b) => a >= b, "desc"]) {
      expect([...Vector.of(10, 9, 100).sort(order)]).toEqual([100, 10, 9]);
    }
    const words = Vector.of("some", "kind", "of").sortBy((word) => [word.length, word]);
    expect([...words]).toEqual(["of", "kind", "some"]);
  });

  test("shuffle gives every order about equally often", () => {
    const random = seededRandom(1);
    const counts = new Map();
    for (let run = 0; run < 6000; run++) {
      const order = Vector.of("a", "b", "c").shuffle(random).toArray().join("");
      counts.set(order, (counts.get(order) ?? 0) + 1);
    }
    expect([...counts.keys()].sort()).toEqual(["abc", "acb", "bac", "bca", "cab", "cba"]);
    for (const count of counts.values()) expect(Math.abs(count - 1000)).toBeLessThan(120);
  });

  test("takeRandom takes distinct places, and no more than there are", () => {
    const vector = Vector.from(upTo(100));
    expect(new Set(vector.takeRandom(60)).size).toBe(60);
    expect([...vector.takeRandom(500).sort()]).toEqual(upTo(100));
    expect([...Vector.duplicate("x", 1e12).takeRandom(2)]).toEqual(["x", "x"]);
  });

  test("zips with an endless iterable", () => {
    function* ones() {
      for (;;) yield 1;
    }
    expect([...Vector.of("a").zip(ones())]).toEqual([["a", 1]]);
  });

  test("equals compares content", () => {
    const make = (time) =>
      Vector.of({
        at: new Date(time),
        tags: new Map([["a", new Set([1n])]]),
        list: Vector.of(NaN),
      });
    expect(make(1).equals(make(1))).toBe(true);
    expect(make(1).equals(make(2))).toBe(false);
    expect(Vector.of(1).equals([1])).toBe(false);
    const [left, right] = [{}, {}];
    left.self = left;
    right.self = right;
    expect(Vector.of(left).equals(Vector.of(right))).toBe(true);
  });

  test.each([
    [() => Vector.of(1).at(0.5), "index must be an integer, got 0.5"],
    [() => Vector.of(1).at("0"), 'got "0"'],
    [() => Vector.from(5), "values must be iterable"],
    [() => Vector.empty().map(), "transform must be a function"],
    [() => Vector.of(1).sort("up"), "order must be"],
    [() => Vector.of(1).unzip(), "a pair"],
    [() => Vector.of(1).range(0, 1, 0), "step"],
    [() => Vector.of(1).shuffle(() => 1), "what random returns"],
    [() => new Vector([1]), "Vector.from"],
  ])("refuses a wrong call: %#", (call, text) => expectRefusal(call, "INVALID_ARGUMENT", text));
});

describe("SparseVector", () => {
  test("agrees with a Map, at indices near and very far", () => {
    const index = fc.oneof(fc.nat(70), fc.constantFrom(1024, 2 ** 31, 2 ** 32, 2 ** 53 - 2));
    const step = fc.tuple(fc.boolean(), index, fc.constantFrom(1, 2, null, undefined));
    fc.assert(
      fc.property(fc.array(step, { maxLength: 60, size: "max" }), (steps) => {
        let vector = SparseVector.empty();
        let size = 0;
        const twin = new Map();
        for (const [stores, at, value] of steps) {
          vector = stores ? vector.put(at, value) : vector.delete(at);
          if (stores) twin.set(at, value);
          else twin.delete(at);
          if (stores) size = Math.max(size, at + 1);
          expect([vector.size, vector.count, vector.has(at)]).toEqual([size, twin.size, stores]);
        }
        expect([...vector.entries()]).toEqual([...twin].sort(([a], [b]) => a - b));
      }),
      SEEDED,
    );
  });

  test("keeps the holes of what it is made from", () => {
    const holey = Object.assign(new Array(3), { 1: "x" });
    const vector = SparseVector.from(holey);
    expect(vector.concat(vector).toJSON()).toEqual({
      size: 6,
      entries: [
        [1, "x"],
        [4, "x"],
      ],
    });
  });
});

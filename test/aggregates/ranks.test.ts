import assert from "node:assert/strict";
import { describe, expect, it } from "vitest";
import { RankTree } from "../../src/aggregates/rank-tree.js";
import { select } from "../../src/aggregates/select.js";
import { feeds, seeded } from "./twin.js";

const FEEDS = ["walk", "rising", "falling", "repeats", "constant", "zeroSum"];

describe("the rank tree", { timeout: 60_000 }, () => {
  it.each(FEEDS)("agrees with sorting while it grows, slides and empties: %s", (feed) => {
    const points = Float64Array.from({ length: 2 * 40_000 }, feeds[feed](seeded(1)));
    const sorted = (from, to) =>
      points
        .slice(from, to)
        .filter((_, slot) => slot % 2 === 1)
        .sort();
    let [head, tail] = [0, 2000];
    const tree = new RankTree(sorted(head, tail));
    const steps = [
      [0, 25_000],
      [5000, 5000],
      [25_990, 0],
      [10, 0],
      [0, 3],
      [1000, 3000],
    ];
    for (const [leaving, entering] of steps) {
      tree.insert(points, tail, (tail += 2 * entering));
      tree.remove(points, head, (head += 2 * leaving));
      const got = new Float64Array((tail - head) / 2);
      for (let rank = 0; rank < got.length; rank++) tree.read(rank, got, rank);
      assert.deepEqual(got, sorted(head, tail));
    }
  });

  it("says when scattered removals have left it sparse", () => {
    const values = Float64Array.from({ length: 2400 }, (_, i) => i);
    const tree = new RankTree(values);
    expect(tree.sparse).toBe(false);
    for (const value of values) if (value % 24 !== 0) tree.remove(Float64Array.of(0, value), 0, 2);
    expect(tree.sparse).toBe(true);
  });
});

describe("selection", () => {
  it.each(FEEDS)("agrees with sorting, also when its patience runs out: %s", (feed) => {
    const random = seeded(2);
    for (const length of [1, 7, 8, 100, 5000]) {
      for (const patience of [undefined, 2]) {
        const values = Float64Array.from({ length }, feeds[feed](random));
        const sorted = values.toSorted();
        const ranks = Int32Array.of(length - 1, 0, length * random(), length * random());
        select(values, length, ranks, ranks.length, patience);
        for (const rank of ranks) expect(values[rank]).toBe(sorted[rank]);
      }
    }
  });
});

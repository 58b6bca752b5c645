/** What Velarium does in place of each quirk of the originals. docs/elixir.md lists them. */
import { readdirSync, readFileSync } from "node:fs";
import { DataSeries, POP, SparseVector, Vector, Vela, Window } from "velarium/structures";
import { expect, test } from "vitest";

const positive = (value) => value > 0;
const putAll = (vela, name, values) => values.reduce((v, value) => v.put(name, value), vela);
const one = (options, values = [], settings = {}) =>
  putAll(Vela.create({ a: options }, settings), "a", values);
const admitted = (options, values) =>
  values.filter((value) => one(options, [value]).errors.length === 0);
const six = DataSeries.from([0, 1, 2, 3, 4, 5]);

const quirks = {
  "errors-shared-trim"() {
    const vela = Vela.create(
      { a: { errors: 1 }, b: { errors: 2 } },
      { globals: { validator: positive } },
    );
    const { errors } = putAll(putAll(vela, "b", [-1, -2, -3]), "a", [-4, -5]);
    expect(errors.map(({ value }) => value)).toEqual([-5, -3, -2]);
  },
  "threshold-negative-values"() {
    const options = { threshold: 10, initial: [-100] };
    expect(admitted(options, [-111, -110, -100, -90, -89])).toEqual([-110, -100, -90]);
  },
  "threshold-below-zero"() {
    expect(() => one({ threshold: -10 })).toThrow("a.threshold must be a percentage, 0 or more");
  },
  "threshold-rounding"() {
    const options = { threshold: 14, initial: [400] };
    expect(admitted(options, [343.999, 344, 456, 456.001])).toEqual([344, 456]);
  },
  "threshold-reversed-comparator"() {
    const options = { threshold: 10, comparator: (a, b) => a > b, initial: [100, 200] };
    expect(admitted(options, [89, 90, 150, 220, 221])).toEqual([90, 150, 220]);
  },
  "initial-ignored"() {
    expect(one({ limit: 3, initial: [9, 22, 12, 42] }, [7]).values("a")).toEqual([7, 9, 22]);
  },
  "unchecked-write"() {
    const options = { limit: 2, validator: positive, sorter: "asc" };
    const given = [9, -1, 4, 7];
    const empty = one(options);
    for (const vela of [
      one({ ...options, initial: given }),
      empty.withValues({ a: given }),
      empty.map(() => given),
      empty.merge(one({ initial: given }), (_own, other) => other),
    ]) {
      expect(vela.toJSON()).toEqual({
        series: { a: [4, 7] },
        errors: [{ series: "a", value: -1, reason: "invalid" }],
      });
    }
  },
  "override-ignored"() {
    const vela = one({ validator: positive }, [2, 9, 5, -1, -2]);
    const changed = vela.withMeta({
      a: { sorter: "asc", limit: 2, errors: 1, corrector: Math.abs },
    });
    expect([changed.values("a"), changed.errors.length]).toEqual([[2, 5], 1]);
    expect(changed.put("a", -3).values("a")).toEqual([2, 3]);
  },
  "globals-limit-ignored"() {
    const vela = one({ validator: positive }, [1, 2, 3, -1, -2], {
      globals: { limit: 2, errors: 1 },
    });
    expect([vela.values("a"), vela.errors.length]).toEqual([[3, 2], 1]);
  },
  "delta-skips-compare-by"() {
    expect(one({ compareBy: Math.abs }, [-17, 14]).delta((a, b) => a < b)).toEqual({
      a: [14, -17],
    });
  },
  "flat-map-order"() {
    const vela = Vela.create({ b: { initial: [1] }, a: { initial: [2] } });
    expect(vela.flatMap((_value, name) => name)).toEqual(["b", "a"]);
  },
  "strict-sorter-ties"() {
    const values = [1, 2, 3].map((id) => ({ price: 5, id }));
    const vela = one({ sorter: (a, b) => a.price > b.price }, values);
    expect(vela.values("a").map(({ id }) => id)).toEqual([3, 2, 1]);
  },
  "max-size-zero"() {
    expect(DataSeries.create({ maxSize: 0 }).add(4).size).toBe(0);
  },
  "descending-range"() {
    expect(six.range(4, 1, -1)).toEqual([4, 3, 2, 1]);
    expect(six.range(-1, 0, -2)).toEqual([5, 3, 1]);
    expect(six.range(1, 4, -1)).toEqual([]);
  },
  "enum-slice-step"() {
    expect(six.range(0, 5, 2)).toEqual([0, 2, 4]);
  },
  "size-zero"() {
    expect(Window.sized(0).add(5).add(6).size).toBe(0);
  },
  "duration-zero"() {
    expect(Window.timed(0).add(6, 1).size).toBe(0);
  },
  "out-of-order"() {
    const window = Window.timed(5).add("a", 40).add("b", 42).add("stale", 33).add("late", 41);
    expect([...window.add("c", 43)]).toEqual(["c", "b", "late", "a"]);
  },
  "history-size-one"() {
    expect([...Window.sized(1, [8]).add(7)]).toEqual([7]);
  },
  "slice-step"() {
    expect([...Vector.from(six).range(1, 7, 3)]).toEqual([1, 4]);
  },
  "negative-delete"() {
    const vector = SparseVector.of(41, 47, 40);
    expect([...vector.delete(-1)]).toEqual([41, 47]);
    expect(vector.pop(-3)[0]).toBe(41);
    expect([...vector.getAndUpdate(-2, () => POP)[1]]).toEqual([41, 40]);
  },
  "into-off-by-one"() {
    const vector = SparseVector.of(1, 2).delete(0).concat([3]);
    expect([...vector.entries()].flat()).toEqual([1, 2, 2, 3]);
  },
};

test.each(Object.keys(quirks))("%s", (name) => quirks[name]());

test("every recorded quirk has a test above and a line in the docs", () => {
  const folder = new URL("vectors/", import.meta.url);
  const cases = readdirSync(folder).flatMap((file) =>
    JSON.parse(readFileSync(new URL(file, folder), "utf8")),
  );
  const recorded = new Set(cases.flatMap(({ quirk }) => quirk ?? []));
  expect(new Set(Object.keys(quirks))).toEqual(recorded);
  const page = readFileSync(new URL("../../docs/elixir.md", import.meta.url), "utf8");
  const [table] = page.split("## Differences\n\n")[1].split("\n\n");
  expect(table.split("\n").slice(2)).toHaveLength(recorded.size);
});

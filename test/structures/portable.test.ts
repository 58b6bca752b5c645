import { expect, test, vi } from "vitest";
import {
  DataSeries,
  SparseVector,
  TimeSeries,
  Vector,
  Vela,
  Window,
} from "../../src/structures/index.js";
import { assemble, disassemble, watchVelaFunctions } from "../../src/structures/portable.js";
import { expectRefusal } from "./support.js";

const declaration = { series: [["a", { limit: 2 }]], globals: {}, meta: {}, state: { seen: 1 } };
const refusal = { series: "a", value: NaN, reason: "not-finite" };

// These parts are on users' disks: a change that breaks this table breaks their files.
test.each([
  ["Vector", Vector.of(1, 2), [[1, 2]]],
  ["SparseVector", SparseVector.empty(9).put(3, undefined), [9, [3], [undefined]]],
  ["DataSeries", DataSeries.from([2, 1]), [null, [2, 1]]],
  [
    "TimeSeries",
    TimeSeries.create({ maxSize: 4 }).add("a", 1).add("b", 2),
    [4, [2, 1], ["b", "a"]],
  ],
  ["SizedWindow", Window.sized(3).add(1).add(2), [3, [2, 1]]],
  ["TimedWindow", Window.timed(9).add("a", 1).add("b", 1).advance(5), [9, 5, [1, 1], ["b", "a"]]],
  [
    "Vela",
    Vela.create({ a: { limit: 2, initial: [1, NaN] } }, { state: { seen: 1 } }),
    [declaration, [[1]], [refusal]],
  ],
  [
    "Vela",
    Vela.create({ a: { threshold: 0, acceptAfter: 2, errors: 0, initial: [1] } }).put("a", 2),
    [
      { ...declaration, series: [["a", { threshold: 0, acceptAfter: 2, errors: 0 }]], state: {} },
      [[1]],
      [],
      [1],
    ],
  ],
])("%s keeps its stored form", (tag, structure, parts) => {
  expect(disassemble(structure)).toEqual({ tag, parts });
  const back = assemble(tag, structuredClone(parts));
  expect(structure.equals(back)).toBe(true);
  expect(disassemble(back)).toEqual({ tag, parts });
});

test("a Vela comes back with its functions, and none is asked again", () => {
  const validator = vi.fn((value) => value > 0);
  const sorter = vi.fn((a, b) => a - b);
  const vela = Vela.create({ a: { validator, initial: [2, 1] } }, { meta: { a: { sorter } } });
  vi.clearAllMocks();
  const back = assemble("Vela", disassemble(vela).parts);
  expect([validator.mock.calls, sorter.mock.calls]).toEqual([[], []]);
  expect(back.put("a", -1).put("a", 3).values("a")).toEqual([1, 2, 3]);
});

test("the watcher hears of every function while it is set", () => {
  const labels = [];
  const validator = () => true;
  watchVelaFunctions((_fn, label) => labels.push(label));
  const vela = Vela.create({ bid: { validator } }, { globals: { validator } });
  vela.withMeta({ validator }).withState({ bid: { validator } });
  watchVelaFunctions(undefined);
  vela.withMeta({ validator });
  expect(labels).toEqual(["bid", "globals", "meta", "state.bid"].map((at) => `${at}.validator`));
});

test("other objects and tags are not taken for structures", () => {
  expect(disassemble([1])).toBeUndefined();
  expectRefusal(() => assemble("Tree", []), "INVALID_STATE", "Tree");
});

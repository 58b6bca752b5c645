import { execFile } from "node:child_process";
import { inspect, promisify } from "node:util";
import { build } from "esbuild";
import { DataSeries, SparseVector, TimeSeries, Vector, Vela, Window } from "velarium/structures";
import { expect, test } from "vitest";

const node = (...args) => promisify(execFile)(process.execPath, args);

test.each([
  [Vector.of(1, "a"), "Vector(2) [ 1, 'a' ]", '[1,"a"]'],
  [
    SparseVector.empty(4).put(2, 7),
    "SparseVector(1 of 4) [ [ 2, 7 ] ]",
    '{"size":4,"entries":[[2,7]]}',
  ],
  [DataSeries.create({ maxSize: 3 }).add(1).add(2), "DataSeries(2/3) [ 2, 1 ]", "[2,1]"],
  [
    TimeSeries.create().add(1, 5),
    "TimeSeries(1) [ { time: 5, value: 1 } ]",
    '[{"time":5,"value":1}]',
  ],
  [Window.sized(2).add(1), "SizedWindow(1/2) [ 1 ]", "[1]"],
  [Window.timed(9), "TimedWindow(0, duration 9) []", "[]"],
  [Vela.create({ a: { initial: [1] } }), "Vela { a: [ 1 ] }", '{"series":{"a":[1]},"errors":[]}'],
])("prints and serialises: %#", (structure, printed, json) => {
  expect(inspect(structure)).toBe(printed);
  expect(JSON.stringify(structure)).toBe(json);
});

test("printing honours the limits of length and depth", () => {
  const matrix = Vector.duplicate(Vector.duplicate(0, 1e9), 1e9);
  expect(inspect(matrix, { maxArrayLength: 2, depth: 0 })).toBe(
    "Vector(1000000000) [ [Vector(1000000000)], ... 999999999 more ]",
  );
  expect(inspect(matrix).length).toBeLessThan(200_000);
});

test("bundles for a browser, with no package and no part of Node", async () => {
  const { metafile } = await build({
    entryPoints: ["dist/src/structures/index.js"],
    bundle: true,
    platform: "browser",
    write: false,
    metafile: true,
  });
  expect(Object.keys(metafile.inputs).filter((path) => !path.startsWith("dist/src/"))).toEqual([]);
});

test("every evicted value can be collected, and no held one is", async () => {
  const { stdout } = await node("--expose-gc", "test/structures/fixtures/collect.js");
  expect(JSON.parse(stdout)).toEqual({ data: 100, time: 100, sized: 100, timed: 100, vela: 100 });
});

test("types follow from values and declarations, and wrong uses do not compile", async () => {
  const flags =
    "--ignoreConfig --noEmit --strict --skipLibCheck --types node --module nodenext --target es2023";
  const file = "test/structures/fixtures/types.ts";
  const outcome = await node("node_modules/typescript/bin/tsc", ...flags.split(" "), file).catch(
    (error) => error,
  );
  expect(outcome.stdout + outcome.stderr).toBe("");
});

test("the example runs", async () => {
  const { stdout } = await node("--import", "tsx", "examples/structures/main.ts");
  expect(stdout).toContain("Vela(2 errors) { bid: [ 101, 100 ], ask: [ 102 ] }");
  expect(stdout).toContain("DataSeries(3/3) [ 13, 12, 11 ]");
});

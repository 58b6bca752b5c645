import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import series from "./fixtures/every-kind.js";
import { deploy, newFolder } from "./support.js";

const pairsOf = async (client) => (await client.values()).map(({ time, value }) => [time, value]);

async function checkContent(runtime) {
  expect(runtime.keys("price").sort()).toEqual(["EURUSD", "a\0\ud800"]);
  const price = runtime.client("price", "EURUSD");
  expect(price.stats()).toMatchObject({
    count: 4,
    sum: 14,
    quantiles: { 0.5: 3.5 },
    ewma: 4.0625,
    accepted: 5,
    rejected: 1,
  });
  expect(price.recent().map(({ value }) => value)).toEqual([5, 4, 3, 2, 1]);
  expect(await price.errors()).toEqual([{ reason: "out-of-bounds", value: -1, time: 3 }]);
  expect(await pairsOf(runtime.client("load"))).toEqual([
    [30, 2],
    [20, 3],
    [10, 1],
  ]);
  expect(await pairsOf(runtime.client("long"))).toEqual(
    Array.from({ length: 5000 }, (_, age) => [5000 - age, 5000 - age]),
  );
  expect(await pairsOf(runtime.client("trades"))).toEqual([
    [2, [null, -0, Uint8Array.of(1, 2)]],
    [1, { at: new Date(5), tags: new Set(["é"]) }],
  ]);

  const bars = runtime.client("bars");
  expect(bars.current()).toMatchObject({ start: 20, close: 8 });
  expect(await bars.values()).toMatchObject([
    { start: 10, count: 1, sum: 6 },
    { start: 0, end: 10, open: 5, high: 9, low: 2, close: 4, count: 4, sum: 20, mean: 5 },
  ]);

  const quote = runtime.client("quote");
  expect([await quote.values("bid"), quote.latest("ask")]).toEqual([[2, 1], 3]);
  expect(await quote.errors()).toMatchObject([{ name: "bid", reason: "invalid", value: -1 }]);

  const sizes = (key) => Object.fromEntries(runtime.client("volume", key).latest());
  expect([sizes(""), sizes("new")]).toEqual([{ lse: 2n ** 70n, nyse: 5n }, { lse: 1n }]);
}

test.each(["format-1"])("a folder of %s opens, and takes new writes", async (name) => {
  const dir = newFolder();
  cpSync(new URL(`fixtures/${name}`, import.meta.url), dir, { recursive: true });
  await deploy(dir, series, async (runtime) => {
    await checkContent(runtime);
    await runtime.client("bars", "later").add(1, 0);
  });
  await deploy(dir, series, async (runtime) => {
    await checkContent(runtime);
    expect(runtime.client("bars", "later").current()).toMatchObject({ close: 1 });
  });
});

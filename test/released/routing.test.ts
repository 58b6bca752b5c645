import { history, rolling } from "velarium";
import { expect, test } from "vitest";
import { hashOf } from "../../src/runtime/clients/routing.js";
import { keyOf, openHandle, startRedis } from "../cluster/support.js";

/** As the first release computes them. Another hash would strand every key stored in a cluster. */
const HASHES = [
  ["price", "", 4_156_290_707],
  ["price", "EURUSD", 2_616_090_152],
  ["priceE", "URUSD", 47_061_462],
  ["", "price", 906_010_542],
  ["é", "a\0\ud800", 2_189_458_593],
  ["latency", "😀".repeat(200), 1_527_210_578],
] as const;

test("the hash that routes keys is the released one", () => {
  expect(HASHES.map(([series, key]) => [series, key, hashOf(series, key)])).toEqual(HASHES);
});

test("a key's partition is its hash modulo the count", async (context) => {
  const { url: redis, admin } = await startRedis(context);
  const series = { price: rolling({ size: 1 }), é: history({ size: 1 }) };
  const handle = await openHandle(series, { redis, partitions: 97 });
  const rows = HASHES.filter(([name]) => name in series);
  for (const [name, key] of rows) handle.client(name, key).push(1);
  await handle.flush();
  expect((await admin.keys("*:log")).sort()).toEqual(
    rows.map(([, , hash]) => keyOf(hash % 97, "log")).sort(),
  );
});

import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { start, vela } from "velarium";
import { Vela } from "velarium/structures";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { expectRefusal } from "../structures/support.js";
import { killAndRecover, open, until } from "../support/runtime.js";
import series from "./fixtures/vela-series.js";

const runtime = await start(series, { workers: 1 });
runtime.on("crash", () => undefined);
afterAll(() => runtime.close());

test("puts are judged in the worker, and the head is readable at once", async () => {
  const quote = runtime.client("quote", "judged");
  const events = [];
  runtime.on("rejected", (event) => events.push(event));
  expect(await quote.put("bid", -1)).toEqual({ accepted: false, reason: "invalid" });
  expect(await quote.put("bid", 100)).toEqual({ accepted: true });
  expect([quote.latest("bid"), quote.latest("trade")]).toEqual([100, undefined]);
  for (const value of [NaN, 101, 200, 102, 103]) quote.push("bid", value);

  expect(await quote.values("bid")).toEqual([103, 102, 101]);
  expect(await quote.slice()).toStrictEqual({ bid: 103 });
  expect(await quote.delta()).toEqual({ bid: [101, 103], trade: [null, null] });
  expect(await quote.average()).toEqual({ bid: 102, trade: null });
  expect(await quote.errors()).toEqual([
    { name: "bid", value: 200, reason: "threshold", time: expect.any(Number) },
    { name: "bid", value: NaN, reason: "not-finite", time: expect.any(Number) },
  ]);
  await runtime.flush();
  expect(events.at(-1)).toMatchObject({ series: "quote", key: "judged", name: "bid", value: 200 });
});

test("any cloneable value comes back as a copy of its own", async () => {
  const quote = runtime.client("quote", "rich");
  const make = (price) => ({
    price,
    at: new Date(5),
    id: 2n ** 70n,
    venues: new Map([["x", new Float32Array([1.5])]]),
  });
  const trade = make(7);
  quote.push("trade", trade);
  trade.price = 0;
  await quote.put("trade", make(9));
  quote.latest("trade").price = 0;
  expect(quote.latest("trade")).toEqual(make(9));
  expect((await quote.delta()).trade).toEqual([make(7), make(9)]);
  expect((await quote.average()).trade).toBe(8);
  expect(await quote.pop("trade")).toEqual(make(9));
  expect(quote.latest("trade")).toEqual(make(7));
  await quote.clear();
  expect(quote.latest("trade")).toBeUndefined();
});

test("a snapshot is a Vela with the same rules", async () => {
  const seeded = runtime.client("seeded", "snapshot");
  seeded.push("a", 3);
  const snapshot = await seeded.snapshot();
  expect(snapshot).toBeInstanceOf(Vela);
  expect(snapshot.put("a", 4).values("a")).toEqual([4, 3, 2, 1]);
  expect(await seeded.values("a")).toEqual([3, 2, 1]);
});

test("reads show the initial values, and neither they nor idle removals create an actor", async () => {
  const seeded = runtime.client("seeded", "unwritten");
  expect([seeded.latest("a"), await seeded.values("a")]).toEqual([2, [2, 1]]);
  expect(runtime.keys("seeded")).not.toContain("unwritten");
  expect([await seeded.pop("a"), seeded.latest("a")]).toEqual([2, 1]);
  await seeded.clear();
  expect(seeded.latest("a")).toBeUndefined();

  const quote = runtime.client("quote", "unwritten");
  await Promise.all([quote.pop("bid"), quote.purge(), quote.clear()]);
  expect(runtime.keys("quote")).not.toContain("unwritten");
});

test("purge drops what the validator has come to refuse", async () => {
  const fresh = runtime.client("fresh");
  await fresh.put("a", { until: Infinity });
  let stale;
  // On a stalled machine the value may be stale on arrival; then try again.
  await until(async () => (await fresh.put("a", { until: (stale = Date.now() + 100) })).accepted);
  await until(() => Date.now() > stale);
  await fresh.purge();
  expect(await fresh.values("a")).toEqual([{ until: Infinity }]);
});

test("watch yields the heads", async () => {
  const quote = runtime.client("quote", "watched");
  await quote.put("bid", 1);
  const views = quote.watch();
  expect((await views.next()).value).toEqual({ bid: 1 });
  quote.push("trade", { price: 2 });
  expect((await views.next()).value).toEqual({ bid: 1, trade: { price: 2 } });
  await views.return();
});

test("a callback that throws costs only its own message", async () => {
  const touchy = runtime.client("touchy");
  await touchy.put("a", 5);
  for (const value of [13, -13, 66, -1]) {
    await expect(touchy.put("a", value)).rejects.toMatchObject({ code: "ACTOR_CRASHED" });
  }
  const lost = new Promise((resolve) => runtime.once("deadLetter", resolve));
  touchy.push("a", 13);
  touchy.push("a", 4);
  expect(await lost).toMatchObject({
    series: "touchy",
    message: { method: "push", args: ["a", 13] },
  });
  expect([await touchy.values("a"), await touchy.errors()]).toEqual([[4, 5], []]);
});

test("a new worker has what random callbacks decided in the old one", async () => {
  const random = runtime.client("random");
  for (let round = 0; round < 3; round++) {
    for (let value = 0; value < 300; value++) random.push("a", value % 2 ? value : { value });
    await random.purge();
    const before = [await random.values("a"), await random.errors()];
    await killAndRecover(runtime);
    expect([await random.values("a"), await random.errors()]).toEqual(before);
    expect(random.latest("a")).toEqual(before[0][0]);
  }
});

test("without callbacks it needs no module, and stored series outlast a changed definition", async () => {
  const dir = await mkdtemp(join(tmpdir(), "velarium-vela-"));
  onTestFinished(() => rm(dir, { recursive: true, force: true }));
  const session = async (declared, use) => {
    const stored = await start({ q: vela(declared) }, { workers: 1, storage: { dir } });
    try {
      await use(stored.client("q"));
    } finally {
      await stored.close();
    }
  };
  await session({ a: {} }, (q) => [1, 30, 2].forEach((value) => q.push("a", value)));
  await session({ b: {}, a: { limit: 2, threshold: 1, sorter: "desc" } }, async (q) => {
    expect(q.latest("a")).toBe(30);
    expect((await q.snapshot()).toJSON().series).toEqual({ b: [], a: [30, 2] });
  });
});

test("idleTimeout may stand among the series or after them", async () => {
  const idle = await open({
    among: vela({ a: {}, idleTimeout: "20ms" }),
    after: vela({ a: {} }, { idleTimeout: 20 }),
  });
  await Promise.all([idle.client("among").put("a", 1), idle.client("after").put("a", 1)]);
  await until(() => idle.status().actors === 0);
  expect((await idle.client("among").snapshot()).toJSON().series).toEqual({ a: [] });
});

test("a stream's record names its series, unless there is only one", async () => {
  await pipeline([{ key: "stream", name: "bid", value: 4 }], runtime.writable("quote"));
  await pipeline([{ key: "stream", value: 5 }], runtime.writable("seeded"));
  expect(await runtime.client("quote", "stream").values("bid")).toEqual([4]);
  expect(await runtime.client("seeded", "stream").values("a")).toEqual([5, 2, 1]);
  await expect(pipeline([{ value: 4 }], runtime.writable("quote"))).rejects.toThrow("bid, trade");
});

test("a callback without a module is refused by name", async () => {
  await expect(start({ q: vela({ bid: { validator: () => true } }) })).rejects.toMatchObject({
    code: "MODULE_REQUIRED",
    message: expect.stringContaining("bid.validator"),
  });
});

const unused = runtime.client("quote", "wrong");
const nested = (depth) => (depth === 0 ? 1 : [nested(depth - 1)]);

test.each([
  [() => unused.push("mid", 1), "UNKNOWN_SERIES", '"mid"'],
  [() => unused.latest("mid"), "UNKNOWN_SERIES", "bid, trade"],
  [() => unused.push("bid", "1.5"), "INVALID_VALUE", '"1.5"'],
  [() => unused.put("trade", null), "INVALID_VALUE", "null"],
  [() => unused.push("trade", { price: 1, run() {} }), "INVALID_VALUE", "run"],
  [() => unused.push("trade", new Uint8Array(2 ** 20 + 1)), "VALUE_TOO_LARGE", "quote"],
  [() => unused.push("trade", nested(101)), "VALUE_TOO_DEEP", "quote"],
  [() => unused.purge(() => true), "INVALID_ARGUMENT", "purge"],
  [() => vela({ a: { limt: 1 } }), "INVALID_OPTION", "limt"],
  [() => vela({ a: { limit: 1e9 } }), "INVALID_OPTION", "a.limit"],
  [() => vela({ a: {}, idleTimeout: "soon" }), "INVALID_OPTION", "idleTimeout"],
  [() => vela({ a: {} }, { idle: 1 }), "INVALID_OPTION", "idle"],
])("a wrong call throws at once: %#", (call, code, text) => {
  expectRefusal(call, code, text);
  expect(runtime.keys("quote")).not.toContain("wrong");
});

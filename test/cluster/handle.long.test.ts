/** What a handle offers, with a node in the same process. */
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { actor, buckets, history, rolling, vela } from "velarium";
import { expect, test } from "vitest";
import { collect, open, thrownBy, until } from "../support/runtime.js";
import series from "./fixtures/series.js";
import { eventually, keyOf, openHandle, openNode, rejectionOf, startRedis } from "./support.js";

async function openBoth(context, definitions = series, nodeOptions = {}, handleOptions = {}) {
  const { url: redis, admin } = await startRedis(context);
  const node = await openNode(definitions, { redis, partitions: 4, ...nodeOptions });
  const handle = await openHandle(definitions, { redis, ...handleOptions });
  return { node, handle, redis, admin };
}

/** Every write, read and query of every kind, without waiting in between unless it must. */
async function tour(runtime, key, readable) {
  const [price, bars, trades, quote, chain] = ["price", "bars", "trades", "quote", "chain"].map(
    (name) => runtime.client(name, key),
  );
  const reads = () => [
    ...[price.latest(), price.recent(2), price.stats(), bars.current(), bars.recent()],
    ...[trades.latest(), trades.recent(), quote.latest("ask"), chain.latest()],
  ];
  const results = [...reads(), price.clear(), trades.replaceAt(0, 1), quote.pop("bid")];
  results.push(bars.closeBars(), chain.count(), runtime.keys("price"), runtime.keys("trades"));

  const many = Float64Array.from({ length: 20_000 }, (_, index) => index / 7);
  price.pushMany(many, many);
  price.pushMany([1, -0, 3], [new Date(1), 2, 3]);
  results.push(price.add(-1, 4), price.add(NaN, 5), price.add(4, 6));
  bars.pushMany([1, 2, 3], [0, 50, 150]);
  results.push(bars.add(1, 20), bars.add(9, 160));
  trades.push(new Map([["when", new Date(5)]]), 1);
  trades.push(7, 2);
  results.push(trades.add({ big: 10n, bytes: new Uint8Array(3), text: "\ud800" }, 3));
  results.push(trades.replaceAt(1, [undefined, null]));
  quote.push("bid", 5);
  results.push(quote.put("bid", 6), quote.put("bid", -1), quote.put("ask", 8), quote.pop("bid"));
  chain.send.link(3);
  results.push(chain.link(4), chain.count());
  await readable();
  results.push(...reads(), price.values(), price.range(2, 6), price.quantile(0.5), price.errors());
  results.push(bars.values(), bars.errors(), trades.values(), trades.at(-1), trades.size());
  results.push(quote.values("bid"), quote.slice(), quote.delta(), quote.average(), quote.purge());
  results.push(quote.snapshot().then((snapshot) => snapshot.slice()));

  results.push(runtime.keys("price"), price.clear(), price.values());
  for (const name of ["price", "trades", "price"]) results.push(runtime.remove(name, key));
  return Promise.all(results);
}

test("every call of every kind gives what it gives in a runtime", async (context) => {
  const { handle } = await openBoth(context);
  const runtime = await open(series);
  for (const key of ["", "EUR{USD}", "é", "日本\ud800", "k".repeat(1024)]) {
    const expected = await tour(runtime, key, () => runtime.flush());
    expect(await tour(handle, key, () => undefined)).toEqual(expected);
  }
});

test("a read sees the writes before it and none after it", async (context) => {
  const { handle } = await openBoth(context);
  const price = handle.client("price", "a");
  const values = Array.from({ length: 300 }, (_, index) => index);
  const reads = values.map((value) => (price.push(value), price.latest()));
  expect((await Promise.all(reads)).map(({ value }) => value)).toEqual(values);
});

test("a wrong call throws at the call site", async (context) => {
  const { handle } = await openBoth(context);
  const codeOf = (call) => thrownBy(call).code;
  expect(codeOf(() => handle.client("nothing"))).toBe("UNKNOWN_SERIES");
  expect(codeOf(() => handle.client("price", 1))).toBe("INVALID_ARGUMENT");
  expect(codeOf(() => handle.client("price", "k".repeat(1025)))).toBe("KEY_TOO_LONG");
  expect(codeOf(() => handle.client("price").push("1.5"))).toBe("INVALID_ARGUMENT");
  expect(codeOf(() => handle.client("price").recent(-1))).toBe("INVALID_ARGUMENT");
  expect(codeOf(() => handle.client("quote").latest("mid"))).toBe("UNKNOWN_SERIES");
  expect(codeOf(() => handle.client("trades").push(() => 1))).toBe("INVALID_VALUE");
  expect(handle.status()).toEqual({ connected: true, pendingBytes: 0, pendingCalls: 0 });
});

test("a crash reaches its caller with code and cause, and the node's listeners", async (context) => {
  const { node, handle } = await openBoth(context);
  const [crashes, deadLetters] = [collect(node, "crash"), collect(node, "deadLetter")];
  const chain = handle.client("chain", "a");
  chain.send.explode();
  const error = await rejectionOf(chain.explode());
  expect(error).toMatchObject({ code: "ACTOR_CRASHED", series: "chain", key: "a" });
  expect(error.cause).toEqual(new RangeError("boom"));
  expect(crashes).toHaveLength(2);
  expect(deadLetters).toMatchObject([{ message: { method: "explode" } }]);

  // The third crash is one more than its maxRestarts.
  node.on("failed", () => undefined);
  chain.send.explode();
  expect((await rejectionOf(chain.link(1))).code).toBe("ACTOR_FAILED");
  await handle.revive("chain", "a");
  await chain.link(1);
  expect(await chain.count()).toBe(1);
});

test("large values and answers get through, and do not stay in Redis", async (context) => {
  const { handle, admin } = await openBoth(context, { blobs: history({ size: 8 }) });
  const blobs = handle.client("blobs");
  const texts = [..."abcd"].map((letter) => letter.repeat(900_000));
  for (const text of texts) blobs.push(text);
  const answers = await Promise.all([blobs.values(), blobs.size(), blobs.values()]);
  expect(answers[1]).toBe(4);
  expect(answers[2].map(({ value }) => value).reverse()).toEqual(texts);
  const [replies] = await admin.keys("*:replies:*");
  await eventually(async () => expect(await admin.xlen(replies)).toBe(0));
});

test("a node reads its keys without waiting, and takes no writes", async (context) => {
  const { node, handle, redis } = await openBoth(context);
  const keys = Array.from({ length: 40 }, (_, index) => `key ${index}`);
  await Promise.all(keys.map((key, index) => handle.client("price", key).add(index)));
  const readers = keys.map((key) => node.client("price", key));
  expect(readers.map((reader) => reader.latest().value)).toEqual(keys.map((_, index) => index));
  expect(thrownBy(() => readers[0].push(1)).code).toBe("INVALID_STATE");

  const other = await openNode(series, { redis });
  await until(() => other.status().partitions.length === 2 && node.status().actors < keys.length);
  await until(() => node.status().actors + other.status().actors === keys.length);
  keys.forEach((key, index) => {
    const [owner, former] = node.owns("price", key) ? [node, other] : [other, node];
    expect(owner.client("price", key).latest().value).toBe(index);
    expect(thrownBy(() => former.client("price", key).latest()).code).toBe("NOT_OWNER");
  });
  expect([...node.keys("price"), ...other.keys("price")].sort()).toEqual(keys.toSorted());
  expect((await handle.keys("price")).sort()).toEqual(keys.toSorted());
});

test("watch follows an actor across a hand-over, and ends with the handle", async (context) => {
  const { node, handle, redis } = await openBoth(context);
  const price = handle.client("price", "a");
  const views = price.watch();
  const first = views.next();
  price.push(1);
  expect((await first).value.count).toBe(1);

  const second = views.next();
  await node.close();
  await openNode(series, { redis });
  price.push(2);
  expect((await second).value.count).toBe(2);

  const stop = new AbortController();
  const cancelled = handle.client("price", "none").watch(stop.signal).next();
  stop.abort("enough");
  expect(await rejectionOf(cancelled)).toBe("enough");
  const last = views.next();
  await handle.close();
  expect((await last).done).toBe(true);
});

test("a stream of records is written with back-pressure", async (context) => {
  const { handle } = await openBoth(context, series, {}, { maxPendingBytes: 4096 });
  const records = Array.from({ length: 3000 }, (_, value) => ({ key: "a", value }));
  await pipeline(Readable.from(records), handle.writable("price"));
  expect(handle.status().pendingBytes).toBe(0);
  expect((await handle.client("price", "a").stats()).accepted).toBe(3000);
});

test("with linger, pushes share a batch until something is awaited", async (context) => {
  const { url: redis, admin } = await startRedis(context);
  const options = { redis, partitions: 1, linger: "1h", maxPendingBytes: 4096 };
  const handle = await openHandle(series, options);
  const price = handle.client("price");
  for (const batches of [0, 1]) {
    for (let push = 0; push < 3; push++) {
      price.push(1);
      expect(await admin.xlen(keyOf(0, "log"))).toBe(batches);
    }
    await handle.flush();
  }
  expect(await admin.xlen(keyOf(0, "log"))).toBe(2);
  await openNode(series, { redis });
  for (let push = 0; push < 1000; push++) if (!price.push(1)) await handle.drain();
  expect((await price.stats()).accepted).toBe(1006);
});

test("windows empty, bars close and idle actors go, with no further write", async (context) => {
  const timed = {
    live: rolling({ duration: "50ms" }),
    bars: buckets({ every: "50ms", keep: 5 }),
    idle: vela({ bid: { limit: 1 } }, { idleTimeout: "300ms" }),
  };
  const { node, handle, redis, admin } = await openBoth(context, timed);
  const closed = collect(node, "bucket");
  handle.client("bars").push(3);
  await handle.client("live").add(1);
  await eventually(async () => expect((await handle.client("live").stats()).count).toBe(0));
  await until(() => closed.length > 0);
  expect(closed).toMatchObject([{ series: "bars", key: "", bucket: { sum: 3 } }]);

  // The time of its last write moves with the actor.
  await handle.client("idle").put("bid", 1);
  await node.close();
  const successor = await openNode(timed, { redis });
  await until(() => successor.keys("idle").length === 0);
  expect(await handle.keys("idle")).toEqual([]);

  // With nothing due, no ticks are written, and the streams are trimmed to nothing.
  for (const partition of [0, 1, 2, 3]) {
    await eventually(async () => expect(await admin.xlen(keyOf(partition, "log"))).toBe(0));
  }
});

test("close stores what was written, answers earlier calls and refuses later ones", async (context) => {
  const { handle, redis } = await openBoth(context);
  const price = handle.client("price");
  price.push(1);
  const added = price.add(2);
  await Promise.all([handle.close(), handle.close()]);
  expect(await added).toEqual({ accepted: true });
  expect(thrownBy(() => price.push(3)).code).toBe("CLOSED");
  expect((await rejectionOf(price.stats())).code).toBe("CLOSED");
  const again = await openHandle(series, { redis });
  expect((await again.client("price").stats()).sum).toBe(3);
});

test("a handle needs no module for definitions with functions", async (context) => {
  const { url: redis } = await startRedis(context);
  const inline = { total: actor({ init: () => 0, commands: { add: (sum, n) => sum + n } }) };
  const handle = await openHandle(inline, { redis, partitions: 1 });
  handle.client("total").send.add(1);
  await handle.flush();
  expect((await rejectionOf(openNode(inline, { redis }))).code).toBe("MODULE_REQUIRED");
});

import { history, start } from "velarium";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { captureWarnings } from "../support/runtime.js";

let runtime;
beforeAll(async () => {
  const series = {
    sized: history({ size: 3, recent: 2 }),
    replayed: history({ duration: 10, clock: "event" }),
    live: history({ duration: "1h" }),
    small: history({ duration: 10, clock: "event", maxBytes: 100 }),
    long: history({ size: 5000 }),
  };
  runtime = await start(series, { workers: 1 });
  runtime.on("crash", () => undefined);
});
afterAll(() => runtime.close());

const valuesOf = (points) => points.map(({ value }) => value);
const coded = (code) => expect.objectContaining({ code });

test("any cloneable value is copied at the call and read back whole", async () => {
  const client = runtime.client("sized", "copy");
  const make = () => ({ at: new Date(5), id: 2n, tags: new Map([["a", Float64Array.of(1)]]) });
  const trade = make();
  client.push(trade, new Date(7));
  trade.tags.clear();
  await runtime.flush();
  expect(client.latest()).toEqual({ time: 7, value: make() });
  for (const value of [-0, NaN, undefined, null, "x".repeat(1_000_000)]) {
    expect(await client.add(value, 8)).toEqual({ accepted: true });
    expect(client.latest()).toStrictEqual({ time: 8, value });
  }
});

test("a sized history keeps the last arrivals, and is read by index and by time", async () => {
  const client = runtime.client("sized", "reads");
  for (const [value, time] of Object.entries({ a: 4, b: 3, c: 1, d: 2 })) client.push(value, time);
  expect(valuesOf(await client.values())).toEqual(["d", "c", "b"]);
  expect(valuesOf(await client.range(2, 3))).toEqual(["d", "b"]);
  expect(await client.size()).toBe(3);
  expect(await client.at(-1)).toEqual({ time: 3, value: "b" });
  expect([await client.at(3), await client.at(-4)]).toEqual([undefined, undefined]);
  expect([await client.replaceAt(0, "D"), await client.replaceAt(3, "?")]).toEqual([true, false]);
  expect(valuesOf(client.recent())).toEqual(["D", "c"]);
  await client.clear();
  expect([client.latest(), client.recent(), await client.size()]).toEqual([undefined, [], 0]);
});

test("a late value takes its place or is rejected", async () => {
  const client = runtime.client("replayed");
  client.push("newest", 100);
  client.push("inside", 95);
  expect(await client.add({ too: "old" }, 90)).toEqual({ accepted: false, reason: "late" });
  client.push(1, NaN);
  expect(valuesOf(await client.values())).toEqual(["newest", "inside"]);
  expect(await client.errors()).toEqual([
    { reason: "not-finite", time: NaN, value: 1 },
    { reason: "late", time: 90, value: { too: "old" } },
  ]);
});

test("under the wall clock an idle window empties, and the future is rejected", async () => {
  const client = runtime.client("live");
  const hour = 3_600_000;
  expect(await client.add("early", Date.now() + hour)).toMatchObject({ reason: "future" });
  // On a stalled machine the value can be late already; then it is sent again.
  await vi.waitUntil(async () => (await client.add("brief", Date.now() - hour + 200)).accepted, {
    timeout: 30_000,
  });
  await vi.waitFor(async () => expect(await client.size()).toBe(0), { timeout: 30_000 });
  expect(client.latest().value).toBe("brief");
});

test("a full window rejects until time makes room", async () => {
  const client = runtime.client("small");
  const warnings = captureWarnings();
  const value = "x".repeat(50);
  client.push(value, 1);
  expect(await client.add(value, 2)).toEqual({ accepted: false, reason: "full" });
  await expect(client.replaceAt(0, value + value)).rejects.toEqual(coded("VALUE_TOO_LARGE"));
  expect(await client.add(value, 11)).toEqual({ accepted: true });
  expect(warnings).toMatchObject([{ message: expect.stringContaining("Raise maxBytes") }]);
});

test("wrong calls throw, and neither they nor reads create the actor", async () => {
  const client = runtime.client("sized", "absent");
  expect(() => client.push({ onTick() {} })).toThrow(/sized: .*value\.onTick/);
  expect(() => client.add(new Uint8Array(2 ** 20))).toThrow(coded("VALUE_TOO_LARGE"));
  expect(() => client.push("a", "now")).toThrow(coded("INVALID_ARGUMENT"));
  expect(() => client.at(0.5)).toThrow(coded("INVALID_ARGUMENT"));
  expect([await client.replaceAt(0, 1), await client.values()]).toEqual([false, []]);
  expect(await runtime.keys("sized")).not.toContain("absent");
  expect(() => history({})).toThrow("needs a size, a duration or both");
  expect(() => history({ size: 1, quantiles: [] })).toThrow('no option "quantiles"');
});

test("killing the worker loses nothing, and reads meanwhile are whole and in order", async () => {
  const client = runtime.client("long");
  const entry = (id) => ({ id, text: "x".repeat(id % 200) });
  let seen = 0;
  for (let id = 1; id <= 20_000; id++) {
    client.push(entry(id), id);
    if (id % 5000 === 0) await runtime.flush();
    if (id === 7000 || id === 17_000) runtime.killWorker(0);
    if (id % 100 !== 0) continue;
    await new Promise(setImmediate);
    const recent = client.recent();
    const newest = recent[0]?.time ?? 0;
    expect(newest).toBeGreaterThanOrEqual(seen);
    expect(valuesOf(recent)).toEqual(recent.map((_, age) => entry(newest - age)));
    seen = newest;
  }
  const expected = Array.from({ length: 5000 }, (_, age) => entry(20_000 - age));
  expect(valuesOf(await client.values())).toEqual(expected);
  expect(runtime.status().restarts).toBe(2);
});

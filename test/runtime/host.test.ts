/** Where a worker's batches end, and what a successor takes over. */
import { describe, expect, test } from "vitest";
import { actor, buckets, history, rolling, vela } from "../../dist/src/index.js";
import { rigOf } from "../support/rig.js";

const keysUpTo = (count) => Array.from({ length: count }, (_, key) => String(key));

describe("a batch", () => {
  test("never ends between an actor's creation and its first write", () => {
    const rig = rigOf({ s: rolling({ size: 5 }) });
    const keys = keysUpTo(5);
    for (const key of keys) rig.client("s", key).push(1, rig.now++);
    const counts = [];
    rig.runSlowly(() => {
      const created = keys.filter((key) =>
        rig
          .table("s")
          .link(key)
          .read(() => true),
      );
      expect(created.filter((key) => rig.client("s", key).stats().count !== 1)).toEqual([]);
      counts.push(created.length);
    });
    expect(new Set(counts).size).toBeGreaterThan(2);
  });

  test("ends before a tick, which would miss the deadlines that it has set", () => {
    const rig = rigOf({ bars: buckets({ every: 10, keep: 1 }) });
    rig.client("bars").push(1);
    rig.tick(10);
    expect(rig.emitted("bucket")).toHaveLength(1);
  });

  test("ends before it has opened more rows than can be taken back", () => {
    const rig = rigOf({ s: vela(Object.fromEntries(keysUpTo(50).map((name) => [name, {}]))) });
    const clients = keysUpTo(2000).map((key) => rig.client("s", key));
    const heads = () => new Set(clients.map((client) => client.latest("7")));
    for (const client of clients) client.push("7", 1);
    rig.run();
    for (const client of clients) client.push("7", 2);
    expect(rig.runAndDie("prepare", () => expect(heads()).toEqual(new Set([1])))).toBe(true);
    expect(heads()).toEqual(new Set([2]));
  });

  test("ends before the memory that it has given up, and cannot use yet, is much", () => {
    const rig = rigOf({ s: history({ size: 1, recent: 1 }) });
    const value = new Uint8Array(500_000);
    const pagesAfterWrites = () => {
      for (const key of keysUpTo(64)) rig.client("s", key).push(value);
      return rig.tenant("s", "0").cursor.pages.buffers.length;
    };
    const first = pagesAfterWrites();
    expect(pagesAfterWrites()).toBeLessThan(1.5 * first);
  });
});

describe("a successor", () => {
  test("knows the deadlines", () => {
    const rig = rigOf({ bars: buckets({ every: 10, keep: 1 }) });
    rig.run(rig.client("bars").push(1));
    rig.replaceWorker();
    expect(rig.deadline).toBe(10);
    rig.tick(10);
    expect(rig.emitted("bucket")).toHaveLength(1);
  });

  test("knows the clock, though no record tells it again", () => {
    const rig = rigOf({ s: rolling({ duration: 10 }) });
    rig.now = 100;
    rig.run(rig.client("s").push(1));
    rig.replaceWorker();
    const reasons = [90, 91].map((time) => rig.reasonFor(() => rig.client("s").push(1, time)));
    expect(reasons).toEqual(["late", undefined]);
  });

  test("answers a query that was passed and left, as of its place among the writes", async () => {
    const rig = rigOf({ s: history({ size: 5 }) });
    const client = rig.client("s");
    client.push("before");
    const size = client.size();
    client.push("after");
    expect(rig.runAndDie("clear", (committed) => expect(committed).toBe(true))).toBe(true);
    expect(await Promise.race([size, rig.run(client.values())])).toBe(1);
  });

  test("knows how many events are on their way", () => {
    const rig = rigOf({ s: rolling({ size: 1 }) });
    const flood = () => rig.run(rig.client("s").pushMany(Array(10_000).fill(NaN)));
    flood();
    rig.replaceWorker();
    rig.shard.control.listening = 0;
    flood();
    expect(rig.events.length).toBeLessThan(12_000);
  });
});

test("a watcher hears of a change wherever the worker dies", async () => {
  const rig = rigOf({ s: rolling({ size: 1 }) });
  const client = rig.client("s");
  const views = client.watch();
  rig.run(client.push(-1));
  await views.next();
  for (let steps = 0, died = true; died; steps++) {
    const next = views.next();
    await new Promise(setImmediate);
    client.push(steps);
    died = rig.runAndDie(steps);
    const silence = new Promise((resolve) => setImmediate(() => setImmediate(resolve, {})));
    expect((await Promise.race([next, silence])).value?.sum).toBe(steps);
  }
});

describe("a seat", () => {
  test("shows a new key nothing of the last one, even before the removal is applied", () => {
    const rig = rigOf({ s: rolling({ size: 1 }) });
    rig.run(rig.client("s", "old").push(1));
    rig.remove("s", "old");
    rig.client("s", "new").push(2);
    expect(rig.client("s", "new").latest()).toBeUndefined();
  });

  test("does not pass on the failure of its last actor", async () => {
    const commands = { fail: () => expect.unreachable(), set: (_, n) => n };
    const rig = rigOf({ s: actor({ init: () => 0, commands, publish: (n) => n, maxRestarts: 0 }) });
    const old = rig.client("s", "old");
    old.send.fail();
    await expect(rig.run(old.set(1))).rejects.toMatchObject({ code: "ACTOR_FAILED" });
    expect(rig.leaks()).toBe(0);
    await rig.run(rig.client("s", "new").set(2));
    expect(rig.client("s", "new").latest()).toBe(2);
  });
});

test("a question to a key that has no actor leaves nothing in the heap", async () => {
  const rig = rigOf({ s: vela({ names: { initial: ["a", "b"] } }) });
  expect(await rig.run(rig.client("s").values("names"))).toHaveLength(2);
  expect(rig.blocks()).toEqual([]);
});

import { rolling, start } from "velarium";
import { describe, expect, test } from "vitest";
import unruly from "../fixtures/unruly.js";
import {
  captureWarnings,
  collect,
  killAndRecover,
  open,
  thrownBy,
  until,
} from "../support/runtime.js";

const series = { a: rolling({ size: 10 }), "a/b": rolling({ size: 10 }) };

describe("keys", () => {
  test("are any strings, spread over the workers, and never collide", async () => {
    const runtime = await open(series, { workers: 3 });
    const keys = ["", "__proto__", "b", "/b", "b/", "\0", "\ud800", "\ud801", "é".repeat(512)];
    keys.push(...Array.from({ length: 100 }, (_, index) => `k${index}`));
    keys.forEach((key, index) => {
      runtime.client("a", key).push(index);
      runtime.client("a/b", key).push(-index - 1);
    });
    await runtime.flush();
    await killAndRecover(runtime, 1);
    for (const [index, key] of keys.entries()) {
      expect(runtime.client("a", key).stats().sum).toBe(index);
      expect(await runtime.client("a/b", key).values()).toMatchObject([{ value: -index - 1 }]);
    }
    expect(runtime.keys("a")).toEqual(keys);
    for (const { actors } of runtime.status().workers) expect(actors).toBeGreaterThan(40);
  });

  test("are checked, as is the series' name", async () => {
    const runtime = await open(series);
    expect(thrownBy(() => runtime.client("a", "é".repeat(513))).code).toBe("KEY_TOO_LONG");
    expect(thrownBy(() => runtime.client("a", 1)).code).toBe("INVALID_ARGUMENT");
    for (const name of ["b", "toString", undefined]) {
      expect(thrownBy(() => runtime.client(name)).code).toBe("UNKNOWN_SERIES");
    }
    expect(thrownBy(() => runtime.killWorker(1)).code).toBe("INVALID_ARGUMENT");
    expect(thrownBy(() => runtime.on("rejectd", () => 0)).message).toMatch(/"rejectd"/);
  });

  test("come to exist by a write alone, and every client of one sees the same actor", async () => {
    const runtime = await open(series);
    const [early, writer] = [runtime.client("a", "k"), runtime.client("a", "k")];
    await early.values();
    early.stats();
    expect(runtime.status().actors).toBe(0);
    writer.push(1);
    await early.add(2);
    expect([early.stats().sum, writer.stats().sum, runtime.status().actors]).toEqual([3, 3, 1]);
  });
});

describe("remove", () => {
  test("never lets a kept client see the next tenant of its seat", async () => {
    const runtime = await open(series, { maxActors: 1 });
    const kept = runtime.client("a", "old");
    await kept.add(1);
    expect(thrownBy(() => runtime.client("a", "new").push(2)).code).toBe("TOO_MANY_ACTORS");
    expect(await runtime.remove("a", "old")).toBe(true);
    expect(await runtime.remove("a", "old")).toBe(false);

    const next = runtime.client("a", "new");
    next.push(2);
    expect([0, 2]).toContain(next.stats().sum);
    await runtime.flush();
    await killAndRecover(runtime);
    expect([kept.latest(), await kept.values(), next.stats().sum]).toEqual([undefined, [], 2]);

    void runtime.remove("a", "new");
    await kept.add(5);
    expect(kept.stats()).toMatchObject({ sum: 5, accepted: 1 });
    expect(runtime.keys("a")).toEqual(["old"]);
  });

  test("of a key that is already on its way out waits for that", async () => {
    const runtime = await open(series);
    runtime.client("a").push(1);
    const order = [];
    const first = runtime.remove("a").then((removed) => order.push(removed));
    order.push(await runtime.remove("a"));
    await first;
    expect(order).toEqual([true, false]);
  });

  test("happens by itself after idleTimeout, but not to an actor that is written", async () => {
    const runtime = await open({ x: rolling({ size: 1, idleTimeout: "400ms" }) });
    const startedAt = performance.now();
    runtime.client("x", "idle").push(1);
    let writes = 0;
    await until(() => {
      runtime.client("x", "busy").push(++writes);
      runtime.client("x", "idle").stats();
      return runtime.keys("x").length === 1;
    });
    expect(performance.now() - startedAt).toBeGreaterThan(390);
    await runtime.flush();
    expect(runtime.client("x", "busy").stats().accepted).toBe(writes);
    expect(runtime.client("x", "idle").latest()).toBeUndefined();
  });
});

describe("back-pressure", () => {
  test("asks for a drain, then refuses, and loses nothing that it took", async () => {
    const maxPendingBytes = 200_000;
    const runtime = await open(unruly, { maxPendingBytes });
    collect(runtime, "crash");
    const price = runtime.client("price");
    // With no worker, nothing is applied until this turn ends.
    runtime.killWorker(0);
    let taken = 1;
    while (price.push(taken, taken)) taken++;
    expect(runtime.status().pendingBytes).toBeLessThan(0.6 * maxPendingBytes);
    const error = thrownBy(() => {
      for (;;) {
        expect(price.push(1, 1)).toBe(false);
        taken++;
      }
    });
    expect(error).toMatchObject({ code: "MAILBOX_FULL", series: "price", key: "" });
    expect(runtime.status().pendingBytes).toBeLessThanOrEqual(maxPendingBytes);
    expect(thrownBy(() => runtime.client("price", "new").push(1)).code).toBe("MAILBOX_FULL");
    await expect(price.add(1)).rejects.toMatchObject({ code: "MAILBOX_FULL" });

    await runtime.drain();
    expect(price.push(1)).toBe(true);
    expect(thrownBy(() => price.pushMany(new Float64Array(30_000))).code).toBe("MAILBOX_FULL");
    await runtime.flush();
    expect(price.stats().accepted).toBe(taken + 1);
    expect(runtime.status()).toMatchObject({ pendingBytes: 0, actors: 1 });
  });

  test("delivers every one of a flood of rejections, and remembers few", async () => {
    const runtime = await open(series);
    let heard = 0;
    runtime.on("rejected", () => heard++);
    runtime.client("a").pushMany(new Float64Array(200_000).fill(NaN));
    await runtime.flush();
    expect([heard, runtime.status().rejected]).toEqual([200_000, 200_000]);
    expect(await runtime.client("a").errors()).toHaveLength(100);
  });
});

test("listeners come and go, and one that throws harms nothing", async () => {
  const warnings = captureWarnings();
  const runtime = await open(series);
  const heard = [];
  const again = () => {
    heard.push("again");
    runtime.once("rejected", again);
  };
  const removed = () => heard.push("removed");
  runtime
    .on("rejected", () => JSON.parse("{"))
    .on("rejected", () => Promise.reject(new Error("later")))
    .on("rejected", removed)
    .once("rejected", again)
    .once("rejected", () => heard.push("once"))
    .on("rejected", () => heard.push("on"))
    .off("rejected", removed);
  runtime.client("a").pushMany([NaN, NaN, 1]);
  await runtime.flush();
  expect(heard).toEqual(["again", "once", "on", "on", "again"]);
  expect(warnings).toHaveLength(4);
  expect(runtime.client("a").stats().sum).toBe(1);
});

test("close applies what was written, then refuses calls but still reads", async () => {
  const runtime = await start(series);
  const client = runtime.client("a");
  for (let index = 0; index < 1000; index++) client.push(1);
  const closed = runtime[Symbol.asyncDispose]();
  expect(thrownBy(() => client.push(1)).code).toBe("CLOSED");
  await closed;
  expect(client.stats().accepted).toBe(1000);
  for (const call of [client.add(1), client.values(), client.clear(), runtime.remove("a")]) {
    await expect(call).rejects.toMatchObject({ code: "CLOSED", series: "a" });
  }
  await Promise.all([runtime.close(), runtime.flush(), runtime.drain()]);
  expect(runtime.status().workers[0]).toMatchObject({ state: "closed", threadId: null });
});

test.each([
  [{ worker: 2 }, /"worker"/],
  [{ workers: 0 }, /workers/],
  [{ workers: "2" }, /workers/],
  [{ supervision: { within: "soon" } }, /supervision\.within/],
  [{ supervision: { maxRestart: 1 } }, /"maxRestart"/],
  [{ resourceLimits: { heap: 1 } }, /"heap"/],
  [{ maxPendingBytes: -1 }, /maxPendingBytes/],
  [{ bindings: { f() {} } }, /bindings/],
])("start refuses the options %j", async (options, message) => {
  await expect(start(series, options)).rejects.toMatchObject({
    code: "INVALID_OPTION",
    message: expect.stringMatching(message),
  });
});

describe("reads", () => {
  test("answer while the worker is stuck", async () => {
    const runtime = await open(unruly);
    await runtime.client("price").add(1, 1);
    runtime.client("list").send.sleep(300);
    runtime.client("price").push(2, 2);
    expect(runtime.client("price").recent()).toEqual([{ time: 1, value: 1 }]);
  });

  test("see the end of a burst without the event loop turning", async () => {
    const runtime = await open(series);
    const client = runtime.client("a");
    for (let value = 1; value <= 10_001; value++) client.push(value, value);
    const deadline = performance.now() + 20_000;
    while (client.latest()?.value !== 10_001 && performance.now() < deadline);
    expect(client.latest().value).toBe(10_001);
  });

  test("are never torn and never go backwards while the worker publishes", async () => {
    const runtime = await open(series);
    const client = runtime.client("a");
    const seen = new Set();
    let [pushed, last, torn] = [0, 0, undefined];
    while (seen.size < 2000 && pushed < 2_000_000 && !torn) {
      if (!client.push(++pushed, pushed)) await runtime.drain();
      const stats = client.stats();
      const recent = client.recent();
      const { accepted: n, count } = stats;
      const whole =
        n === 0 ||
        (count === Math.min(n, 10) &&
          stats.sum === (count * (2 * n - count + 1)) / 2 &&
          stats.max === n &&
          stats.first.time === n - count + 1 &&
          stats.last.value === n &&
          recent[0].value >= n &&
          recent.every(
            ({ time, value }, age) => time === value && value === recent[0].value - age,
          ));
      if (!whole || n < last) torn = { stats, recent, last };
      last = recent[0]?.value ?? 0;
      seen.add(n);
    }
    expect(torn).toBeUndefined();
    expect(seen.size).toBeGreaterThan(10);
  });
});

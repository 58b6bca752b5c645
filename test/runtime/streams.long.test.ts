import { getEventListeners } from "node:events";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { rolling } from "velarium";
import { describe, expect, test } from "vitest";
import { closedGate } from "../fixtures/gate.js";
import unruly from "../fixtures/unruly.js";
import { collect, killAndRecover, open } from "../support/runtime.js";

const series = { x: rolling({ size: 10 }) };

describe("writable", () => {
  test("holds its source back, and has applied everything when it finishes", async () => {
    const runtime = await open(unruly, { maxPendingBytes: 4096 });
    runtime.client("list").send.sleep(100);
    function* records() {
      for (let time = 0; time < 5000; time++) yield { key: `k${time % 2}`, value: 1, time };
    }
    await pipeline(Readable.from(records()), runtime.writable("price"));
    expect(runtime.client("price", "k1").stats()).toMatchObject({
      accepted: 2500,
      last: { time: 4999 },
    });
  });

  test("sends to the command that a record names", async () => {
    const runtime = await open(unruly);
    await pipeline([{ name: "add", value: "a" }], runtime.writable("list"));
    expect(await runtime.client("list").items()).toEqual(["a"]);
    await expect(pipeline([{ value: 1 }], runtime.writable("list"))).rejects.toThrow(/name/);
  });

  test.each([[5], [{ key: "k" }], [{ value: "5" }], [{ key: 1, value: 5 }]])(
    "fails the pipeline on %j",
    async (record) => {
      const runtime = await open(series);
      await expect(pipeline([record], runtime.writable("x"))).rejects.toMatchObject({
        code: "INVALID_ARGUMENT",
      });
    },
  );
});

describe("watch", () => {
  test("follows an actor through its creation, a crash and its removal, and skips for a slow consumer", async () => {
    const runtime = await open(series);
    collect(runtime, "crash");
    const client = runtime.client("x");
    const changes = client.watch();
    const sumAfter = async (act) => (await Promise.all([changes.next(), act()]))[0].value.sum;
    expect(await sumAfter(() => client.add(1))).toBe(1);
    for (const value of [2, 3, 4]) await client.add(value);
    expect((await changes.next()).value.sum).toBe(10);

    const next = changes.next();
    await killAndRecover(runtime);
    await client.add(5);
    let { value } = await next;
    if (value.sum === 10) ({ value } = await changes.next());
    expect(value.sum).toBe(15);
    expect(await sumAfter(() => runtime.remove("x"))).toBe(0);

    const last = changes.next();
    await runtime.close();
    expect(await last).toEqual({ done: true, value: undefined });
  });

  test("first shows a new actor with its first write", async () => {
    const runtime = await open(series);
    for (let key = 0; key < 300; key++) {
      const client = runtime.client("x", String(key));
      const next = client.watch().next();
      await runtime.flush();
      client.push(1);
      expect((await next).value.sum).toBe(1);
    }
  });

  test("ends on abort or return, and leaves no listener on its signal", async () => {
    const runtime = await open(series);
    const controller = new AbortController();
    const { signal } = controller;
    const [returned, aborted] = [0, 1].map(() => runtime.client("x").watch({ signal }));
    const [first, second] = [returned.next(), aborted.next()];
    await runtime.flush();
    // A signal searches its listeners on each change, so all who wait share one.
    expect(getEventListeners(signal, "abort")).toHaveLength(1);
    await returned.return();
    expect((await first).done).toBe(true);
    controller.abort();
    await expect(second).rejects.toMatchObject({ name: "AbortError" });
    expect(getEventListeners(signal, "abort")).toEqual([]);
    expect(runtime.keys("x")).toEqual([]);
  });

  test("speaks while its worker has a backlog", async () => {
    const gate = closedGate();
    const runtime = await open(unruly);
    const list = runtime.client("list");
    const views = list.watch();
    const first = views.next();
    await runtime.flush();
    list.send.add(1);
    // Longer than a batch, so that the first is committed before the worker comes to the gate.
    for (let step = 0; step < 100; step++) list.send.sleep(1);
    list.send.waitAtGate();
    list.send.add(2);
    expect((await first).value).toBe(1);
    gate.open();
    for await (const length of views) if (length === 2) break;
  });

  test("lets the event loop turn for a consumer that is slower than its series", async () => {
    const runtime = await open(series);
    const client = runtime.client("x");
    await client.add(1);
    const turns = [];
    let turned = true;
    for await (const { accepted } of client.watch()) {
      if (turns.push(turned) === 5) break;
      turned = false;
      setImmediate(() => (turned = true));
      client.push(1);
      while (client.stats().accepted === accepted);
    }
    expect(turns).toEqual(Array(5).fill(true));
  });
});

test("a query gives up when its signal aborts, and the shard goes on", async () => {
  const runtime = await open(unruly);
  const [list, price] = [runtime.client("list"), runtime.client("price")];
  const controller = new AbortController();
  const { signal } = controller;
  list.send.add("a");
  expect(await list.at(0, { signal })).toBe("a");
  list.send.sleep(200);
  const queries = [price.values({ signal }), list.at(0, signal)];
  controller.abort(new Error("enough"));
  queries.push(price.errors({ signal }));
  await Promise.all(queries.map((query) => expect(query).rejects.toThrow("enough")));
  expect(await list.items()).toEqual(["a"]);
});

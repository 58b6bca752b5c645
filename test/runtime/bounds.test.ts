import { setTimeout } from "node:timers/promises";
import { rolling } from "velarium";
import { expect, test } from "vitest";
import forgiving from "../fixtures/forgiving.js";
import { collect, open } from "../support/runtime.js";

test("crashes older than `within` do not count towards an actor's maxRestarts", async () => {
  const runtime = await open(forgiving);
  runtime.on("crash", () => undefined);
  const failures = collect(runtime, "failed");
  const counter = runtime.client("counter");
  for (let round = 0; round < 3; round++) {
    await expect(counter.explode()).rejects.toMatchObject({ code: "ACTOR_CRASHED" });
    await setTimeout(350);
  }
  await counter.count();
  expect([counter.latest(), failures]).toEqual([1, []]);

  await Promise.allSettled([counter.explode(), counter.explode()]);
  await expect(counter.count()).rejects.toMatchObject({ code: "ACTOR_FAILED" });
});

test("a worker waits for a main thread that is not taking its events, and drops none", async () => {
  const count = 150_000;
  const series = { price: rolling({ size: 10 }) };
  const [heard, unheard] = await Promise.all([open(series), open(series)]);
  let events = 0;
  heard.on("rejected", () => events++);
  const rejected = (runtime) => runtime.client("price").stats().rejected;
  const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

  for (let index = 0; index < count; index++) heard.client("price").push(NaN);
  for (let index = 0; index < count; index++) unheard.client("price").push(NaN);
  await Promise.resolve();
  // The runtime with no listener shows how long the work takes here. The other gets far longer.
  const startedAt = performance.now();
  while (rejected(unheard) < count && performance.now() - startedAt < 20_000) block(5);
  expect(rejected(unheard)).toBe(count);
  block(1000 + 3 * (performance.now() - startedAt));
  expect(rejected(heard)).toBeLessThan(count / 2);

  await heard.flush();
  expect([rejected(heard), events]).toEqual([count, count]);
});

/** Nodes at their `maxActors`. */
import { history, rolling } from "velarium";
import { expect, test } from "vitest";
import { collect, until } from "../support/runtime.js";
import { keyOf, openHandle, openNode, settled, startRedis } from "./support.js";

const series = { price: rolling({ size: 10 }) };
const keysOf = (prefix, count) => Array.from({ length: count }, (_, index) => prefix + index);

test("on a cold start, what the first node has no room for waits for the second", async (context) => {
  const { url: redis } = await startRedis(context);
  const options = { redis, partitions: 8 };
  const roomy = await openNode(series, options);
  const handle = await openHandle(series, { redis, timeout: "40s" });
  const [stored, logged] = [keysOf("stored", 160), keysOf("logged", 40)];
  await Promise.all(stored.map((key) => handle.client("price", key).add(1)));
  await roomy.close();
  for (const key of logged) handle.client("price", key).push(1);
  const added = Promise.all(logged.map((key) => handle.client("price", key).add(2)));
  await handle.flush();

  const first = await openNode(series, { ...options, maxActors: 125 });
  const deadLetters = collect(first, "deadLetter");
  await until(() => first.problems.includes("TOO_MANY_ACTORS"));
  expect(first.status().actors).toBeLessThanOrEqual(125);
  const second = await openNode(series, { ...options, maxActors: 125 });
  expect(await added).toEqual(logged.map(() => ({ accepted: true })));
  await settled([first, second]);
  const sums = (keys) =>
    Promise.all(keys.map(async (key) => (await handle.client("price", key).stats()).sum));
  expect([await sums(stored), await sums(logged)]).toEqual([
    stored.map(() => 1),
    logged.map(() => 3),
  ]);
  expect(deadLetters).toEqual([]);
});

test.for(["with", "without"])(
  "only the keys with no room wait, in order and across a hand-over, %s channels",
  async (channels, context) => {
    const { url, admin } = await startRedis(context);
    await admin.acl("SETUSER", "deaf", "on", ">secret", "~*", "+@all");
    const redis = channels === "with" ? url : url.replace("//", "//deaf:secret@");
    const options = { redis, partitions: 1, maxActors: 1 };
    const first = await openNode(series, options);
    const handle = await openHandle(series, { redis, timeout: "40s" });
    const [seated, waiting] = ["seated", "waiting"].map((key) => handle.client("price", key));
    await seated.add(1);
    waiting.push(1, 1);
    const calls = [waiting.add(NaN), seated.add(2), waiting.values()];
    waiting.pushMany([2, 3], [2, 3]);
    // More replies than one fetch takes follow the calls that wait.
    for (let round = 0; round < 20; round++) await seated.add(0);
    expect((await handle.keys("price")).sort()).toEqual(["seated", "waiting"]);
    expect([first.problems, handle.status().pendingCalls]).toEqual([["TOO_MANY_ACTORS"], 2]);

    await first.close();
    expect(await admin.xlen(keyOf(0, "log"))).toBe(0);
    await openNode(series, options);
    expect(await handle.remove("price", "seated")).toBe(true);
    expect(await Promise.all(calls)).toEqual([
      { accepted: false, reason: "not-finite" },
      { accepted: true },
      [{ time: 1, value: 1 }],
    ]);
    expect((await waiting.stats()).sum).toBe(6);
  },
);

test("once too much waits, the rest stays in the stream", async (context) => {
  const { url: redis, admin } = await startRedis(context);
  const blobs = { blobs: history({ size: 40 }) };
  const small = await openNode(blobs, { redis, partitions: 1, maxActors: 1 });
  const handle = await openHandle(blobs, { redis, timeout: "40s" });
  await handle.client("blobs", "seated").add(0);
  const waiting = handle.client("blobs", "waiting");
  for (let index = 0; index < 30; index++) waiting.push("x".repeat(900_000));
  await handle.flush();
  await until(() => small.problems.length > 0 && small.status().backlogBytes < 11e6);
  await small.close();
  expect(await admin.xlen(keyOf(0, "log"))).toBeGreaterThan(5);

  await openNode(blobs, { redis });
  expect(await waiting.size()).toBe(30);
});

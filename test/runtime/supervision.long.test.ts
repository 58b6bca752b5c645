import { VelariumError } from "velarium";
import { describe, expect, onTestFinished, test } from "vitest";
import series from "../fixtures/unruly.js";
import {
  captureWarnings,
  collect,
  killAndRecover,
  open,
  thrownBy,
  until,
} from "../support/runtime.js";

async function supervised(options) {
  const runtime = await open(series, options);
  const [crashes, restarts, deadLetters, failures] = [
    "crash",
    "restart",
    "deadLetter",
    "failed",
  ].map((event) => collect(runtime, event));
  return { runtime, list: runtime.client("list", "a"), crashes, restarts, deadLetters, failures };
}

describe("a callback that throws", () => {
  test("rejects its call with the cause, and the change that it made in place is undone", async () => {
    const { runtime, list, crashes, restarts, deadLetters } = await supervised();
    list.send.add(1);
    const error = await list.spoil("bad").catch((thrown) => thrown);
    expect(error).toBeInstanceOf(VelariumError);
    expect(error).toMatchObject({ code: "ACTOR_CRASHED", series: "list", key: "a" });
    expect(error.cause).toBeInstanceOf(RangeError);
    expect(error.cause).toMatchObject({ message: "bad", code: "E_SPOILED", cause: "deeper" });
    list.send.spoil("unheard");
    list.send.add(2);
    expect(await list.items()).toEqual([1, 2]);
    await killAndRecover(runtime);
    expect(await list.items()).toEqual([1, 2]);
    expect(deadLetters).toMatchObject([
      { series: "list", key: "a", message: { method: "spoil", args: ["unheard"] } },
    ]);
    expect(crashes.map(({ key }) => key)).toEqual(["a", "a", undefined]);
    expect(restarts.map(({ key }) => key)).toEqual(["a", "a", undefined]);
    expect(runtime.status()).toMatchObject({ crashes: 3, restarts: 3, deadLetters: 1 });
  });

  test("is undone in a large state too, where not every command is audited", async () => {
    const { runtime, list, deadLetters } = await supervised();
    const items = Array.from({ length: 20_000 }, (_, index) => index);
    for (const item of items) {
      list.send.add(item);
      if (item === 19_000) list.send.smuggle();
      if (item % 5000 === 4999) list.send.spoil("bad");
    }
    expect(await list.items()).toEqual(items);
    await killAndRecover(runtime);
    expect(await list.items()).toEqual(items);
    expect(list.latest()).toBe(items.length);
    await expect(list.smuggle()).rejects.toMatchObject({ cause: { code: "INVALID_STATE" } });
    const methods = deadLetters.map(({ message }) => message.method).sort();
    expect(methods).toEqual(["smuggle", "spoil", "spoil", "spoil", "spoil"]);
  });

  test("starts the actor anew under onCrash: reset", async () => {
    const { runtime } = await supervised();
    const fresh = runtime.client("fresh");
    fresh.send.add(1);
    fresh.send.spoil("bad");
    fresh.send.add(2);
    expect(await fresh.items()).toEqual([2]);
    await killAndRecover(runtime);
    expect(await fresh.items()).toEqual([2]);
  });

  test("fails the actor past its maxRestarts, until it is revived", async () => {
    const { runtime, failures, deadLetters } = await supervised();
    const fragile = runtime.client("fragile");
    await fragile.add(1);
    await expect(fragile.spoil("one")).rejects.toMatchObject({ code: "ACTOR_CRASHED" });
    await expect(fragile.spoil("two")).rejects.toMatchObject({ code: "ACTOR_CRASHED" });
    await killAndRecover(runtime);
    fragile.send.add(2);
    await expect(fragile.add(3)).rejects.toMatchObject({ code: "ACTOR_FAILED" });
    await runtime.client("fragile", "neighbour").add(1);
    await runtime.revive("fragile");
    await fragile.add(4);
    expect(await fragile.items()).toEqual([1, 4]);
    expect(failures).toMatchObject([{ series: "fragile", error: { code: "ACTOR_FAILED" } }]);
    expect(deadLetters).toMatchObject([{ message: { method: "add", args: [2] } }]);
  });

  test("only rejects, if it is a query", async () => {
    const { list, crashes } = await supervised();
    await expect(list.fail()).rejects.toMatchObject({
      code: "QUERY_FAILED",
      cause: { message: "no answer" },
    });
    expect(crashes).toEqual([]);
  });

  test("shows as a process warning when nobody listens", async () => {
    const warnings = captureWarnings();
    const runtime = await open(series);
    runtime.client("list").send.spoil("unheard");
    await runtime.flush();
    expect(warnings.map(({ message }) => message)).toEqual([
      expect.stringMatching(/unheard.*"crash"/),
      expect.stringMatching(/unheard.*"deadLetter"/),
    ]);
  });
});

describe("a worker that dies", () => {
  test("is replaced while writes, queries and reads go on", async () => {
    const { runtime, list, crashes } = await supervised();
    const price = runtime.client("price");
    const rejections = collect(runtime, "rejected");
    price.pushMany([1, NaN, 2], [1, 2, 3]);
    await list.stamp();
    const [stamp] = await list.items();
    runtime.killWorker(0);
    expect(runtime.status().workers[0].state).toBe("restarting");
    expect(price.stats().sum).toBe(3);
    const answers = await Promise.all([price.add(4), price.values(), list.items()]);
    expect(answers).toMatchObject([{ accepted: true }, { length: 3 }, [stamp]]);
    expect(rejections).toHaveLength(1);
    expect(crashes).toMatchObject([{ worker: 0, error: { code: "WORKER_DIED" } }]);
    expect(runtime.status()).toMatchObject({ accepted: 4, rejected: 1 });
  });

  test.each([
    ["exit", [0], "WORKER_DIED", {}],
    ["exit", [7], "WORKER_DIED", {}],
    ["hang", [], "WORKER_HUNG", { supervision: { hangTimeout: 500 } }],
    ["hog", [], "WORKER_DIED", { resourceLimits: { maxOldGenerationSizeMb: 64 } }],
  ])("twice over %s(%j) gives up on that message alone", async (method, args, code, options) => {
    const { runtime, list, crashes, deadLetters } = await supervised(options);
    list.send.add(1);
    const call = list[method](...args);
    list.send.add(2);
    await expect(call).rejects.toMatchObject({ code, series: "list", key: "a" });
    expect(await list.items()).toEqual([1, 2]);
    expect(crashes).toHaveLength(2);
    await until(() => runtime.status().workers[0].state === "running");
    await killAndRecover(runtime);
    expect(await list.items()).toEqual([1, 2]);
    expect(deadLetters).toMatchObject([{ message: { method, args } }]);
  });

  test("twice over a query gives up on that query", async () => {
    const { list, crashes, deadLetters } = await supervised();
    await expect(list.exitInQuery()).rejects.toMatchObject({ code: "WORKER_DIED" });
    expect(crashes).toHaveLength(2);
    list.send.add(1);
    await expect(list.exitInQuery()).rejects.toMatchObject({ code: "WORKER_DIED", key: "a" });
    expect(await list.items()).toEqual([1]);
    expect(deadLetters).toEqual([]);
  });

  test("twice in replaying an acknowledged message reports it once as a dead letter", async () => {
    const { runtime, list, crashes, deadLetters } = await supervised();
    // Only a state that is too large to encode after each command has its commands run again.
    list.send.inflate();
    list.send.exitInReplay(runtime.status().workers[0].threadId);
    list.send.add(1);
    expect(await list.items()).toEqual(["applied", 1]);
    await killAndRecover(runtime);
    expect(await list.items()).toEqual([1]);
    expect([list.latest(), crashes.filter(({ series }) => !series).length]).toEqual([1, 3]);
    await killAndRecover(runtime);
    expect(await list.items()).toEqual([1]);
    expect(deadLetters).toMatchObject([{ message: { method: "exitInReplay" } }]);
  });

  test("of an uncaught error does not die of it again", async () => {
    const { runtime, list, crashes } = await supervised();
    list.send.add(1);
    list.send.throwLater();
    await until(() => crashes.length > 0);
    await list.add(2);
    await until(() => runtime.status().workers[0].state === "running");
    expect(crashes[0].error.cause.message).toBe("from a timer");
    expect(crashes).toHaveLength(1);
    expect(await list.items()).toEqual([1, 2]);
  });

  test("from outside blames no message, however often", async () => {
    const threads = new Map();
    const remember = (worker) => threads.set(worker.threadId, worker);
    process.on("worker", remember);
    onTestFinished(() => void process.off("worker", remember));
    const { runtime, list, crashes, deadLetters } = await supervised();
    const call = list.sleep(1500);
    for (let kill = 0; kill < 4; kill++) {
      await until(() => runtime.status().workers[0].state === "running");
      await new Promise((resolve) => setTimeout(resolve, 30));
      if (kill % 2) runtime.killWorker(0);
      else void threads.get(runtime.status().workers[0].threadId).terminate();
      await until(() => crashes.length > kill);
    }
    await call;
    expect(deadLetters).toEqual([]);
  });

  test("too often fails its shard, and no other", async () => {
    const { runtime, failures, deadLetters } = await supervised({
      workers: 2,
      supervision: { maxRestarts: 1 },
    });
    const clients = Array.from({ length: 20 }, (_, key) => runtime.client("price", String(key)));
    await Promise.all(clients.map((client) => client.add(1)));
    await killAndRecover(runtime);
    runtime.killWorker(0);
    const outcomes = await Promise.allSettled(clients.map((client) => client.add(2, 5)));
    const lost = clients.filter((_, index) => outcomes[index].status === "rejected");
    expect(lost).toHaveLength(runtime.status().workers[0].actors);
    expect(deadLetters.map(({ message }) => message.args)).toEqual(lost.map(() => [2, 5]));
    expect(failures).toMatchObject([{ worker: 0, error: { code: "SHARD_FAILED" } }]);
    expect(runtime.status().workers.map(({ state }) => state)).toEqual(["failed", "running"]);

    expect(lost[0].stats().sum).toBe(1);
    expect(thrownBy(() => lost[0].push(1)).code).toBe("SHARD_FAILED");
    await expect(lost[0].values()).rejects.toMatchObject({ code: "SHARD_FAILED" });
    await expect(lost[0].add(1)).rejects.toMatchObject({ code: "SHARD_FAILED" });
    await expect(runtime.flush()).rejects.toMatchObject({ code: "SHARD_FAILED" });
    const healthy = clients.find((client) => !lost.includes(client));
    healthy.push(3);
    await runtime.flush();
    expect(healthy.stats().sum).toBe(6);
  });

  test("during close loses nothing", async () => {
    const { runtime } = await supervised();
    const price = runtime.client("price");
    for (let value = 0; value < 50_000; value++) price.push(value, value);
    const query = price.values();
    const closed = runtime.close();
    runtime.killWorker(0);
    await Promise.all([closed, runtime.close()]);
    expect(price.stats().accepted).toBe(50_000);
    expect(await query).toHaveLength(100);
  });
});

test("neither a backlog nor a blocked main thread is a hang", async () => {
  const { runtime, list, crashes } = await supervised({ supervision: { hangTimeout: 500 } });
  for (let step = 0; step < 30; step++) list.send.sleep(50);
  const query = list.items();
  await query;
  const answered = list.items();
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000);
  await Promise.all([answered, runtime.flush()]);
  expect(crashes).toEqual([]);
});

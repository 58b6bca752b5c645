import { history, rolling } from "velarium";
import { describe, expect, test } from "vitest";
import { soakStorage } from "../soak/storage.js";
import { captureWarnings, killAndRecover, thrownBy, until } from "../support/runtime.js";
import versions from "./fixtures/versions.js";
import { deploy, newFolder, openIn, playScene, stallDisk } from "./support.js";

const series = { price: rolling({ size: 1000 }), notes: history({ size: 1000 }) };

describe("a process that ends abruptly", () => {
  test("keeps what was acknowledged, wherever SIGKILL strikes", async () => {
    await expect(soakStorage({ kills: 5, seed: 4 })).resolves.toContain("5 SIGKILLs");
  }, 180_000);

  test("keeps an unflushed push, even if the main thread was blocked ever since", async () => {
    const dir = newFolder();
    expect((await playScene("pushBlockAndDie", dir)).ended).toBe("SIGKILL");
    expect((await openIn(dir, series)).client("price").stats().sum).toBe(3);
  });

  test("can call process.exit in the middle of a commit", async () => {
    const dir = newFolder();
    expect(await playScene("exitWhileWriting", dir)).toMatchObject({ ended: 7, stderr: "" });
    expect((await openIn(dir, series)).keys("notes")).toEqual([""]);
    for (let round = 0; round < 3; round++) {
      expect(await playScene("exitInsideSqlite", newFolder())).toMatchObject({ ended: 7 });
    }
  });
});

describe("while the disk is stalled", () => {
  test("writes are readable but not acknowledged, and none waits for the interval", async () => {
    const dir = newFolder();
    captureWarnings();
    const runtime = await openIn(dir, versions, { bindings: {}, flushInterval: "1h" });
    const counter = runtime.client("counter");
    await counter.bump();
    const resume = stallDisk(dir);
    const settled = [];
    const calls = [counter.bump(), counter.fail(), runtime.client("quote").put("bid", 1)];
    calls.push(runtime.flush());
    calls.forEach((call, index) => call.catch(() => undefined).then(() => settled.push(index)));
    expect(await runtime.client("quote").values("bid")).toEqual([1]);
    await until(() => runtime.status().crashes === 1);
    expect([counter.latest(), settled]).toEqual([2, []]);
    resume();
    await until(() => settled.length === 4);
  });

  test("pushes meet back-pressure, and the worker is not taken for hung", async () => {
    const dir = newFolder();
    const options = { maxPendingBytes: 1 << 20, supervision: { hangTimeout: 300 } };
    const runtime = await openIn(dir, series, options);
    const price = runtime.client("price");
    const resume = stallDisk(dir);
    let pushed = 1;
    for (; price.push(1); pushed++);
    let drained = false;
    const draining = runtime.drain().then(() => (drained = true));
    const overflow = thrownBy(() => {
      for (; pushed < 1e6; pushed++) price.push(1);
    });
    expect(overflow.code).toBe("MAILBOX_FULL");
    await until(() => price.stats().accepted === pushed);
    await new Promise((resolve) => setTimeout(resolve, 600));
    expect(drained).toBe(false);
    expect(runtime.status().pendingBytes).toBeGreaterThan(1e6);
    expect(runtime.status().crashes).toBe(0);
    resume();
    await draining;
    await runtime.close();
    expect((await openIn(dir, series)).client("price").stats().accepted).toBe(pushed);
  });

  test("a worker may die with changes that only its checkpoints have", async () => {
    const dir = newFolder();
    const write = async (runtime) => {
      const price = (key) => runtime.client("price", key);
      await Promise.all(["sent", "quiet", "gone", "back"].map((key) => price(key).add(1)));
      const resume = stallDisk(dir);
      // This cut waits at the disk, so the worker makes no other.
      const waiting = [price("sent").add(2)];
      await price("sent").values();
      price("quiet").push(2);
      waiting.push(runtime.remove("price", "gone"), runtime.remove("price", "back"));
      await price("sent").values();
      price("heir").push(3);
      price("back").push(4);
      for (let round = 0; round < 8; round++) {
        price("busy").pushMany(new Float64Array(100_000).fill(1));
        await price("busy").quantile(0.5);
      }
      await killAndRecover(runtime);
      resume();
      await Promise.all(waiting);
    };
    await deploy(dir, series, write);
    const runtime = await openIn(dir, series);
    const sums = runtime
      .keys("price")
      .map((key) => [key, runtime.client("price", key).stats().sum]);
    expect(Object.fromEntries(sums)).toEqual({ sent: 3, quiet: 3, heir: 3, back: 4, busy: 1000 });
  });
});

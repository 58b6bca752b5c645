import { spawnSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { alert, buckets, rolling } from "velarium";
import { describe, expect, test, vi } from "vitest";
import { captureWarnings, collect, killAndRecover, until } from "../support/runtime.js";
import { deploy, folderBytes, newFolder, openIn, playScene } from "./support.js";

const HOUR = 3_600_000;

/** Deploys while the wall clock of every thread is right, and opens later by the main thread's. */
function later(ms, work) {
  const clock = vi.spyOn(Date, "now").mockReturnValue(Date.now() + ms);
  return work().finally(() => clock.mockRestore());
}

describe("idleTimeout", () => {
  const keysOf = (runtime) => runtime.keys("visits").sort();

  test("counts on while no runtime runs, and an idle actor finishes what it holds", async () => {
    const dir = newFolder();
    const series = { visits: buckets({ every: 10, keep: 2, clock: "event", idleTimeout: "2h" }) };
    await deploy(dir, series, (runtime) => runtime.client("visits", "old").push(1, 0));
    expect(await later(HOUR, () => deploy(dir, series, keysOf))).toEqual(["old"]);
    const closed = await later(3 * HOUR, () =>
      deploy(dir, series, async (runtime) => {
        const events = collect(runtime, "bucket");
        expect(keysOf(runtime)).toEqual([]);
        await runtime.flush();
        return [...events];
      }),
    );
    expect(closed).toMatchObject([{ key: "old", bucket: { count: 1 } }]);
    expect(await deploy(dir, series, keysOf)).toEqual([]);
  });

  test("begins when a series gets one, and neither rewriting nor a restart resets it", async () => {
    const dir = newFolder();
    await deploy(dir, { visits: rolling({ size: 20 }) }, (runtime) => {
      for (const key of ["idle", "busy"])
        runtime.client("visits", key).pushMany(new Float64Array(20));
    });
    const idleTimeout = 3000;
    const began = Date.now();
    let keys;
    for (let size = 19; size > 0 && keys?.length !== 1; size--) {
      keys = await deploy(dir, { visits: rolling({ size, idleTimeout }) }, async (runtime) => {
        await sleep(300);
        await runtime.client("visits", "busy").add(1);
        return keysOf(runtime);
      });
    }
    expect(keys).toEqual(["busy"]);
    expect(Date.now() - began).toBeGreaterThanOrEqual(idleTimeout);
  });
});

test("followers come back with their source, whatever the workers and the flows were", async () => {
  const dir = newFolder();
  const keys = Array.from({ length: 20 }, (_, index) => `key-${index}`);
  const price = rolling({ size: 5, idleTimeout: "2h" });
  const write = (runtime) => {
    for (const key of keys) runtime.client("price", key).push(1);
    for (const key of keys) runtime.client("price", key).push(2);
  };
  const sums = (name) => (runtime) => keys.map((key) => runtime.client(name, key).stats().sum);
  const flowing = { copy: rolling({ size: 9, from: "price" }), price };
  await deploy(dir, { price }, write);
  await deploy(dir, flowing, write, { workers: 2 });
  expect(await deploy(dir, flowing, sums("copy"), { workers: 3 })).toEqual(keys.map(() => 3));
  const apart = { copy: rolling({ size: 9 }), price };
  expect(await deploy(dir, apart, sums("copy"), { workers: 2 })).toEqual(keys.map(() => 3));
  expect(await deploy(dir, apart, sums("price"))).toEqual(keys.map(() => 6));
});

describe("an alert's wait leaves out the time in which no runtime ran", () => {
  const series = (silentFor) => ({
    price: rolling({ size: 1000 }),
    quiet: alert({ from: "price", silentFor }),
  });
  const state = (runtime) => runtime.client("quiet").latest().state;

  test("after a close", async () => {
    const dir = newFolder();
    await deploy(dir, series("1h"), (runtime) => runtime.client("price").push(1));
    expect(await later(2 * HOUR, () => deploy(dir, series("1h"), state))).not.toBe("firing");
  });

  test("but not the time in which one was idle before it was killed", async () => {
    const dir = newFolder();
    expect((await playScene("idleAndDie", dir)).ended).toBe("SIGKILL");
    expect(await deploy(dir, series(900), state)).toBe("firing");
  });
});

test("with lockTimeout, a start waits for the folder, but no longer than that", async () => {
  const dir = newFolder();
  const series = { price: rolling({ size: 5 }) };
  const old = await openIn(dir, series);
  const next = openIn(dir, series, { lockTimeout: "1m" });
  const began = performance.now();
  await expect(openIn(dir, series, { lockTimeout: 1000 })).rejects.toMatchObject({
    code: "STORAGE_LOCKED",
  });
  expect(performance.now() - began).toBeGreaterThanOrEqual(1000);
  await old.client("price").add(7);
  await old.close();
  expect((await next).client("price").latest().value).toBe(7);
});

test("compaction keeps quiet actors and undeclared series, through kills", async () => {
  const dir = newFolder();
  captureWarnings();
  const price = rolling({ size: 10_000 });
  const quiet = Array.from({ length: 20 }, (_, index) => `quiet-${index}`);
  await deploy(dir, { price, old: price }, (runtime) => {
    for (const key of quiet) for (const name of ["price", "old"]) runtime.client(name, key).push(1);
  });
  const runtime = await openIn(dir, { price }, { workers: 2 });
  for (let round = 0; round < 200; round++) {
    runtime.client("price", "busy").pushMany(new Float64Array(9000).fill(round));
    runtime.client("price", quiet[round % 10]).push(1);
    await (round % 70 === 35 ? killAndRecover(runtime) : runtime.flush());
  }
  // 29 MB were written, and the write-ahead log takes up to 8.
  await until(() => folderBytes(dir) < 15e6);
  const copy = newFolder();
  await runtime.backup(copy);
  const restored = await openIn(copy, { price, old: price });
  const sums = (name) => quiet.map((key) => restored.client(name, key).stats().sum);
  expect(sums("old")).toEqual(quiet.map(() => 1));
  expect(sums("price")).toEqual(quiet.map((_, index) => (index < 10 ? 21 : 1)));
  expect(restored.client("price", "busy").stats().sum).toBe(9000 * 199 + 1000 * 198);
});

test("events that came due are released in order, over several turns", async () => {
  const dir = newFolder();
  const series = { bars: buckets({ every: "1h", keep: 2 }) };
  await deploy(dir, series, (runtime) => {
    for (let key = 0; key < 1000; key++) runtime.client("bars", `${key}`).push(1);
  });
  const turns = await later(2 * HOUR, () =>
    deploy(
      dir,
      series,
      async (runtime) => {
        let turn = 0;
        const seen = [];
        const count = () => seen.length < 1000 && setImmediate(() => count(turn++));
        count();
        runtime.on("bucket", ({ key }) => {
          seen.push([key, turn]);
          for (const end = performance.now() + 0.05; performance.now() < end;);
        });
        await runtime.flush();
        return [...seen];
      },
      { workers: 1 },
    ),
  );
  expect(turns.map(([key]) => key)).toEqual(Array.from({ length: 1000 }, (_, key) => `${key}`));
  expect(new Set(turns.map(([, turn]) => turn)).size).toBeGreaterThan(10);
});

const canMount = spawnSync("unshare", ["-rm", "mount", "-t", "tmpfs", "none", "/tmp"]).status === 0;

describe.skipIf(!canMount)("on a small disk", () => {
  /** The mount is seen by the scene's process alone, and ends with it. */
  const play = (scene) =>
    playScene(
      scene,
      newFolder(),
      `set -- unshare -rm sh -c 'mount -t tmpfs -o size=24m none "$3" && exec "$0" "$@"' "$@"`,
    );

  test("writes are refused while it is full, and then go on with nothing lost", async () => {
    const { said, stderr } = await play("fullForAWhile");
    expect(said, stderr).toEqual({
      refused: ["STORAGE_FULL", "STORAGE_FULL", "STORAGE_FULL"],
      events: ["STORAGE_FULL", "STORAGE_FULL"],
      close: "none",
      missing: 0,
    });
  });

  test("a backup that does not fit is refused, and writes go on", async () => {
    const { said, stderr } = await play("backUpUntilFull");
    expect(said, stderr).toEqual({
      fitted: true,
      backup: "BACKUP_FAILED",
      writes: "none",
      left: [],
    });
  });
});

import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { buckets, history, rolling, start } from "velarium";
import { describe, expect, test, vi } from "vitest";
import { captureWarnings, collect, until } from "../support/runtime.js";
import versions from "./fixtures/versions.js";
import { deploy, folderBytes, newFolder, openIn, refusedStart, runSql } from "./support.js";

const valuesOf = async (client) => (await client.values()).map(({ value }) => value);
const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);

describe("a restart", () => {
  test("brings back figures, rejections and any key, with any number of workers", async () => {
    const dir = join(newFolder(), "it's new?", "#1 100%");
    const series = {
      "pri\0ce\udc00": rolling({ size: 5, quantiles: [0.5], ewma: { alpha: 0.3 } }),
    };
    const [name] = Object.keys(series);
    const keys = ["", "a", "a\0", "a\0b", "\ud800", "\ud801", "__proto__", "😀"];
    const read = (runtime) =>
      Promise.all(
        runtime
          .keys(name)
          .sort()
          .map(async (key) => {
            const client = runtime.client(name, key);
            return [key, client.stats(), client.recent(), await client.errors()];
          }),
      );
    const before = await deploy(dir, series, async (runtime) => {
      keys.forEach((key, index) => runtime.client(name, key).pushMany([...upTo(index + 2), NaN]));
      await runtime.client(name, "gone").add(1);
      await runtime.remove(name, "gone");
      return read(runtime);
    });
    expect(before.map(([key]) => key)).toEqual(keys.toSorted());
    const options = { workers: 2, maxPendingBytes: 1024 };
    expect(await deploy(pathToFileURL(dir), series, read, options)).toEqual(before);
  });

  test("drops what expired meanwhile, and announces bars that came due", async () => {
    const dir = newFolder();
    const series = { price: rolling({ duration: "1h" }), bars: buckets({ every: "1h", keep: 5 }) };
    const earlier = Date.now() - 2 * 3_600_000;
    const clock = vi.spyOn(Date, "now").mockReturnValue(earlier);
    await deploy(dir, series, (runtime) => {
      runtime.client("price").push(1);
      runtime.client("bars").push(2);
    }).finally(() => clock.mockRestore());

    const restart = async (runtime) => {
      const closed = collect(runtime, "bucket");
      expect(runtime.client("price").stats()).toMatchObject({ count: 0, accepted: 1 });
      expect(runtime.client("bars").recent()).toMatchObject([{ close: 2 }]);
      await setImmediate();
      return closed;
    };
    expect(await deploy(dir, series, restart)).toMatchObject([{ bucket: { close: 2 } }]);
    expect(await deploy(dir, series, restart)).toEqual([]);
  });

  test("does not bring back an actor that was removed for idleness", async () => {
    const dir = newFolder();
    await deploy(dir, { price: rolling({ size: 5, idleTimeout: 20 }) }, async (runtime) => {
      await runtime.client("price").add(1);
      await until(() => runtime.keys("price").length === 0);
    });
    expect((await openIn(dir, { price: rolling({ size: 5 }) })).keys("price")).toEqual([]);
  });

  test("writes only what changes, and the file follows the live state", async () => {
    const dir = newFolder();
    const series = { price: rolling({ size: 200_000 }) };
    const liveBytes = 3 * 200_000 * 16;
    const keys = ["a", "b", "c"];
    await deploy(dir, series, async (runtime) => {
      const values = new Float64Array(40_000).map((_, index) => index);
      for (let round = 0; round < 25; round++) {
        for (const key of keys) runtime.client("price", key).pushMany(values);
        await runtime.flush();
      }
      expect(folderBytes(dir)).toBeLessThan(3 * liveBytes + 10e6);
    });
    const closedBytes = folderBytes(dir);
    expect(closedBytes).toBeLessThan(1.2 * liveBytes);

    await deploy(dir, series, async (runtime) => {
      for (const key of keys) await runtime.client("price", key).add(-1);
      expect(folderBytes(dir) - closedBytes).toBeLessThan(liveBytes / 20);
    });
    await deploy(dir, series, async (runtime) => {
      expect((await valuesOf(runtime.client("price", "b"))).slice(0, 2)).toEqual([-1, 39_999]);
      await runtime.client("price", "a").clear();
      await Promise.all(["b", "c"].map((key) => runtime.remove("price", key)));
    });
    expect(folderBytes(dir)).toBeLessThan(liveBytes / 50);
  });
});

describe("a changed declaration", () => {
  test("keeps the points that fit its window", async () => {
    const dir = newFolder();
    const use = (options, then) =>
      deploy(dir, { price: rolling(options) }, (runtime) => then(runtime.client("price")));
    await use({ size: 6 }, (price) => price.pushMany(upTo(6)));
    await use({ size: 3, quantiles: [0.5] }, async (price) => {
      expect(price.stats()).toMatchObject({ count: 3, accepted: 6, quantiles: { 0.5: 5 } });
      await price.add(7);
    });
    await use({ size: 10 }, async (price) => {
      await price.add(8);
      expect(await valuesOf(price)).toEqual([8, 7, 6, 5]);
    });
  });

  test("keeps and reports an undeclared series, and refuses another kind", async () => {
    const dir = newFolder();
    const warnings = captureWarnings();
    const price = rolling({ size: 5 });
    await deploy(dir, { price, old: price, unused: price }, (runtime) => {
      runtime.client("old", "k").push(1);
    });
    await deploy(dir, { price }, async (runtime) => {
      expect(runtime.status().storage).toEqual({ dir, undeclared: ["old"], error: null });
      await runtime.client("price").add(2);
    });
    expect(warnings).toMatchObject([
      { code: "UNDECLARED_SERIES", message: expect.stringContaining(`"old"`) },
    ]);

    const other = history({ size: 5 });
    const error = await refusedStart(dir, { price, old: other });
    expect(error).toMatchObject({ code: "KIND_CHANGED", series: "old" });
    expect(error.message).toMatch(/rolling.*history/);
    const tooFew = await refusedStart(dir, { price, old: price }, { maxActors: 1 });
    expect(tooFew.code).toBe("TOO_MANY_ACTORS");
    await deploy(dir, { unused: other, old: price, price }, async (runtime) => {
      expect(await valuesOf(runtime.client("old", "k"))).toEqual([1]);
      expect(await valuesOf(runtime.client("price"))).toEqual([2]);
    });
  });

  test("runs no stored write through new callbacks, and migrates once", async () => {
    const dir = newFolder();
    const stateWith = (bindings) =>
      deploy(
        dir,
        versions,
        (runtime) => [runtime.client("counter").latest(), runtime.client("quote").latest("bid")],
        { bindings },
      );
    const write = (runtime) => {
      for (let count = 0; count < 3; count++) runtime.client("counter").send.bump();
      runtime.client("quote").push("bid", 9);
    };
    await deploy(dir, versions, write, { bindings: {} });
    expect(await stateWith({ step: 100, open: false })).toEqual([3, 9]);

    const refused = (bindings) => refusedStart(dir, versions, { bindings });
    expect(await refused({ version: 2 })).toMatchObject({
      code: "VERSION_MISMATCH",
      series: "counter",
    });
    expect((await refused({ version: 2, migrate: "broken" })).cause.message).toBe("no way back");
    expect((await refused({ version: 2, migrate: "fatal" })).code).toBe("WORKER_DIED");
    const migrated = [{ total: 3, from: 1 }, 9];
    expect(await stateWith({ version: 2, migrate: "wrap" })).toEqual(migrated);
    expect(await stateWith({ version: 2 })).toEqual(migrated);
    expect((await refused({})).code).toBe("VERSION_MISMATCH");
  });
});

test("a failed actor stays failed until it is revived", async () => {
  const dir = newFolder();
  captureWarnings();
  const use = (then) =>
    deploy(dir, versions, (runtime) => then(runtime.client("counter"), runtime), { bindings: {} });
  await use((counter) => Promise.allSettled([counter.bump(), counter.fail(), counter.fail()]));
  await use(async (counter, runtime) => {
    await expect(counter.bump()).rejects.toMatchObject({ code: "ACTOR_FAILED" });
    await runtime.revive("counter");
    await counter.bump();
    expect(counter.latest()).toBe(2);
  });
});

test("a newer format is refused", async () => {
  const dir = newFolder();
  const series = { price: rolling({ size: 5 }) };
  await deploy(dir, series, (runtime) => runtime.client("price").push(1));
  runSql(dir, "PRAGMA user_version = 3; DROP TABLE meta");
  expect((await refusedStart(dir, series)).code).toBe("STORAGE_TOO_NEW");
});

test.each([
  ["data", "storage"],
  [{}, "storage.dir"],
  [{ dir: "" }, "storage.dir"],
  [{ dir: "a\0b" }, "storage.dir"],
  [{ dir: "data", flushInterval: 0 }, "storage.flushInterval"],
  [{ dir: "data", lockTimeout: -1 }, "storage.lockTimeout"],
  [{ dir: "data", sync: false }, '"sync"'],
])("the option %j is refused", async (storage, named) => {
  await expect(start({ price: rolling({ size: 5 }) }, { storage })).rejects.toMatchObject({
    code: "INVALID_OPTION",
    message: expect.stringContaining(named),
  });
});

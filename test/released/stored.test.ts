/** What each release has stored opens whole, and answers as that release did. */
import { cpSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { openHandle, openNode, startRedis } from "../cluster/support.js";
import { deploy, newFolder } from "../storage/support.js";
import evolved from "./fixtures/evolved.js";
import { loadRedis } from "./fixtures/redis-dump.js";
import series from "./fixtures/series.js";
import { readAll, writeLater } from "./fixtures/story.js";

function ignoreCrashes(emitter) {
  for (const event of ["crash", "deadLetter", "failed"]) emitter.on(event, () => undefined);
  return emitter;
}

describe.each(["format-1", "format-2"])("%s", (format) => {
  const fixture = (name) => new URL(`fixtures/${format}/${name}`, import.meta.url);
  const json = (name) => JSON.parse(readFileSync(fixture(name), "utf8"));

  // A later release may add fields to an answer, so these match rather than equal.
  test.each(["killed", "closed"])("the folder of a %s runtime carries on", async (name) => {
    const { opened, later } = json("storage-answers.json");
    const dir = newFolder();
    cpSync(fixture(name), dir, { recursive: true });
    await deploy(dir, series, async (runtime) => {
      expect(await readAll(ignoreCrashes(runtime))).toMatchObject(opened);
      await writeLater(runtime);
      expect(await readAll(runtime)).toMatchObject(later);
    });
    expect(await deploy(dir, series, (runtime) => readAll(ignoreCrashes(runtime)))).toMatchObject(
      later,
    );
  });

  test.runIf(format === "format-1")(
    "a namespace with checkpoints and unread streams carries on",
    async (context) => {
      const { opened, later } = json("redis-answers.json");
      // A later point shares its time with one in the stream. `halfLife` now counts both, and did not then.
      for (const [, { stats }] of later.timed) stats.ewma = expect.closeTo(stats.ewma, 1);
      const { url: redis, admin } = await startRedis(context);
      await loadRedis(admin, json("redis.json"));
      const first = ignoreCrashes(await openNode(series, { redis }));
      const handle = await openHandle(series, { redis });
      expect(await readAll(handle)).toMatchObject(opened);
      await writeLater(handle);
      expect(await readAll(handle)).toMatchObject(later);

      await first.close();
      const second = ignoreCrashes(await openNode(series, { redis, workers: 2 }));
      expect(await readAll(handle)).toMatchObject(later);
      expect([...first.problems, ...second.problems]).toEqual([]);
    },
  );
});

test("format-2: a namespace in the middle of a deployment carries on", async (context) => {
  const { url: redis, admin } = await startRedis(context);
  const fixture = new URL("fixtures/format-2/redis.json", import.meta.url);
  await loadRedis(admin, JSON.parse(readFileSync(fixture, "utf8")));
  await expect(openNode(evolved, { redis, bindings: 0 })).rejects.toMatchObject({
    code: "VERSION_MISMATCH",
  });
  await openNode(evolved, { redis, bindings: 2 });
  const handle = await openHandle(evolved, { redis, bindings: 2 });
  const values = async (...actor) =>
    (await handle.client(...actor).values()).map(({ value }) => value);
  expect([await values("price"), await values("price", "no room")]).toEqual([[3, 2, 1], [5]]);
  expect(await values("notes")).toEqual(["waiting", "dormant"]);
  expect(await handle.client("ledger").latest()).toEqual([
    "credit 1",
    "version 2",
    "fee 2",
    "debit 3",
    "credit 4",
  ]);
});

/** A kind is one folder: fixtures/record-kind is all that there is of this one. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Registry } from "prom-client";
import { registerMetrics } from "velarium/prometheus";
import { expect, onTestFinished, test } from "vitest";
import { openHandle, openNode, startRedis } from "../cluster/support.js";
import series from "../fixtures/record-kind/series.js";
import { collect, killAndRecover, open, until } from "../support/runtime.js";

const RECORDS = [3, 7].map((value) => ({ series: "jumps", key: "ann", value }));

test("a runtime shows its events, reads, view and metrics, and recovers and stores it", async () => {
  const storage = { dir: mkdtempSync(join(tmpdir(), "velarium-")) };
  onTestFinished(() => rmSync(storage.dir, { recursive: true }));
  const runtime = await open(series, { storage });
  const records = collect(runtime, "newRecord");
  const registry = new Registry();
  registerMetrics(runtime, { registry, series: ["jumps"] });
  const ann = runtime.client("jumps", "ann");
  expect(ann.best()).toBeUndefined();
  ann.pushMany([3, 4, NaN, 7, 2]);
  await killAndRecover(runtime);
  expect([await ann.wouldBeat(8), await ann.wouldBeat(9), ann.best()]).toEqual([false, true, 7]);
  expect((await ann.watch().next()).value).toEqual({ best: 7, records: 2 });
  await runtime.flush();
  expect(records).toEqual(RECORDS);
  expect(await registry.metrics()).toContain(
    '# TYPE velarium_record_best gauge\nvelarium_record_best{series="jumps",key="ann"} 7\n',
  );
  await runtime.close();
  expect((await open(series, { storage })).client("jumps", "ann").best()).toBe(7);
});

test("so does a cluster", async (context) => {
  const { url: redis } = await startRedis(context);
  const node = await openNode(series, { redis, partitions: 2 });
  const records = collect(node, "newRecord");
  const ann = (await openHandle(series, { redis })).client("jumps", "ann");
  ann.pushMany([3, 4, NaN, 7, 2]);
  expect([await ann.best(), await ann.wouldBeat(9)]).toEqual([7, true]);
  const views = ann.watch();
  expect((await views.next()).value).toEqual({ best: 7, records: 2 });
  await views.return();
  await until(() => records.length === 2);
  expect(records).toMatchObject(RECORDS);
});

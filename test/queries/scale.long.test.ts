import { setTimeout } from "node:timers/promises";
import { rolling } from "velarium";
import { expect, test } from "vitest";
import { collect, killAndRecover, open } from "../support/runtime.js";

const series = {
  s: rolling({ size: 4, labels: ["site", "id"] }),
  other: rolling({ size: 1 }),
};
const labelsOf = (id) => ({ site: String(id % 10), id: String(id) });

async function openFleet(keys, options = {}) {
  const runtime = await open(series, options);
  for (let id = 0; id < keys; id++) {
    if (!runtime.client("s", labelsOf(id)).push(id)) await runtime.drain();
  }
  await runtime.flush();
  return runtime;
}

test("no key is missed or counted twice while workers are killed and keys move", async () => {
  const keys = 30_001;
  const runtime = await openFleet(keys, { workers: 2, supervision: { maxRestarts: 1000 } });
  const moving = Array.from({ length: 500 }, (_, id) => ({ site: "moving", id: String(id) }));
  let done = false;
  const churn = (async () => {
    while (!done) {
      for (const labels of moving) runtime.client("s", labels).push(1);
      await Promise.all(moving.reverse().map((labels) => runtime.remove("s", labels)));
    }
  })();
  for (let round = 0; round < 3; round++) {
    const answers = Promise.all([
      runtime.summarize("s", { where: { site: /\d/ }, quantiles: [0.5] }),
      runtime.select("s", { having: { max: { max: 5000 } } }),
      runtime.select("s", { where: { site: "7" } }),
    ]);
    await setTimeout(10 * round);
    await killAndRecover(runtime, round % 2);
    const [[all], low, site] = await answers;
    expect(all).toMatchObject({ keys, sum: (keys * (keys - 1)) / 2, quantiles: { 0.5: 15_000 } });
    expect(new Set(low.map(({ key }) => key)).size).toBe(low.length);
    expect(low.filter(({ labels }) => labels.site !== "moving")).toHaveLength(5001);
    expect(site).toHaveLength(3000);
  }
  done = true;
  await churn;
});

test("a long query lets writes pass, is no hang, can be cancelled, and has a limit", async () => {
  const runtime = await openFleet(120_000, { supervision: { hangTimeout: 300 } });
  const crashes = collect(runtime, "crash");
  let writes = 0;
  let rows;
  void runtime.summarize("s", { groupBy: ["site"], quantiles: [0.5] }).then((all) => (rows = all));
  while (!rows) await runtime.client("other").add(writes++);
  expect(rows.map(({ keys }) => keys)).toEqual(Array(10).fill(12_000));
  expect(writes).toBeGreaterThan(5);

  for (const refused of [
    () => runtime.select("s"),
    () => runtime.select("s", { having: { count: 1 }, limit: 100_001 }),
    () => runtime.summarize("s", { groupBy: ["id"] }),
  ]) {
    await expect(refused()).rejects.toMatchObject({ code: "TOO_MANY_ROWS", message: /limit/ });
  }
  expect(await runtime.select("s", { limit: 100_000 })).toHaveLength(100_000);
  expect(crashes).toEqual([]);

  // `close` waits for every query, and these would take minutes.
  const controller = new AbortController();
  const { signal } = controller;
  const many = Array.from({ length: 4000 }, () =>
    runtime.summarize("s", { where: { id: /./ }, signal }).catch((reason) => reason),
  );
  await setTimeout(20);
  controller.abort("enough");
  expect(new Set(await Promise.all(many))).toEqual(new Set(["enough"]));
  await killAndRecover(runtime);
  await runtime.close();
});

test("a pattern that never ends costs the query, and no data", async () => {
  const runtime = await open(series, { supervision: { hangTimeout: 100 } });
  collect(runtime, "crash");
  runtime.client("s", { site: "a".repeat(60) + "!", id: "" }).push(1);
  const stuck = runtime.select("s", { where: { site: /^(a+)+$/ } });
  await expect(stuck).rejects.toMatchObject({ code: "WORKER_HUNG", series: "s" });
  expect(await runtime.summarize("s")).toMatchObject([{ count: 1 }]);
});

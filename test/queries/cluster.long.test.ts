import { rolling } from "velarium";
import { expect, test } from "vitest";
import { openHandle, openNode, settled, startProxy, startRedis } from "../cluster/support.js";
import { randomOf, thrownBy } from "../support/runtime.js";
import { openPoolingTwin } from "./twin.js";

const series = { s: rolling({ duration: "1h", labels: ["site", "id"] }) };

test("a handle's answers stay whole while nodes join, leave and are cut off", async (context) => {
  const redis = await startRedis(context);
  const proxy = await startProxy(redis);
  const options = { redis: redis.url, partitions: 4, leaseTimeout: "2s" };
  const first = await openNode(series, options);
  const handle = await openHandle(series, { redis: redis.url, timeout: "30s" });
  const random = randomOf(1);
  const actors = Array.from({ length: 600 }, (_, id) => ({
    labels: { site: `site "${id % 2}"`, id: String(id) },
    values: Array.from({ length: 80 }, () => random() ** 4),
  }));
  const query = { groupBy: ["site" as const], quantiles: [0.5, 0.99] };
  const pooled = await (await openPoolingTwin(query.quantiles))(actors, query);
  const highest = actors
    .toSorted((a, b) => Math.max(...b.values) - Math.max(...a.values))
    .slice(0, 10)
    .map(({ labels }) => labels);
  const check = async () => {
    const [rows, top, all] = await Promise.all([
      handle.summarize("s", query),
      handle.select("s", { orderBy: "max", order: "desc", limit: 10 }),
      handle.select("s", { where: { site: 'site "1"', id: /./ } }),
    ]);
    expect(rows).toEqual(pooled);
    expect(top.map(({ labels }) => labels)).toEqual(highest);
    expect(all).toHaveLength(300);
  };
  const checkDuring = async (change) => {
    let done = false;
    const changed = change.finally(() => (done = true));
    do await check();
    while (!done);
    return changed;
  };

  for (const { labels, values } of actors) handle.client("s", labels).pushMany(values);
  await check();
  expect(first.client("s", actors[0].labels).stats().count).toBe(80);
  expect(thrownBy(() => handle.client("s", { id: "1" } as never)).code).toBe("INVALID_ARGUMENT");
  expect(thrownBy(() => handle.client("s", "1").push(1)).code).toBe("INVALID_ARGUMENT");
  expect(await handle.client("s", "1").stats()).toMatchObject({ count: 0 });

  const second = await checkDuring(openNode(series, { ...options, redis: proxy.url }));
  await checkDuring(settled([first, second]));
  expect(first.owns("s", actors[0].labels)).toBe(!second.owns("s", actors[0].labels));
  const underWay = check();
  proxy.cut("refusing");
  await Promise.all([underWay, checkDuring(settled([first]))]);
  proxy.cut("open");
  await checkDuring(settled([first, second]));
  await checkDuring(first.close());
  await check();

  expect(await handle.remove("s", actors[0].labels)).toBe(true);
  expect(await handle.select("s", { where: { id: "0" } })).toEqual([]);
});

import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { runExample } from "../support/example.js";
import { expectPromtoolToPass, valuesIn } from "../support/prometheus.js";

function emptyFolder() {
  const dir = mkdtempSync(join(tmpdir(), "velarium-latency-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  return dir;
}

async function startService(dir) {
  const example = runExample("latency", { env: { DATA_DIR: dir } });
  const [url] = await example.printed(/http:\/\/127\.0\.0\.1:\d+/);
  const get = async (path) => (await fetch(url + path)).text();
  const latencyOf = async (wanted) =>
    JSON.parse(await get("/latency")).find(({ route }) => route === wanted);
  const countOf = (route) =>
    expect.poll(async () => (await latencyOf(route))?.count, { timeout: 30_000 });
  return { ...example, get, latencyOf, countOf };
}

test("it tracks each route, stops on Ctrl-C, and has the same windows after a restart", async () => {
  const dir = emptyFolder();
  const first = await startService(dir);
  for (const id of [1, 2, 3, 4, 5]) await first.get(`/orders/${id}`);
  for (const path of ["/made-up", "/another"]) await first.get(path);
  await first.countOf("GET /orders/:id").toBe(5);
  await first.countOf("unmatched").toBe(2);
  const orders = await first.latencyOf("GET /orders/:id");
  expect(orders.p50).toBeGreaterThan(0.005);
  expect(orders.p99).toBeGreaterThanOrEqual(orders.p50);
  const metrics = await first.get("/metrics");
  expect(valuesIn(metrics, "velarium_window_quantile", { route: orders.route })).toEqual([
    orders.p50,
    orders.p99,
  ]);
  // Written just before the signal, and never read back by this process.
  await first.get("/hello");
  expect(await first.signal("SIGINT")).toMatchObject({ code: 0, stderr: "" });

  const second = await startService(dir);
  expect(await second.latencyOf(orders.route)).toEqual(orders);
  expect(await second.latencyOf("GET /hello")).toMatchObject({ count: 1 });
  expect(await second.signal("SIGTERM")).toMatchObject({ code: 0, stderr: "" });
});

test("promtool accepts its metrics", async (context) => {
  const service = await startService(emptyFolder());
  await service.get("/orders/1");
  await service.countOf("GET /orders/:id").toBe(1);
  expectPromtoolToPass(context, await service.get("/metrics"));
});

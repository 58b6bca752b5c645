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
    expect.poll(async () => (await latencyOf(route))?.["1m"].count, { timeout: 30_000 });
  return { ...example, get, latencyOf, countOf };
}

test("it tracks each route, stops on Ctrl-C, and has the same windows and alerts after a restart", async () => {
  const dir = emptyFolder();
  const first = await startService(dir);
  for (const id of [1, 2, 3, 4, 5]) await first.get(`/orders/${id}`);
  for (const path of ["/made-up", "/another"]) await first.get(path);
  await first.countOf("/orders/:id").toBe(5);
  await first.countOf("unmatched").toBe(2);
  const orders = await first.latencyOf("/orders/:id");
  const { p50, p99 } = orders["1m"];
  expect(orders).toMatchObject({ method: "GET", "5m": orders["1m"], "1h": orders["1m"] });
  expect(p50).toBeGreaterThan(0.005);
  expect(p99).toBeGreaterThanOrEqual(p50);

  await first.get("/report");
  await first.printed(/slow is firing for {"method":"GET","route":"\/report"}/);
  const metrics = await first.get("/metrics");
  const ofOrders = { series: "latency_1h", method: "GET", route: orders.route };
  expect(valuesIn(metrics, "velarium_window_quantile", ofOrders)).toEqual([p50, p99]);
  const firing = { route: "/report", alertstate: "firing" };
  expect(valuesIn(metrics, "velarium_alert_state", firing)).toEqual([1]);
  // Written just before the signal, and never read back by this process.
  await first.get("/hello");
  expect(await first.signal("SIGINT")).toMatchObject({ code: 0, stderr: "" });

  const second = await startService(dir);
  expect(await second.latencyOf(orders.route)).toMatchObject({
    "5m": orders["5m"],
    "1h": orders["1h"],
  });
  expect(await second.latencyOf("/report")).toMatchObject({ slow: "firing" });
  expect(await second.latencyOf("/hello")).toMatchObject({ "1h": { count: 1 } });
  const stdout = expect.not.stringContaining('firing for {"method":"GET","route":"/report"}');
  expect(await second.signal("SIGTERM")).toMatchObject({ code: 0, stdout, stderr: "" });
});

test("promtool accepts its metrics", async (context) => {
  const service = await startService(emptyFolder());
  await service.get("/orders/1");
  await service.countOf("/orders/:id").toBe(1);
  expectPromtoolToPass(context, await service.get("/metrics"));
});

// A Fastify service that tracks its own latency by route. Run with `npm run example:latency`.
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import Fastify from "fastify";
import { register } from "prom-client";
import { start } from "velarium";
import { registerMetrics } from "velarium/prometheus";
import { portFromEnvironment, stopRequested } from "../support.js";
import series from "./series.js";

const port = portFromEnvironment(3001);
const dir = process.env.DATA_DIR || fileURLToPath(new URL("../../temp/latency", import.meta.url));
const stopped = stopRequested();

// With `storage`, the windows and the alerts are there again after a restart.
await using runtime = await start(series, { workers: 1, storage: { dir } });
registerMetrics(runtime, { series: ["latency_1m", "latency_5m", "latency_1h", "slow"] });
runtime.on("alert", ({ series: name, labels, state }) => {
  console.log(`${name} is ${state} for ${JSON.stringify(labels)}`);
});

const app = Fastify();

app.addHook("onResponse", (request, reply, done) => {
  // The route's pattern, never the URL itself: callers must not be able to make up new keys.
  const labels = { method: request.method, route: request.routeOptions.url ?? "unmatched" };
  runtime.client("latency_1m", labels).push(reply.elapsedTime / 1000);
  done();
});

app.get("/hello", () => ({ hello: "world" }));

app.get<{ Params: { id: string } }>("/orders/:id", async ({ params }) => {
  await sleep(Math.random() < 0.05 ? 200 : 10); // stands in for a database with a slow tail
  return { order: params.id };
});

app.get("/report", async () => {
  await sleep(300); // stands in for a query that is always too slow
  return { rows: [] };
});

function figuresOf(length: "1m" | "5m" | "1h", key: string): object {
  const { count, quantiles } = runtime.client(`latency_${length}`, key).stats();
  return { count, p50: quantiles[0.5], p99: quantiles[0.99] };
}

app.get("/latency", async () =>
  (await runtime.select("slow")).map(({ key, labels, view }) => ({
    ...labels,
    slow: view.state,
    "1m": figuresOf("1m", key),
    "5m": figuresOf("5m", key),
    "1h": figuresOf("1h", key),
  })),
);

app.get("/metrics", (_request, reply) => {
  reply.type(register.contentType);
  return register.metrics();
});

const url = await app.listen({ host: "127.0.0.1", port });
console.log(`Listening on ${url}/ with its windows in ${dir}`);
console.log(`Call ${url}/orders/7 and ${url}/report, then see ${url}/latency and ${url}/metrics`);

await stopped;
await app.close(); // finishes the open requests; then `using` flushes and closes the runtime
console.log("Stopping.");

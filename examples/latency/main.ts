// A Fastify service that tracks its own latency by route. Run with `npm run example:latency`.
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import Fastify from "fastify";
import { register } from "prom-client";
import { rolling, start } from "velarium";
import { registerMetrics } from "velarium/prometheus";
import { portFromEnvironment, stopRequested } from "../support.js";

const port = portFromEnvironment(3001);
const dir = process.env.DATA_DIR || fileURLToPath(new URL("../../temp/latency", import.meta.url));
const stopped = stopRequested();

// With `storage`, the windows are there again after a restart.
await using runtime = await start(
  { latency_seconds: rolling({ duration: "5m", quantiles: [0.5, 0.99] }) },
  { workers: 1, storage: { dir } },
);
registerMetrics(runtime, { series: [{ name: "latency_seconds", keyLabel: "route" }] });

const app = Fastify();

app.addHook("onResponse", (request, reply, done) => {
  // The route's pattern, never the URL itself: callers must not be able to make up new keys.
  const { url } = request.routeOptions;
  const route = url === undefined ? "unmatched" : `${request.method} ${url}`;
  runtime.client("latency_seconds", route).push(reply.elapsedTime / 1000);
  done();
});

app.get("/hello", () => ({ hello: "world" }));

app.get<{ Params: { id: string } }>("/orders/:id", async ({ params }) => {
  await sleep(Math.random() < 0.05 ? 200 : 10); // stands in for a database with a slow tail
  return { order: params.id };
});

app.get("/latency", () =>
  runtime.keys("latency_seconds").map((route) => {
    const { count, quantiles } = runtime.client("latency_seconds", route).stats();
    return { route, count, p50: quantiles[0.5], p99: quantiles[0.99] };
  }),
);

app.get("/metrics", (_request, reply) => {
  reply.type(register.contentType);
  return register.metrics();
});

const url = await app.listen({ host: "127.0.0.1", port });
console.log(`Listening on ${url}/ with its windows in ${dir}`);
console.log(`Call ${url}/hello and ${url}/orders/7, then see ${url}/latency and ${url}/metrics`);

await stopped;
await app.close(); // finishes the open requests; then `using` flushes and closes the runtime
console.log("Stopping.");

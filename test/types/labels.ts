// Compiled, never run. Each expected error fails the compilation if it is not there.
import {
  actor,
  alert,
  buckets,
  type Definitions,
  defineSeries,
  history,
  rolling,
  type RollingStats,
  type Runtime,
  start,
  vela,
} from "velarium";
import { connect } from "velarium/cluster";
import { expectTypeOf } from "vitest";

const series = defineSeries(import.meta.url, {
  latency: rolling({ duration: "5m", quantiles: [0.99], labels: ["region", "route"] }),
  bars: buckets({ every: "1m", keep: 9, from: "latency" }),
  slow: alert({ from: "bars", silentFor: "1m" }),
  loose: history<string>({ size: 1, labels: ["site"] }),
  quotes: vela({ bid: {} }, { labels: ["pair"] }),
  inline: vela({ bid: {}, labels: ["pair"] }),
  named: vela({ labels: {} }),
  total: actor({
    init: () => 0,
    commands: { add: (total, size: number) => total + size },
    publish: (total) => ({ total }),
    labels: ["desk"],
  }),
  meter: rolling({ duration: 1, weighted: true, compute: ["rate", "slope"], labels: ["id"] }),
  plain: rolling({ size: 1 }),
});
const runtime = await start(series);
const labels = { route: "/", region: "eu" };

runtime.client("latency", labels).push(1);
runtime.client("latency", runtime.keys("latency")[0]);
runtime.client("slow", labels).latest();
runtime.client("loose", { site: "a" }).push("text");
runtime.client("quotes", { pair: "a" }).push("bid", 1);
runtime.client("inline", { pair: "a" }).push("bid", 1);
runtime.client("named").push("labels", 1);
expectTypeOf(runtime.client("total", { desk: "a" }).add).parameters.toEqualTypeOf<[number]>();
// @ts-expect-error A label is missing.
runtime.client("latency", { region: "eu" });
// @ts-expect-error There is no such label.
runtime.client("slow", { region: "eu", route: "/", host: "a" });
// @ts-expect-error A value is a string.
void runtime.remove("quotes", { pair: 1 });
// @ts-expect-error The labels are no series of the Vela.
runtime.client("inline", { pair: "a" }).push("labels", 1);
// @ts-expect-error It has no labels.
runtime.client("plain", { region: "eu" });

const [top] = await runtime.select("latency", {
  where: { region: ["eu"], route: /^GET/, key: "a" },
  having: { count: { min: 10 }, max: { max: 2 }, ewma: null, quantiles: { 0.99: { min: 1 } } },
  orderBy: ["quantiles", 0.99],
});
expectTypeOf(top.labels).toEqualTypeOf<Record<"region" | "route", string>>();
expectTypeOf(top.view).toEqualTypeOf<RollingStats<0.99>>();
await runtime.select("slow", { having: { state: "firing" }, orderBy: "since" });
await runtime.select("bars", { where: { region: "eu" }, orderBy: "close" });
await runtime.select("total", { having: { total: { min: 1 } }, orderBy: "total" });
// @ts-expect-error There is no such label.
await runtime.select("bars", { where: { host: "a" } });
// @ts-expect-error There is no such state.
await runtime.select("slow", { having: { state: "burning" } });
// @ts-expect-error There is no such field.
await runtime.select("latency", { orderBy: "median" });
// @ts-expect-error That quantile is not declared.
await runtime.select("latency", { orderBy: ["quantiles", 0.5] });

const handle = await connect(series, { redis: "redis://127.0.0.1", namespace: "a" });
const [group] = await handle.summarize("latency", { groupBy: ["region"], quantiles: [0.5] });
expectTypeOf(group.labels).toEqualTypeOf<Record<"region", string>>();
expectTypeOf(group.quantiles).toEqualTypeOf<Record<0.5, number | null>>();
expectTypeOf(group.mean).toEqualTypeOf<number | null>();
expectTypeOf((await runtime.summarize("latency"))[0].quantiles).toEqualTypeOf<
  Record<0.99, number | null>
>();
// @ts-expect-error There is no such label.
await runtime.summarize("latency", { groupBy: ["host"] });
const [meters] = await runtime.summarize("meter");
expectTypeOf([meters.rate, meters.weightedMean]).toEqualTypeOf<(number | null)[]>();
expectTypeOf(meters).not.toHaveProperty("slope");
await runtime.select("meter", { orderBy: "slope", having: { weight: { min: 1 } } });
// @ts-expect-error Bars are not pooled.
await runtime.summarize("bars");
// @ts-expect-error A label is missing.
handle.client("latency", { route: "/" });

// Code for any runtime takes this one, and needs to know of no labels.
const untyped: Runtime = runtime;
untyped.client("latency", labels);
await untyped.summarize("latency", { groupBy: ["region"] });
export function clientOf<D extends Definitions>(
  of: Runtime<D>,
  name: keyof D & string,
  key?: string,
) {
  return of.client(name, key);
}

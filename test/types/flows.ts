// Compiled, never run. Each expected error fails the compilation if it is not there.
import {
  actor,
  alert,
  type AlertStatus,
  type Bucket,
  buckets,
  defineSeries,
  history,
  rolling,
  type RollingStats,
  start,
  vela,
} from "velarium";
import { connect } from "velarium/cluster";
import { expectTypeOf } from "vitest";

interface Trade {
  price: number;
  size: number;
}

const series = defineSeries(import.meta.url, {
  trades: vela({ trade: { limit: 20, compareBy: (t: Trade) => t.price, threshold: 1 } }),
  minute: rolling({
    duration: "1m",
    weighted: true,
    from: { series: "trades", value: (t: Trade) => t.price, weight: (t: Trade) => t.size },
  }),
  seconds: buckets({ every: "1s", keep: 300, weighted: true, from: "minute" }),
  days: buckets({ every: "1d", timeZone: "America/New_York", keep: 30, from: "seconds" }),
  closes: rolling({ size: 9, from: { series: "days", value: (bar: Bucket) => bar.close } }),
  rising: alert({ from: "days", when: (bar: Bucket) => bar.close > bar.open }),

  latency: rolling({ duration: "5m", quantiles: [0.99] }),
  p99: history({
    size: 360,
    from: { series: "latency", every: "10s", value: (s: RollingStats) => s.quantiles[0.99] },
  }),
  slow: alert({
    from: "latency",
    when: (s: RollingStats) => (s.quantiles[0.99] ?? 0) > 0.5,
    for: "30s",
  }),
  typed: alert({ from: "latency", when: (s: RollingStats<0.99>) => s.quantiles[0.99] === null }),
  silent: alert({ from: "latency", silentFor: "1m" }),

  // A sample is always a window's statistics, so these need no annotation.
  counts: history({ size: 9, from: { series: "latency", every: 10, value: (s) => s.count } }),
  means: rolling({ size: 9, from: { series: "latency", every: 10, value: (s) => s.mean } }),
  peaks: buckets({
    every: 60,
    keep: 9,
    from: { series: "latency", every: 10, value: (s) => s.max },
  }),
  busy: alert({
    from: { series: "latency", every: 10 },
    when: (s) => s.count > 9,
    until: (s) => s.count < 5,
  }),
  total: actor({
    init: () => 0,
    commands: { note: (total, count: number) => total + count },
    queries: { twice: (total) => 2 * total },
    publish: (total) => total,
    from: { series: "latency", every: 10, value: (s) => s.count, command: "note" },
  }),
});
const runtime = await start(series);

// types.long.test.ts compares what an editor shows for each of these.
export const hovered = {
  minute: runtime.client("minute"),
  closes: runtime.client("closes"),
  days: runtime.client("days"),
  p99: runtime.client("p99"),
  slow: runtime.client("slow"),
  definition: alert({ from: "latency", silentFor: "1m" }),
};

expectTypeOf(hovered.minute.stats().weightedMean).toEqualTypeOf<number | null>();
expectTypeOf(runtime.client("seconds").recent()[0].weight).toEqualTypeOf<number>();
expectTypeOf(hovered.p99.recent()[0].value).toEqualTypeOf<number>();
expectTypeOf(runtime.client("counts").recent()[0].value).toEqualTypeOf<number>();
expectTypeOf(runtime.client("total").latest()).toEqualTypeOf<number | undefined>();
expectTypeOf(await runtime.client("total").twice()).toEqualTypeOf<number>();
expectTypeOf(hovered.slow.latest()).toEqualTypeOf<AlertStatus>();
await Promise.all([hovered.days.closeBars(), hovered.minute.clear()]);
runtime.on("alert", ({ state }) => expectTypeOf(state).toEqualTypeOf<"firing" | "resolved">());
runtime.on("idle", ({ key }) => expectTypeOf(key).toEqualTypeOf<string>());

const handle = await connect(series, { redis: "redis://127.0.0.1", namespace: "a" });
expectTypeOf(await handle.client("slow").latest()).toEqualTypeOf<AlertStatus>();

// @ts-expect-error A follower takes no writes.
hovered.minute.push(1);
// @ts-expect-error Nor awaited ones.
await hovered.days.add(1);
// @ts-expect-error Nor many at once.
hovered.closes.pushMany([1]);
// @ts-expect-error Nor replacements.
await hovered.p99.replaceAt(0, 1);
// @ts-expect-error Nor commands.
await runtime.client("total").note(1);
// @ts-expect-error Nor in a cluster.
handle.client("minute").push(1);

const source = rolling({ size: 1 });
// @ts-expect-error There is no such source.
defineSeries(import.meta.url, { source, copy: rolling({ size: 1, from: "sauce" }) });
// @ts-expect-error Nor in the long form.
defineSeries(import.meta.url, { source, log: history({ size: 1, from: { series: "sauce" } }) });
// @ts-expect-error Nor with bindings.
defineSeries(import.meta.url, () => ({ source, quiet: alert({ from: "sauce", silentFor: 1 }) }));
// @ts-expect-error Nor without a module.
await start({ source, bars: buckets({ every: 1, keep: 1, from: "sauce" }) });
await start({ source, bars: buckets({ every: 1, keep: 1, from: "source" }) });

// @ts-expect-error A window takes numbers.
rolling({ size: 1, from: { series: "source", value: String } });
// @ts-expect-error A sample has no such field.
history({ size: 1, from: { series: "source", every: 1, value: (s) => s.median } });
// @ts-expect-error An alert needs a source.
alert({ when: () => true });
// @ts-expect-error An alert is of one sort or the other.
alert({ from: "source", silentFor: 1, when: () => true });

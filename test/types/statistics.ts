// Compiled, never run. Each expected error fails the compilation if it is not there.
import { buckets, defineSeries, history, rolling, start, vela } from "velarium";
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
  days: buckets({
    every: "1d",
    timeZone: "America/New_York",
    keep: 30,
    weighted: true,
    from: "seconds",
  }),
  months: buckets({ every: "1mo", keep: 1, fill: true, bounds: [0, 1], compute: ["increase"] }),
  spelled: buckets({ every: "1 month", keep: 1, weighted: true }),
  plain: rolling({ duration: "1m", duplicates: "last" }),
  plainBars: buckets({ every: "2 weeks", keep: 1 }),
  counter: rolling({
    duration: "1m",
    quantiles: [0.5],
    weighted: true,
    compute: ["increase", "slope"],
  }),
  log: history<Trade>({ size: 1 }),
  volume: history({ size: 9, aggregate: { of: (t: Trade) => t.size, combine: (a, b) => a + b } }),
  share: history({
    duration: "1m",
    from: "plain",
    aggregate: {
      of: (value: number, time) => ({ high: Number(value > time), all: 1 }),
      combine: (a, b) => ({ high: a.high + b.high, all: a.all + b.all }),
      result: ({ high, all }) => `${high}/${all}`,
    },
  }),
  named: history<Trade, number>({
    size: 9,
    aggregate: { of: (t) => t.size, combine: (a, b) => a + b },
  }),
  onlyValue: history<Trade>({
    size: 9,
    aggregate: { of: (t) => t.size, combine: (a: number, b: number) => a + b },
  }),
});
const runtime = await start(series);
const handle = await connect(series, { redis: "redis://localhost", namespace: "types" });

expectTypeOf(runtime.client("minute").stats().weightedMean).toEqualTypeOf<number | null>();
expectTypeOf(runtime.client("days").recent()[0].weight).toEqualTypeOf<number>();
expectTypeOf(runtime.client("counter").stats().increase).toEqualTypeOf<number>();
expectTypeOf(runtime.client("counter").stats().slope).toEqualTypeOf<number | null>();
expectTypeOf((await runtime.client("months").values())[0].increase).toEqualTypeOf<number | null>();
expectTypeOf((await handle.client("counter").stats()).weight).toEqualTypeOf<number>();
expectTypeOf((await handle.client("days").current())?.weight).toEqualTypeOf<number | undefined>();
runtime.client("counter").push(1, undefined, 2);
runtime.client("spelled").pushMany([1], undefined, [2]);
await handle.client("counter").add(1, 0, 2);

// @ts-expect-error It was not asked for.
export const rate: unknown = runtime.client("counter").stats().rate;
// @ts-expect-error It was not asked for.
export const weight: unknown = runtime.client("plain").stats().weight;
// @ts-expect-error It was not asked for.
export const volume: unknown = runtime.client("months").current()?.weight;
// @ts-expect-error It was not asked for.
export const increase: unknown = runtime.client("plainBars").current()?.increase;
// @ts-expect-error The series is not weighted.
runtime.client("plain").push(1, 0, 2);
// @ts-expect-error The series is not weighted.
runtime.client("months").push(1, 0, 2);
// @ts-expect-error Bars have no slope.
buckets({ every: 1, keep: 1, compute: ["slope"] });
// @ts-expect-error There is no such policy.
history({ duration: 1, duplicates: "mean" });

expectTypeOf(runtime.client("volume").aggregate()).toEqualTypeOf<number | undefined>();
expectTypeOf(runtime.client("named").aggregate()).toEqualTypeOf<number | undefined>();
expectTypeOf(runtime.client("share").aggregate()).toEqualTypeOf<string | undefined>();
expectTypeOf(handle.client("volume").aggregate()).toEqualTypeOf<Promise<number | undefined>>();
expectTypeOf(runtime.client("volume").latest()?.value).toEqualTypeOf<Trade | undefined>();
runtime.client("onlyValue").aggregate();
// @ts-expect-error It has no aggregate.
runtime.client("log").aggregate();
// @ts-expect-error Parts must fit together.
history({ size: 1, aggregate: { of: (value: number) => value, combine: () => "text" } });

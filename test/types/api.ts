// Compiled, never run. Each expected error fails the compilation if it is not there.
import {
  actor,
  defineSeries,
  type Point,
  type RuntimeOf,
  rolling,
  start,
  type WriteResult,
} from "velarium";
import { expectTypeOf } from "vitest";

const series = defineSeries(import.meta.url, {
  price: rolling({ duration: "1m", quantiles: [0.5, 0.99] }),
  volume: actor({
    init: () => 0,
    commands: { add: (total, size: number) => total + size, reset: () => 0 },
    queries: { above: (total, level: number) => total > level },
    publish: (total) => ({ total }),
  }),
});
const runtime = await start(series, { workers: 2 });
await start(series);
expectTypeOf(runtime).toEqualTypeOf<RuntimeOf<typeof series>>();

const price = runtime.client("price", "EURUSD");
expectTypeOf(price.push(1, new Date())).toEqualTypeOf<boolean>();
expectTypeOf(price.add(1)).toEqualTypeOf<Promise<WriteResult>>();
expectTypeOf(price.latest()).toEqualTypeOf<Point | undefined>();
expectTypeOf(price.stats().quantiles[0.99]).toEqualTypeOf<number | null>();
// @ts-expect-error -- no such series
runtime.client("prize");
// @ts-expect-error -- no such series
runtime.keys("prize");
// @ts-expect-error -- a method of another kind
price.put("bid", 1);
// @ts-expect-error -- text is no number
price.push("1.5");
// @ts-expect-error -- that quantile is not declared
console.log(price.stats().quantiles[0.9]);

const volume = runtime.client("volume");
expectTypeOf(volume.add(1)).toEqualTypeOf<Promise<void>>();
expectTypeOf(volume.send.reset()).toEqualTypeOf<boolean>();
expectTypeOf(volume.above(1)).toEqualTypeOf<Promise<boolean>>();
expectTypeOf(volume.above(1, { signal: AbortSignal.abort() })).toEqualTypeOf<Promise<boolean>>();
expectTypeOf(volume.latest()).toEqualTypeOf<{ total: number } | undefined>();
// @ts-expect-error -- a wrong argument
await volume.add("1");
// @ts-expect-error -- a missing argument
volume.send.add();
// @ts-expect-error -- a query is no command
volume.send.above(1);
// @ts-expect-error -- no such command
await volume.subtract(1);
// @ts-expect-error -- a command must return the state
actor({ init: () => 0, commands: { add: (total) => String(total) } });

const tally = actor({
  init: (key) => ({ key, seen: new Map<string, number>() }),
  commands: {
    see: (state, word: string, times?: number) => ({
      ...state,
      seen: state.seen.set(word, times ?? 1),
    }),
  },
});
const bound = defineSeries(import.meta.url, (bindings: { size: number }) => ({
  price: rolling({ size: bindings.size }),
  tally,
}));
const boundRuntime = await start(bound, { bindings: { size: 3 } });
expectTypeOf(boundRuntime).toEqualTypeOf<RuntimeOf<typeof bound>>();
await boundRuntime.client("tally").see("word");
expectTypeOf(boundRuntime.client("tally").latest()).toEqualTypeOf<undefined>();
// @ts-expect-error -- bindings are required
await start(bound);
// @ts-expect-error -- a wrong binding
await start(bound, { bindings: { size: "3" } });

const inline = await start({ price: rolling({ size: 1 }) });
inline.client("price").push(1);
// @ts-expect-error -- no such series
inline.client("volume");
// @ts-expect-error -- no such option
await start({ price: rolling({ size: 1 }) }, { worker: 1 });
// @ts-expect-error -- no such option
rolling({ sise: 1 });

runtime.on("bucket", ({ bucket }) => expectTypeOf(bucket.open).toEqualTypeOf<number>());
// @ts-expect-error -- no such event
runtime.on("crashed", () => undefined);

// Workers import this module, so it only declares. Each series has one actor for each symbol.
import { buckets, defineSeries, rolling, type RuntimeOf, vela } from "velarium";

export interface Quote {
  bid: number;
  ask: number;
}

export const midOf = ({ bid, ask }: Quote): number => (bid + ask) / 2;

const series = defineSeries(import.meta.url, {
  quotes: vela({
    quote: {
      limit: 20,
      validator: ({ bid, ask }: Quote) => bid > 0 && bid < ask,
      // Rejects a mid price more than 1% outside the range of the last 20.
      compareBy: midOf,
      threshold: 1,
    },
  }),
  minute: rolling({ duration: "1m", quantiles: [0.05, 0.95] }),
  bars: buckets({ every: "1s", keep: 60 }),
});

export default series;

export type Market = RuntimeOf<typeof series>;

// Workers import this module, so it only declares. Each series has one actor for each symbol.
import {
  alert,
  buckets,
  defineSeries,
  rolling,
  type RollingStats,
  type RuntimeOf,
  vela,
} from "velarium";

export interface Quote {
  bid: number;
  ask: number;
  size: number;
}

const midOf = ({ bid, ask }: Quote): number => (bid + ask) / 2;

/** How many standard deviations the last price is from the mean, once there are enough prices. */
function distanceOf({ count, last, mean, stddev }: RollingStats): number {
  return count >= 100 && last && mean && stddev ? Math.abs(last.value - mean) / stddev : 0;
}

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
  // Each quote that gets in flows on to all of these, in the worker.
  minute: rolling({
    duration: "1m",
    quantiles: [0.05, 0.95],
    weighted: true,
    from: { series: "quotes", value: midOf, weight: ({ size }: Quote) => size },
  }),
  bars: buckets({ every: "1s", keep: 60, weighted: true, from: "minute" }),
  breakout: alert({
    from: "minute",
    when: (stats: RollingStats) => distanceOf(stats) > 2,
    until: (stats: RollingStats) => distanceOf(stats) < 1.5,
    keepFiringFor: "3s",
  }),
});

export default series;

export type Market = RuntimeOf<typeof series>;

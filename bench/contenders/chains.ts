/** The series module of the flows' rows: their functions have to be loaded by the worker. */
import { alert, buckets, defineSeries, rolling, type RollingStats, vela } from "velarium";

export interface Quote {
  bid: number;
  ask: number;
}

export const midOf = ({ bid, ask }: Quote): number => (bid + ask) / 2;

const WINDOW = 1000;
const quotes = vela({
  quote: {
    limit: 20,
    validator: ({ bid, ask }: Quote) => bid < ask,
    compareBy: midOf,
    threshold: 5,
  },
});

export default defineSeries(import.meta.url, {
  lone: rolling({ size: WINDOW }),

  source: rolling({ size: WINDOW }),
  first: rolling({ size: WINDOW, from: "source" }),
  second: rolling({ size: WINDOW, from: "source" }),

  watched: rolling({ size: WINDOW }),
  outlier: alert({
    from: "watched",
    when: ({ last, mean, stddev }: RollingStats) =>
      Math.abs((last?.value ?? 0) - (mean ?? 0)) > 3 * (stddev ?? 0),
  }),

  quotes,
  minute: rolling({ duration: "1m", from: { series: "quotes", value: midOf } }),
  seconds: buckets({ every: "1s", keep: 60, from: "minute" }),
  minutes: buckets({ every: "1m", keep: 60, from: "seconds" }),

  quotesApart: quotes,
  minuteApart: rolling({ duration: "1m" }),
  secondsApart: buckets({ every: "1s", keep: 60 }),
  minutesApart: buckets({ every: "1m", keep: 60 }),

  sensor: rolling({ size: 1 }),
  silent: alert({ from: "sensor", silentFor: "10m" }),
});

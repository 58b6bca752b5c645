import { exactFigures } from "../aggregates/twin.js";

/** The slow, obvious twin of a buckets actor under the event clock, for [time, value] arrivals. */
export function barsOf(arrivals, { every, grace = 0, offset = 0 }) {
  const periods = new Map();
  let clock = -Infinity;
  let late = 0;
  for (const [time, value] of arrivals) {
    const start = Math.floor((time - offset) / every) * every + offset;
    clock = Math.max(clock, time);
    if (start + every + grace <= clock) late++;
    else periods.set(start, [...(periods.get(start) ?? []), [time, value]]);
  }
  const bars = [...periods]
    .sort(([a], [b]) => a - b)
    .map(([start, points]) => {
      const values = points.sort(([a], [b]) => a - b).map(([, value]) => value);
      const { count, sum, min: low, max: high } = exactFigures(values);
      return {
        start,
        end: start + every,
        open: values[0],
        high,
        low,
        close: values.at(-1),
        count,
        sum,
      };
    });
  return {
    late,
    closed: bars.filter(({ end }) => end + grace <= clock),
    current: bars.at(-1),
  };
}

/** Arrivals in whole units from before 0 on, with ties, gaps and delays of up to `delay`. */
export function arrivalsOf(random, nextValue, length, delay) {
  let clock = -50;
  return Array.from({ length }, () => {
    clock += Math.floor(random() * (random() < 0.02 ? 100 : 3));
    return [clock - (random() < 0.3 ? Math.floor(random() * delay) : 0), nextValue()];
  });
}

/** A bar without its mean, which the twin does not round in the same way. */
export function withoutMean({ start, end, open, high, low, close, count, sum }) {
  return { start, end, open, high, low, close, count, sum };
}

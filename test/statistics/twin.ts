/** The figures of `weighted` and `compute` from their definitions, in exact rational arithmetic. */
import { nearest, toUnits } from "../aggregates/twin.js";

const UNIT = 1n << 1074n;
const total = (terms) => terms.reduce((sum, term) => sum + term, 0n);
const ratio = (numerator, denominator) =>
  denominator === 0n ? null : nearest(numerator, denominator);

export const COMPUTED = ["increase", "rate", "timeWeightedMean", "slope"] as const;

/** `points` are ordered by time, `earlier` is the one before them, and the mean runs `from`, `until`. */
export function exactStatistics(points, earlier, from, until) {
  const exact = ({ time, value, weight = 1 }) => ({
    t: toUnits(time),
    v: toUnits(value),
    w: toUnits(weight),
  });
  const own = points.map(exact);
  const chain = earlier ? [exact(earlier), ...own] : own;
  const steps = chain.slice(1).map(({ v }, at) => (v < chain[at].v ? v : v - chain[at].v));
  const start = toUnits(earlier ? Math.max(from, earlier.time) : (points[0]?.time ?? until));
  const end = toUnits(until);
  const area = total(
    chain.map(({ t, v }, at) => v * ((chain[at + 1]?.t ?? end) - (t > start ? t : start))),
  );
  const weight = total(own.map(({ w }) => w));
  const n = BigInt(own.length);
  const [times, values] = [total(own.map(({ t }) => t)), total(own.map(({ v }) => v))];
  return {
    weight: nearest(weight),
    weightedMean: ratio(total(own.map(({ v, w }) => v * w)), weight),
    increase: nearest(total(steps)),
    rate: own.length === 0 ? null : ratio(1000n * total(steps) * UNIT, chain.at(-1).t - chain[0].t),
    timeWeightedMean:
      chain.length === 0 ? null : (ratio(area, end - start) ?? nearest(chain.at(-1).v)),
    slope: ratio(
      1000n * UNIT * total(own.map(({ t, v }) => (n * t - times) * (n * v - values))),
      total(own.map(({ t }) => (n * t - times) ** 2n)),
    ),
  };
}

export function pick(object, names) {
  return Object.fromEntries(names.map((name) => [name, object[name]]));
}

export function figureNames({ weighted, compute = [] }) {
  return [...(weighted ? ["weight", "weightedMean"] : []), ...compute];
}

/** A window under the event clock, which remembers everything. */
export class WindowTwin {
  arrivals = [];
  recent = [];
  now = -Infinity;

  constructor(private readonly options) {}

  get points() {
    const { size = Infinity, duration } = this.options;
    const last = this.arrivals.slice(Math.max(0, this.arrivals.length - size));
    if (!duration) return last;
    return last.filter(({ time }) => time > this.now - duration).sort((a, b) => a.time - b.time);
  }

  /** Gives the reason of a rejection. */
  push(value, time, weight = 1) {
    const { duration, duplicates = "keep" } = this.options;
    if (time <= this.now - duration) return "late";
    const held =
      duplicates !== "keep" &&
      time <= this.now &&
      this.points.findLast((point) => point.time === time);
    if (held && duplicates === "first") return "duplicate";
    if (held && duplicates === "sum") {
      [value, weight] = [held.value + value, held.weight + weight];
      if (!Number.isFinite(value) || !Number.isFinite(weight)) return "not-finite";
    }
    const loses = held && { min: value >= held.value, max: value <= held.value }[duplicates];
    if (!held) this.arrivals.push({ time, value, weight });
    else if (!loses) Object.assign(held, { value, weight });
    const others = this.recent.filter((point) => point !== held);
    this.recent = [held || this.arrivals.at(-1), ...others].slice(0, 16);
    this.now = Math.max(this.now, time);
    return undefined;
  }

  figures() {
    const { points, now, options } = this;
    const held = new Set(points);
    const latest = this.arrivals
      .filter((point) => !held.has(point))
      .sort((a, b) => a.time - b.time)
      .at(-1);
    const earlier = latest?.time > points[0]?.time ? undefined : latest;
    return pick(
      exactStatistics(points, earlier, now - (options.duration ?? 0), now),
      figureNames(options),
    );
  }
}

/**
 * The input of every contender: seeded, made before the clock starts, and endless because it laps.
 * A round is one point for each series, and its number is the point's time. The feed also knows,
 * by plain recomputation, what each window must hold after the rounds that it has given out.
 */
import { checkResult } from "./check.js";
import { quantile } from "./statistics.js";
import type { Result } from "./suite.js";

export type Shape = "walk" | "rising" | "falling" | "constant" | "zero-sum";

export interface Load {
  series: number;
  window: number;
  shape: Shape;
  /** Whether 1% of points are up to 100 places late. */
  late: boolean;
}

const STANDARD: Load = { series: 100, window: 1000, shape: "walk", late: false };
const MAX_LATENESS = 100;

/** Numbers in (0, 1) from a Lehmer generator. */
export function seededRandom(seed = 20_240_229): () => number {
  const state = Float64Array.of(seed);
  return () => {
    const product = state[0] * 48_271;
    state[0] = product - Math.floor(product / 0x7fffffff) * 0x7fffffff;
    return state[0] / 0x7fffffff;
  };
}

/** The numbers from 0 to `count - 1`, in a seeded random order. */
export function shuffled(count: number): Int32Array {
  const random = seededRandom();
  const numbers = new Int32Array(count);
  for (let next = 0; next < count; next++) {
    const place = Math.floor(random() * (next + 1));
    numbers[next] = numbers[place];
    numbers[place] = next;
  }
  return numbers;
}

/** A plain sum of values that cancel would leave only its own rounding errors. */
function compensatedSum(values: number[]): number {
  let sum = 0;
  let lost = 0;
  for (const value of values) {
    const next = sum + value;
    lost += Math.abs(sum) >= Math.abs(value) ? sum - next + value : value - next + sum;
    sum = next;
  }
  return sum + lost;
}

/** The statistics of some values, computed the slow and obvious way. */
export function recompute(values: number[]): Result {
  const count = values.length;
  const min = values.reduce((least, value) => Math.min(least, value));
  const max = values.reduce((most, value) => Math.max(most, value));
  // Clamped, so that a constant input has a variance of exactly 0.
  const mean = Math.min(max, Math.max(min, compensatedSum(values) / count));
  return {
    count,
    mean,
    variance: values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / (count - 1),
    min,
    max,
  };
}

export class Feed {
  readonly series: number;
  readonly window: number;
  readonly keys: string[];
  /** Rounds in a lap. */
  readonly lap: number;
  /** One lap, round after round. */
  readonly values: Float64Array;
  /** How late each of `values` is. */
  readonly lateness: Uint8Array;
  /** Rounds given out so far. */
  rounds = 0;
  /** Added in each lap, so that a rising input never falls. */
  private readonly climb: number;

  constructor(load: Partial<Load> = {}) {
    const { series, window, shape, late } = { ...STANDARD, ...load };
    this.series = series;
    this.window = window;
    this.keys = Array.from({ length: series }, (_, index) => `key-${index}`);
    this.lap = Math.ceil(Math.max(1.1 * window, 1e6 / series));
    this.values = new Float64Array(this.lap * series);
    this.lateness = new Uint8Array(late ? this.values.length : 0);
    this.climb = shape === "rising" ? this.lap : shape === "falling" ? -this.lap : 0;
    this.record(shape);
  }

  private record(shape: Shape): void {
    const { values, lateness, series } = this;
    const random = seededRandom();
    for (let at = 0; at < values.length; at++) {
      const before = at < series ? 100 + random() : values[at - series];
      if (shape === "walk") values[at] = before + 0.1 * (random() - 0.5);
      else if (shape === "rising") values[at] = before + random();
      else if (shape === "falling") values[at] = before - random();
      else if (shape === "constant") values[at] = before;
      else values[at] = Math.floor(at / series) % 2 === 1 ? -before : 100 * random();
    }
    if (shape === "walk") this.closeWalks();
    for (let at = MAX_LATENESS * series; at < lateness.length; at++) {
      if (random() < 0.01) lateness[at] = Math.ceil(MAX_LATENESS * random());
    }
  }

  /** Tilts each walk to end where it began: a jump between laps would trip a threshold. */
  private closeWalks(): void {
    const { values, series: count, lap } = this;
    const slopes = values.slice(-count).map((last, series) => (last - values[series]) / lap);
    for (let round = 0, at = 0; round < lap; round++) {
      for (let series = 0; series < count; series++) values[at++] -= slopes[series] * round;
    }
  }

  /** Where a round starts in `values`. */
  offset(round: number): number {
    return (round % this.lap) * this.series;
  }

  /** What to add to a round's `values`. It is 0 unless they rise or fall. */
  lift(round: number): number {
    return this.climb * Math.floor(round / this.lap);
  }

  value(series: number, round: number): number {
    return this.values[this.offset(round) + series] + this.lift(round);
  }

  /** Hands the next rounds to `take`, point by point. */
  play(rounds: number, take: (series: number, value: number, time: number) => void): void {
    const { values, series: count } = this;
    for (const end = this.rounds + rounds; this.rounds < end; this.rounds++) {
      const round = this.rounds;
      const offset = this.offset(round);
      const lift = this.lift(round);
      for (let series = 0; series < count; series++)
        take(series, values[offset + series] + lift, round);
    }
  }

  /** The values that a series' window must now hold. Late points need a timed window. */
  held(series: number): number[] {
    const timeOf = (round: number) => round - (this.lateness.at(this.offset(round) + series) ?? 0);
    const first = Math.max(0, this.rounds - this.window - MAX_LATENESS);
    const rounds = Array.from({ length: this.rounds - first }, (_, index) => first + index);
    const now = rounds.reduce((latest, round) => Math.max(latest, timeOf(round)), 0);
    return rounds
      .filter((round) => timeOf(round) > now - this.window)
      .map((round) => this.value(series, round));
  }

  /**
   * Holds a contender's first, middle and last window to the recomputation, which is the same for
   * all contenders. `accepted` is a lifetime count; `p50` and `p99` are quantiles.
   */
  async check(
    read: (series: number) => Reading | Promise<Reading>,
    fields: readonly string[] = FIELDS,
  ): Promise<void> {
    for (const series of new Set([0, this.series >> 1, this.series - 1])) {
      const held = this.held(series);
      const known: Result = { ...recompute(held), accepted: this.rounds };
      const expected = fields.map((name): [string, number] => [
        name,
        name.startsWith("p") ? quantile(held, Number(name.slice(1)) / 100) : known[name],
      ]);
      checkResult(this.keys[series], await read(series), Object.fromEntries(expected));
    }
  }
}

/** What a contender says of one window. */
export type Reading = Record<string, number | null>;

/** What a contender must get right, unless it computes less. */
export const FIELDS = ["accepted", "count", "mean", "variance", "min", "max"];

/** The figures of many windows' points together, bit for bit those of one window that held them all. */
import { ExactMoments } from "../../aggregates/exact-moments.js";
import { type Figure, type Figures, type Stretch, Sum } from "../../aggregates/figures.js";
import { summarizeEdges, Summary } from "../../aggregates/summary.js";
import { WideSum } from "../../aggregates/wide-sum.js";
import type { Pool } from "../kind.js";
import type { PooledStats } from "./types.js";

/** It passes between a cluster's nodes and handles. */
type Saved = [
  count: number,
  min: number,
  max: number,
  moments: Float64Array,
  extras?: SavedExtras | undefined,
];
type SavedExtras = [rates: number, overflow: number, sums: string[]];

const POOLED: readonly Figure[] = ["weight", "weightedMean", "increase", "rate"];

const summary = new Float64Array(Summary.QUANTILES);

export function savedMoments(moments: ExactMoments): Float64Array {
  const saved = new Float64Array(moments.normalize());
  moments.save(saved, 0);
  return saved;
}

/** The figures that `weighted` and `compute` add. Each counter has its own steps, so those are added up. */
class Extras {
  private readonly weight = new WideSum();
  private readonly weighted = new WideSum();
  private readonly increase = new WideSum();
  private readonly rate = new WideSum();
  /** How many windows have a rate, and the sum of those that are infinite. */
  private rates = 0;
  private overflow = 0;

  constructor(private readonly figures: readonly Figure[]) {}

  add(stretch: Stretch): void {
    if (stretch.hasWeights) {
      this.weight.addSum(stretch.sums[Sum.WEIGHT]);
      this.weighted.addSum(stretch.sums[Sum.WEIGHTED]);
    }
    if (stretch.hasResets) this.increase.addSum(stretch.increase());
    const rate = this.figures.includes("rate") ? stretch.figure("rate") : null;
    if (rate === null) return;
    this.rates++;
    if (Number.isFinite(rate)) this.rate.add(rate);
    else this.overflow += rate;
  }

  merge([rates, overflow, sums]: SavedExtras): void {
    this.rates += rates;
    this.overflow += overflow;
    this.sums.forEach((sum, at) => sum.addSum(new WideSum().parse(sums[at])));
  }

  save(): SavedExtras {
    return [this.rates, this.overflow, this.sums.map(String)];
  }

  describe(): Figures {
    const all: Figures = {
      weight: this.weight.value,
      weightedMean: this.weighted.over(this.weight),
      increase: this.increase.value,
      rate: this.rates === 0 ? null : this.rate.value + this.overflow,
    };
    return Object.fromEntries(this.figures.map((figure) => [figure, all[figure]]));
  }

  private get sums(): WideSum[] {
    return [this.weight, this.weighted, this.increase, this.rate];
  }
}

export class RollingPool implements Pool {
  readonly extras: Extras | undefined;
  private readonly moments = new ExactMoments();
  private count = 0;
  private min = Infinity;
  private max = -Infinity;

  constructor(figures: readonly Figure[]) {
    const pooled = figures.filter((figure) => POOLED.includes(figure));
    this.extras = pooled.length > 0 ? new Extras(pooled) : undefined;
  }

  /** The interleaved points in slots [from, to). */
  addPoints(points: Float64Array, from: number, to: number): void {
    let { min, max } = this;
    for (let at = from + 1; at < to; at += 2) {
      if (points[at] < min) min = points[at];
      if (points[at] > max) max = points[at];
    }
    this.min = min;
    this.max = max;
    this.count += (to - from) >> 1;
    this.moments.apply(points, from, to, 1);
  }

  merge([count, min, max, moments, extras]: Saved): void {
    if (extras) this.extras?.merge(extras);
    this.count += count;
    this.min = Math.min(this.min, min);
    this.max = Math.max(this.max, max);
    this.moments.absorb(moments, 0, moments.length);
  }

  save(): Saved {
    return [this.count, this.min, this.max, savedMoments(this.moments), this.extras?.save()];
  }

  figures(): PooledStats & Figures {
    return Object.assign(this.usualFigures(), this.extras?.describe());
  }

  private usualFigures(): PooledStats {
    const { count } = this;
    if (count === 0) {
      return { count, sum: 0, mean: null, min: null, max: null, variance: null, stddev: null };
    }
    this.moments.summarize(count, summary, 0);
    summarizeEdges(summary, 0, this.min, this.max);
    return {
      count,
      sum: summary[Summary.SUM],
      mean: summary[Summary.MEAN],
      min: summary[Summary.MIN],
      max: summary[Summary.MAX],
      variance: count > 1 ? summary[Summary.VARIANCE] : null,
      stddev: count > 1 ? summary[Summary.STDDEV] : null,
    };
  }
}

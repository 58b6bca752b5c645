/**
 * The figures that options add to a window or a bar, from exact sums over a stretch of points that
 * is ordered by time. Some terms belong to a point and some to a pair of neighbours, so a stretch
 * can grow, shrink, take a point in its middle or be joined to another in O(1).
 */
import { WideSum } from "./wide-sum.js";

export const Sum = {
  /** Of points: w, and w × v. */
  WEIGHT: 0,
  WEIGHTED: 1,
  /** Of pairs: the earlier value if the later is lower. The steps add up to last - first + this. */
  RESETS: 2,
  /** Of pairs: the earlier value × the time between them. */
  AREA: 3,
  /** Of points: t, t², v, and t × v. */
  TIME: 4,
  TIME_SQUARED: 5,
  VALUE: 6,
  TIME_VALUE: 7,
} as const;

const { WEIGHT, WEIGHTED, RESETS, AREA, TIME, TIME_SQUARED, VALUE, TIME_VALUE } = Sum;

/** Each figure, and the sums that it needs. */
export const FIGURES = {
  weight: [WEIGHT],
  weightedMean: [WEIGHT, WEIGHTED],
  increase: [RESETS],
  rate: [RESETS],
  timeWeightedMean: [AREA],
  slope: [TIME, TIME_SQUARED, VALUE, TIME_VALUE],
} as const;

export type Figure = keyof typeof FIGURES;
export type Figures = Partial<Record<Figure, number | null>>;

const MS_PER_SECOND = 1000;
const dividend = new WideSum();
const divisor = new WideSum();
const scaled = new WideSum();

export function sumsFor(figures: readonly Figure[]): number[] {
  return [...new Set(figures.flatMap((figure) => FIGURES[figure]))].sort();
}

/** A stretch of points: its sums and its ends. One instance serves one window or bar after another. */
export class Stretch {
  /** By `Sum`. Only those of its figures are kept up. */
  readonly sums = Object.values(Sum).map(() => new WideSum());
  readonly used: readonly number[];
  readonly hasWeights: boolean;
  readonly hasResets: boolean;
  readonly hasArea: boolean;
  readonly hasSlope: boolean;

  count = 0;
  firstTime = NaN;
  firstValue = NaN;
  lastTime = NaN;
  lastValue = NaN;
  /** The point before the first. Its time is -Infinity if there is none. */
  earlierTime = -Infinity;
  earlierValue = NaN;
  /** The span of the time-weighted mean, as far as there are values for it. */
  from = NaN;
  until = NaN;

  constructor(readonly figures: readonly Figure[]) {
    const used = (this.used = sumsFor(figures));
    this.hasWeights = used.includes(WEIGHT);
    this.hasResets = used.includes(RESETS);
    this.hasArea = used.includes(AREA);
    this.hasSlope = used.includes(TIME);
  }

  clear(): void {
    for (const sum of this.used) this.sums[sum].clear();
  }

  /** No points, and none before them. */
  empty(): void {
    this.clear();
    this.count = 0;
    this.earlierTime = -Infinity;
  }

  /** Adds (`sign` 1) or removes (-1) the terms of one point. */
  point(time: number, value: number, weight: number, sign: number): void {
    const { sums } = this;
    if (this.hasWeights) {
      sums[WEIGHT].add(sign * weight);
      sums[WEIGHTED].addProduct(sign * weight, value);
    }
    if (this.hasSlope) this.trend(time, value, sign);
  }

  /** Those of them that the slope needs. */
  trend(time: number, value: number, sign: number): void {
    const { sums } = this;
    sums[TIME].add(sign * time);
    sums[TIME_SQUARED].addProduct(sign * time, time);
    sums[VALUE].add(sign * value);
    sums[TIME_VALUE].addProduct(sign * time, value);
  }

  /** Likewise those of two neighbours. */
  pair(time: number, value: number, nextTime: number, nextValue: number, sign: number): void {
    if (this.hasResets && nextValue < value) this.sums[RESETS].add(sign * value);
    if (this.hasArea) this.sums[AREA].addSpan(sign * value, time, nextTime);
  }

  /** Sets each of its figures in `target`. */
  describe<Target extends object>(target: Target): Target {
    for (const figure of this.figures) (target as Figures)[figure] = this.figure(figure);
    return target;
  }

  figure(figure: Figure): number | null {
    const { sums } = this;
    switch (figure) {
      case "weight":
        return sums[WEIGHT].value;
      case "weightedMean":
        return sums[WEIGHTED].over(sums[WEIGHT]);
      case "increase":
        return this.increase().value;
      case "rate":
        return this.rate();
      case "timeWeightedMean":
        return this.timeWeightedMean();
      case "slope":
        return this.slope();
    }
  }

  /** The exact increase, valid until the next figure of any stretch. */
  increase(): WideSum {
    if (this.count === 0) return dividend.clear();
    const { hasEarlier, earlierValue, firstValue } = this;
    dividend.copy(this.sums[RESETS]).add(this.lastValue);
    if (!hasEarlier) dividend.add(-firstValue);
    else if (firstValue >= earlierValue) dividend.add(-earlierValue);
    return dividend;
  }

  /** A point that left out of turn, or before the clock stepped back, may be later than the first. */
  private get hasEarlier(): boolean {
    return this.earlierTime > -Infinity && (this.count === 0 || this.earlierTime <= this.firstTime);
  }

  private rate(): number | null {
    if (this.count === 0) return null;
    divisor.clear().addSpan(1, this.hasEarlier ? this.earlierTime : this.firstTime, this.lastTime);
    return this.perSecond(this.increase());
  }

  private timeWeightedMean(): number | null {
    const { hasEarlier, firstTime, lastTime, lastValue } = this;
    if (this.count === 0) return hasEarlier ? this.earlierValue + 0 : null;
    const from = hasEarlier
      ? Math.min(firstTime, Math.max(this.from, this.earlierTime))
      : firstTime;
    const until = Math.max(this.until, lastTime);
    dividend.copy(this.sums[AREA]).addSpan(lastValue, lastTime, until);
    if (hasEarlier) dividend.addSpan(this.earlierValue, from, firstTime);
    divisor.clear().addSpan(1, from, until);
    return dividend.over(divisor) ?? lastValue + 0;
  }

  /** (n × Σtv - Σt × Σv) / (n × Σt² - (Σt)²) */
  private slope(): number | null {
    const { sums, count } = this;
    dividend.clear().addSum(sums[TIME_VALUE], count);
    dividend.subtractProduct(sums[TIME], sums[VALUE]);
    divisor.clear().addSum(sums[TIME_SQUARED], count);
    divisor.subtractProduct(sums[TIME], sums[TIME]);
    return this.perSecond(dividend);
  }

  private perSecond(amount: WideSum): number | null {
    amount.normalize();
    scaled.clear().addSum(amount, MS_PER_SECOND);
    return scaled.over(divisor);
  }
}

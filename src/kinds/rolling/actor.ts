/** A rolling window in its worker: decides which points get in. */
import { withinBand } from "../../aggregates/band.js";
import { firstAfter } from "../../aggregates/time-order.js";
import type {
  Actor,
  ActorContext,
  ImageWriter,
  Message,
  Outcome,
  PackedRejection,
  PointColumns,
  PointRun,
  ValueSink,
} from "../kind.js";
import { findHeld, mergeDuplicate } from "../duplicates.js";
import { type Passed, passedNumber } from "../flow.js";
import { RejectionLog } from "../rejections.js";
import { judgeWeight } from "../statistics-options.js";
import { adviseOnStreak, Streak } from "../threshold.js";
import { ActorClock, horizonOf, justAfter, rewindAdvice, shift } from "../time.js";
import type { RejectionReason } from "../types.js";
import { Burst } from "./burst.js";
import { Ewma } from "./ewma.js";
import { takeStretch } from "./figures.js";
import { type RollingLayout, RollingWord } from "./format.js";
import { RollingImage } from "./image.js";
import type { RollingRules } from "./options.js";
import type { StatsReader } from "./reader.js";
import { Sampler } from "./sampler.js";
import type { RollingStats } from "./types.js";
import type { RollingPool } from "./pool.js";
import { RollingWindow } from "./window.js";

const { ACCEPTED, REJECTED } = RollingWord;

export class RollingActor implements Actor {
  readonly takeRun?: (run: PointRun) => number;
  readonly takeColumns?: (columns: PointColumns, from: number) => number;
  private readonly window: RollingWindow;
  private readonly clock: ActorClock;
  private readonly ewma: Ewma | undefined;
  private readonly rejections: RejectionLog;
  private readonly streak: Streak;
  /** Comparing the option itself, a cloned string, would take a call for each point. */
  private readonly isUnique: boolean;
  private readonly image: RollingImage;
  private readonly sampler: Sampler | undefined;

  constructor(
    private readonly rules: RollingRules,
    private readonly layout: RollingLayout,
    private readonly row: ActorContext,
    private readonly reader: StatsReader,
  ) {
    this.window = new RollingWindow(rules, layout, row);
    this.sampler =
      layout.sampler < 0 ? undefined : new Sampler(layout.intervals, row, layout.sampler);
    this.clock = new ActorClock(rules, layout.clock, row);
    this.ewma = rules.ewma && new Ewma(rules.ewma, row, layout.ewma);
    this.rejections = new RejectionLog(row, RollingWord.REJECTIONS);
    this.isUnique = rules.duplicates !== "keep";
    this.streak = new Streak(row, layout.streak);
    const { window, clock, ewma, sampler, streak, rejections } = this;
    this.image = new RollingImage(rules, row, { window, clock, ewma, sampler, streak, rejections });
    if (!Burst.suits(rules)) return;
    const burst = new Burst(rules, layout, row);
    this.takeRun = (run) => burst.takeRun(run);
    this.takeColumns = (columns, from) => burst.takeColumns(columns, from);
  }

  create(): void {
    this.sampler?.restore([-Infinity, -Infinity]);
    this.begin();
  }

  private begin(): void {
    this.window.clear();
    this.clock.reset();
    this.ewma?.restore(NaN);
    this.streak.length = 0;
  }

  destroy(): void {
    this.window.clear();
    this.rejections.clear();
  }

  point(value: number, time: number, now: number, weight: number): PackedRejection | undefined {
    const { rules, window, clock } = this;
    if (rules.hasDuration && rules.wallClock) this.advance(now);
    const held = this.isUnique && time <= clock.greatest ? findHeld(window, this.row, time) : -1;
    const reason =
      (rules.weighted ? judgeWeight(weight) : undefined) ??
      this.judge(value, time, now, held, weight);
    if (reason) return this.reject(reason, value, time);
    if (rules.hasDuration && !rules.wallClock && time > clock.greatest) this.advance(time);
    if (held < 0) window.append(time, value, weight);
    else window.replace(held, ...this.merged(held, value, weight));
    if (this.ewma) this.weigh(this.ewma, value, time, now);
    clock.accept(time);
    this.streak.length = 0;
    this.sampler?.holdUntil(shift(time, rules.duration));
    this.row.outlet?.accept(value, time, rules.weighted ? weight : undefined);
    return undefined;
  }

  take({ value, time, now, weight = 1 }: Passed): Outcome {
    return this.point(passedNumber(value), time, now, weight);
  }

  view(): RollingStats {
    this.window.settle();
    return this.reader.statsOfWindow(this.row, this.window);
  }

  now(): number {
    return this.clock.greatest;
  }

  /** The only message is `clear`. */
  receive({ now }: Message): Outcome {
    // Pending points are yet to be counted.
    this.window.settle();
    this.begin();
    if (this.rules.wallClock) this.sampler?.empty(now);
    else this.create();
    return { result: undefined };
  }

  settle(): void {
    this.window.publish();
  }

  query(name: string, args: readonly unknown[]): unknown {
    const { window } = this;
    if (name === "errors") return this.rejections.newestFirst();
    if (name === "quantile") {
      if (window.count === 0) return null;
      if (window.startsRanking) this.row.open();
      return window.quantile(args[0] as number);
    }
    const [from, to] = args as [number, number];
    const [first, end] = window.slotsBetween(from, to);
    const selected = window.points.slice(first, end);
    let length = 0;
    for (let at = 0; at < selected.length; at += 2) {
      if (selected[at] < from || selected[at] > to) continue;
      selected[length++] = selected[at];
      selected[length++] = selected[at + 1];
    }
    return length === selected.length ? selected : selected.slice(0, length);
  }

  pool(pool: RollingPool, values: ValueSink | undefined): number {
    const { window } = this;
    const { stretch } = this.reader;
    window.addTo(pool);
    if (stretch) {
      takeStretch(stretch, this.row, this.layout.figures);
      pool.extras?.add(stretch);
    }
    values?.add(window.points, window.head, window.tail);
    return window.count;
  }

  deadline(): number {
    const { window, sampler } = this;
    if (sampler) window.settle();
    const expiry = shift(window.oldestTime, this.rules.duration);
    return sampler ? Math.min(expiry, justAfter(sampler.next)) : expiry;
  }

  advance(now: number): void {
    const { sampler } = this;
    if (sampler) this.sampleBefore(now, sampler);
    this.expire(now);
  }

  private sampleBefore(now: number, sampler: Sampler): void {
    for (let instant = sampler.next; instant < now; instant = sampler.next) {
      this.expire(instant);
      this.window.settle();
      for (const every of sampler.take(instant)) this.row.outlet?.sample(every, instant);
      // With a size too, a window may be empty before its greatest time has expired.
      if (this.window.count === 0) sampler.empty(instant);
    }
    sampler.reach(now);
  }

  private expire(now: number): void {
    const { window, rules } = this;
    window.horizon = horizonOf(now, rules.duration);
    // Under the event clock, points leave only as another comes, and followers look then.
    if (!this.layout.watched || !rules.wallClock || window.oldestTime > window.horizon) return;
    window.settle();
    this.row.outlet?.expired();
  }

  reach(): number {
    return this.clock.greatest;
  }

  rewind(now: number): void {
    const { window, row } = this;
    window.settle();
    const count = (firstAfter(window.points, window.head, window.tail, now) - window.head) >> 1;
    const points = window.points.slice(window.head, window.head + 2 * count);
    const arrivals = window.arrivals();
    arrivals?.copyWithin(count, -1);
    const weights = window.weights()?.slice(0, count);
    const earlier = window.figures?.earlier ?? [];
    const accepted = row.doubles[row.at + ACCEPTED];
    window.clear();
    window.load(points, 0, arrivals?.subarray(0, count + 1), weights);
    if (window.figures && earlier[0] <= now) window.figures.earlier = earlier;
    if (!window.orderly) window.replaceRecent(points);
    row.doubles[row.at + ACCEPTED] = accepted;
    this.clock.greatest = points.at(-2) ?? -Infinity;
    this.ewma?.restore(this.ewma.value);
    this.sampler?.restore([now, shift(this.clock.greatest, this.rules.duration)]);
  }

  save(): Uint8Array[] {
    return this.image.save();
  }

  changes(out: ImageWriter, anew: boolean): void {
    this.image.changes(out, anew);
  }

  restore(parts: readonly Uint8Array[]): void {
    this.image.restore(parts);
    if (this.rules.hasDuration && !this.rules.wallClock) this.advance(this.clock.greatest);
  }

  /** The value and the weight that the point in `slot` has after another for its time. */
  private merged(slot: number, value: number, weight: number): [value: number, weight: number] {
    const { duplicates, weighted } = this.rules;
    const held = this.window.points[slot + 1];
    const heldWeight = this.window.weightOf(slot);
    const merged = mergeDuplicate(duplicates, held, value);
    if (!weighted) return [merged, 1];
    if (duplicates === "sum") return [merged, heldWeight + weight];
    return [merged, duplicates !== "last" && merged === held ? heldWeight : weight];
  }

  /** `held` is the slot of the point that this one would replace, or -1. */
  private judge(
    value: number,
    time: number,
    now: number,
    held: number,
    weight: number,
  ): RejectionReason | undefined {
    const { rules, clock } = this;
    if (!Number.isFinite(value) || !Number.isFinite(time)) return "not-finite";
    if (rules.hasDuration) {
      const reason = clock.judge(time, now, rules.duration);
      if (reason) return reason;
    }
    if (value < rules.min || value > rules.max) return "out-of-bounds";
    if (held >= 0) {
      if (rules.duplicates === "first") return "duplicate";
      if (!this.merged(held, value, weight).every(Number.isFinite)) return "not-finite";
    }
    if (rules.threshold === undefined && this.window.count < rules.maxPoints) return undefined;
    const horizon = rules.hasDuration
      ? horizonOf(clock.nowWith(time, now), rules.duration)
      : -Infinity;
    const reason = this.judgeByContent(value, horizon);
    return reason === "full" && held >= 0 ? undefined : reason;
  }

  /**
   * The checks that need the window's content. A rejected point must not move the event clock, yet
   * one that would push out every point, or the oldest of a full window, has to get in: otherwise
   * the series would reject for ever.
   */
  private judgeByContent(value: number, horizon: number): RejectionReason | undefined {
    const { rules, window } = this;
    const { threshold, maxPoints } = rules;
    const isNear = threshold === undefined || this.isNearLast(value, threshold, horizon);
    if (isNear && window.count < maxPoints) return undefined;
    window.settle();
    if (window.count === 0 || this.clock.greatest <= horizon) return undefined;
    if (!isNear && this.streak.length + 1 < rules.acceptAfter) {
      const { min, max } = window.extremes();
      if (!withinBand(value, min, max, threshold)) return "threshold";
    }
    return window.count >= maxPoints && window.oldestTime > horizon ? "full" : undefined;
  }

  /** Up to 100%, the band of a window includes that of any one point in it. */
  private isNearLast(value: number, threshold: number, horizon: number): boolean {
    const { points, tail, count } = this.window;
    if (count === 0 || threshold > 100 || points[tail - 2] <= horizon) return false;
    return withinBand(value, points[tail - 1], points[tail - 1], threshold);
  }

  private weigh(ewma: Ewma, value: number, time: number, now: number): void {
    const { rules, clock } = this;
    if (!rules.hasDuration) {
      if (clock.greatest === -Infinity) clock.checkUnit(time);
      // Here times are only labels, so nothing but a stamp of the wall clock shows that it went back.
      if (rules.wallClock && time === now && clock.greatest > now + rules.maxSkew) {
        this.row.advise(...rewindAdvice(clock.greatest - now));
        clock.greatest = -Infinity;
      }
    }
    ewma.add(value, time - clock.greatest);
  }

  private reject(reason: RejectionReason, value: number, time: number): PackedRejection {
    const { row } = this;
    row.doubles[row.at + REJECTED]++;
    if (reason === "threshold") adviseOnStreak(row, ++this.streak.length, this.rules.acceptAfter);
    return this.rejections.add({ reason, value, time });
  }
}

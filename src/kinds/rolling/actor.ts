/**
 * A rolling window in its worker: decides which points get in, and keeps what the window does not.
 *
 * Image: head, rejections, points (time-value pairs, oldest first), arrival order. The head is
 * doubles: accepted, rejected, greatest time, EWMA, then the recent pairs, oldest first. Those are
 * left out if they are the last of the points.
 */
import type { ArrayStore, Stretch } from "../../aggregates/array-store.js";
import { withinBand } from "../../aggregates/band.js";
import { RollingWindow } from "../../aggregates/rolling-window.js";
import { bytesOf, doublesOf, NO_BYTES, pooledDoubles } from "../../memory/parts.js";
import type { Actor, Outcome, Refusal, Splice } from "../kind.js";
import { RejectionLog } from "../rejections.js";
import { whole } from "../splice.js";
import type { RejectionReason } from "../types.js";
import type { RollingRules } from "./options.js";
import { RecentPoints } from "./recent-points.js";
import { Slot, summaryOffset } from "./slot.js";

const HEAD_FIELDS = 4;

export class RollingActor implements Actor {
  private readonly window: RollingWindow;
  /** Undefined where the window itself ends with the recent points. */
  private readonly recent: RecentPoints | undefined;
  private greatestTime = -Infinity;
  private ewma = NaN;
  // -0 makes these fields doubles from the start, so that passing 2^31 changes no object's shape.
  private accepted = -0;
  private rejected = -0;
  private rejections: RejectionLog | undefined;
  private marked = false;

  constructor(
    private readonly rules: RollingRules,
    store: ArrayStore,
  ) {
    this.window = new RollingWindow(rules, store);
    this.recent =
      rules.timed || rules.size < rules.recent ? new RecentPoints(rules.recent) : undefined;
  }

  point(value: number, time: number, now: number): Refusal | undefined {
    const { rules, window } = this;
    if (rules.timed && rules.wallClock) this.advance(now);
    if (!Number.isFinite(value) || !Number.isFinite(time)) {
      return this.refuse("not-finite", value, time);
    }
    let horizon = -Infinity;
    if (rules.timed) {
      const clock = rules.wallClock ? now : this.greatestTime;
      if (time > clock + rules.maxSkew && clock !== -Infinity) {
        return this.refuse("future", value, time);
      }
      horizon = (rules.wallClock || clock > time ? clock : time) - rules.duration;
      if (time <= horizon) return this.refuse("late", value, time);
    }
    if (value < rules.min || value > rules.max) return this.refuse("out-of-bounds", value, time);
    if (
      (rules.threshold !== undefined && !this.isNearLast(value, rules.threshold, horizon)) ||
      window.bound >= rules.maxPoints
    ) {
      const reason = this.judgeByContent(value, horizon);
      if (reason) return this.refuse(reason, value, time);
    }

    window.horizon = horizon;
    window.append(time, value);
    if (rules.ewma) this.weigh(rules.ewma, value, time - this.greatestTime);
    if (time > this.greatestTime) this.greatestTime = time;
    this.recent?.add(time, value);
    this.accepted++;
    return undefined;
  }

  lendLane(): (Stretch & { end: number }) | undefined {
    const { rules, window } = this;
    const room = window.room();
    const fits = window.bound + ((room.end - room.start) >> 1) <= rules.maxPoints;
    return fits && rules.threshold === undefined ? room : undefined;
  }

  /** The rules of `point` again, for the points that pass them. */
  takeLane(count: number, now: number): number {
    const { window, recent } = this;
    const { timed, wallClock, maxSkew, duration, min, max, ewma } = this.rules;
    const { doubles, start } = window.room();
    let greatest = this.greatestTime;
    let at = start;
    for (const end = start + 2 * count; at < end; at += 2) {
      const time = doubles[at];
      const value = doubles[at + 1];
      // The product is 0 only if both are finite.
      if (!(value >= min && value <= max && 0 * value * time === 0)) break;
      if (timed) {
        const clock = wallClock ? now : greatest;
        if (time > clock + maxSkew) break;
        if (time <= (wallClock || clock > time ? clock : time) - duration) break;
      }
      if (ewma) this.weigh(ewma, value, time - greatest);
      if (time > greatest) greatest = time;
    }
    const taken = (at - start) >> 1;
    if (recent) {
      const first = Math.max(start, at - 2 * this.rules.recent);
      for (let pair = first; pair < at; pair += 2) recent.add(doubles[pair], doubles[pair + 1]);
    }
    if (timed && !wallClock) window.horizon = greatest - duration;
    window.extend(taken);
    this.greatestTime = greatest;
    this.accepted += taken;
    return taken;
  }

  /** The only message is `clear`. */
  receive(): Outcome {
    this.window.clear();
    this.window.horizon = -Infinity;
    this.recent?.clear();
    this.greatestTime = -Infinity;
    this.ewma = NaN;
    return { result: undefined };
  }

  query(name: string, args: readonly unknown[]): unknown {
    if (name === "errors") return this.rejections?.newestFirst() ?? [];
    if (name === "quantile") {
      this.window.settle();
      return this.window.count === 0 ? null : this.window.quantile(args[0] as number);
    }
    const [from, to] = args as [number, number];
    const points = this.window.points();
    const selected = new Float64Array(points.length);
    let length = 0;
    for (let at = 0; at < points.length; at += 2) {
      if (points[at] < from || points[at] > to) continue;
      selected[length++] = points[at];
      selected[length++] = points[at + 1];
    }
    return length === points.length ? selected : selected.slice(0, length);
  }

  publish(numbers: Float64Array, at: number): undefined {
    numbers[at + Slot.EWMA] = this.ewma;
    numbers[at + Slot.ACCEPTED] = this.accepted + 0;
    numbers[at + Slot.REJECTED] = this.rejected + 0;
    const source = this.recent ?? this.window;
    numbers[at + Slot.HELD] = source.copyLast(this.rules.recent, numbers, at + Slot.PAIRS);
    this.window.summarize(numbers, at + summaryOffset(this.rules));
    return undefined;
  }

  deadline(): number {
    this.window.settle();
    return this.window.count === 0 ? Infinity : this.window.oldestTime + this.rules.duration;
  }

  advance(now: number): void {
    const horizon = now - this.rules.duration;
    // When the wall clock steps back, what has expired must go first, or batching would matter.
    if (horizon < this.window.horizon) this.window.settle();
    this.window.horizon = horizon;
  }

  save(): Uint8Array[] {
    const { recent, window } = this;
    const head = pooledDoubles(HEAD_FIELDS + 2 * (recent?.held ?? 0));
    head[0] = this.accepted + 0;
    head[1] = this.rejected + 0;
    head[2] = this.greatestTime;
    head[3] = this.ewma;
    recent?.copyLast(recent.held, head, HEAD_FIELDS);
    const points = bytesOf(window.points());
    const arrivals = window.arrivals();
    return [
      bytesOf(head),
      this.rejections?.save() ?? NO_BYTES,
      points,
      arrivals ? bytesOf(arrivals) : NO_BYTES,
    ];
  }

  changes(): Splice[] {
    const [head, rejections, points, arrivals] = this.save();
    const { dropped, kept } = this.marked ? this.window.sinceMark() : { dropped: 0, kept: 0 };
    const tail = (part: Uint8Array, stride: number): Splice =>
      part.length === 0
        ? whole(part)
        : { drop: dropped * stride, keep: kept * stride, append: part.subarray(kept * stride) };
    this.window.mark();
    this.marked = true;
    return [
      whole(head),
      this.rejections?.change() ?? whole(rejections),
      tail(points, 16),
      tail(arrivals, 8),
    ];
  }

  restore([headBytes, rejections, points, arrivals]: readonly Uint8Array[]): void {
    const { rules, window } = this;
    const head = doublesOf(headBytes);
    [this.accepted, this.rejected, this.greatestTime] = head;
    if (rules.ewma) this.ewma = head[3];
    const pairs =
      head.length > HEAD_FIELDS
        ? head.subarray(HEAD_FIELDS)
        : doublesOf(points).subarray(-2 * rules.recent);
    for (let at = 0; at < pairs.length; at += 2) this.recent?.add(pairs[at], pairs[at + 1]);
    if (rejections.length > 0) this.rejections = RejectionLog.restore(rejections);
    window.load(doublesOf(points), arrivals.length > 0 ? doublesOf(arrivals) : undefined);
    if (rules.timed && !rules.wallClock) window.horizon = this.greatestTime - rules.duration;
  }

  /** Up to 100%, the band of a window includes that of any one point in it. */
  private isNearLast(value: number, threshold: number, horizon: number): boolean {
    const { lastValue, lastTime } = this.window;
    return (
      threshold <= 100 && lastTime > horizon && withinBand(value, lastValue, lastValue, threshold)
    );
  }

  /**
   * The checks that need the window's content. A rejected point must not move the event clock, yet
   * one that would push out every point, or the oldest of a full window, has to get in: otherwise
   * the series would reject for ever.
   */
  private judgeByContent(value: number, horizon: number): RejectionReason | undefined {
    const { rules, window } = this;
    window.settle();
    if (window.count === 0 || this.greatestTime <= horizon) return undefined;
    const { threshold } = rules;
    if (threshold !== undefined && !withinBand(value, window.min, window.max, threshold)) {
      return "threshold";
    }
    return window.count >= rules.maxPoints && window.oldestTime > horizon ? "full" : undefined;
  }

  private weigh(ewma: NonNullable<RollingRules["ewma"]>, value: number, elapsed: number): void {
    if (Number.isNaN(this.ewma) || value === this.ewma) {
      this.ewma = value;
      return;
    }
    const alpha =
      "alpha" in ewma
        ? ewma.alpha
        : -Math.expm1((-Math.max(0, elapsed) * Math.LN2) / ewma.halfLife);
    // Unlike `ewma + alpha * (value - ewma)`, this form cannot overflow in between.
    this.ewma = (1 - alpha) * this.ewma + alpha * value;
  }

  private refuse(reason: RejectionReason, value: number, time: number): Refusal {
    this.rejected++;
    return (this.rejections ??= new RejectionLog()).add({ reason, value, time });
  }
}

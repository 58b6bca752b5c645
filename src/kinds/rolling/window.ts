/** A window of numbers in its worker: keeps the digest and the recent points of format.ts current. */
import { selectQuantiles } from "../../aggregates/quantiles.js";
import { Span } from "../../aggregates/span.js";
import { summarizeEdges, Summary } from "../../aggregates/summary.js";
import { startOf } from "../../memory/heap-pages.js";
import { List } from "../../memory/list.js";
import type { WritableRow } from "../../memory/rows.js";
import { PointWindow, WindowInt } from "../point-window.js";
import { WindowFigures } from "./figures.js";
import {
  Core,
  FRINGE_POINTS,
  RollingInt,
  type RollingLayout,
  RollingWord,
  SHORT_WINDOW,
} from "./format.js";
import type { RollingRules } from "./options.js";
import { type RollingPool, savedMoments } from "./pool.js";

const { CORE_FROM, CORE_TO, DIGEST, FINISHED, SPANNED } = RollingInt;
const { ACCEPTED } = RollingWord;
const FRINGE_SLOTS = 2 * FRINGE_POINTS;
const SHORT = SHORT_WINDOW;

/** Short windows come in numbers where memory matters, and summing one afresh costs little. */
const sharedSpan = new Span();
const oneQuantile = new Float64Array(1);

export class RollingWindow extends PointWindow {
  /** With `weighted` or `compute`. */
  readonly figures: WindowFigures | undefined;
  private readonly recent: List;
  /** By seat, for long windows. */
  private readonly spans = new Map<number, Span>();
  /** Whether a long window's worker needs the aggregates of all of it. */
  private readonly needsWhole: boolean;
  /** A window that is summarised after each point needs aggregates of its own sooner. */
  private readonly longestWithoutSpan: number;
  private readonly longestWithoutCore: number;

  constructor(
    private readonly rules: Pick<RollingRules, "quantiles" | "threshold" | "figures">,
    layout: RollingLayout,
    row: WritableRow,
  ) {
    super(layout.shape, row);
    const { watched } = layout;
    this.figures =
      layout.figures < 0 ? undefined : new WindowFigures(rules.figures, this, row, layout.figures);
    this.recent = new List(row, RollingWord.RECENT, 2);
    this.needsWhole = rules.quantiles.length > 0 || rules.threshold !== undefined || watched;
    this.longestWithoutSpan = watched ? FRINGE_POINTS : SHORT;
    this.longestWithoutCore = rules.quantiles.length > 0 || watched ? SHORT : 2 * FRINGE_POINTS;
  }

  /** Settles, and makes the row fit to be read. */
  publish(): void {
    this.settle();
    this.shrink();
    this.figures?.publish();
    const { count } = this;
    if (count <= this.longestWithoutSpan && this.get(SPANNED) === 1) this.dropSpan();
    if (!this.orderly || (count > SHORT && (this.needsWhole || this.get(FINISHED) === 1))) {
      this.finish();
    } else if (count <= this.longestWithoutCore) {
      if (this.get(DIGEST) !== 0) this.setDigest(0, false);
    } else if (
      this.get(DIGEST) === 0 ||
      this.get(FINISHED) === 1 ||
      this.head > this.get(CORE_FROM) ||
      this.tail - this.get(CORE_TO) > FRINGE_SLOTS
    ) {
      this.digestCore();
    }
  }

  /** After `settle`, for a window that is not empty. */
  extremes(): { readonly min: number; readonly max: number } {
    const extremes =
      this.count > this.longestWithoutSpan ? this.wholeSpan().extremes : sharedSpan.extremes;
    if (extremes === sharedSpan.extremes) extremes.reset();
    extremes.update(this.points, this.head, this.tail);
    return extremes;
  }

  /** Whether `quantile` would change the row. */
  get startsRanking(): boolean {
    return this.count > SHORT && this.get(FINISHED) === 0;
  }

  /** After `settle`, for a window that is not empty. */
  quantile(q: number): number {
    this.readQuantiles([q], oneQuantile, 0);
    // A window that is asked once will be asked again, so its ranks are kept up from here on.
    if (this.startsRanking) this.finish();
    return oneQuantile[0];
  }

  /** After `settle`, for a window that is not empty: writes a `Summary` from `out[at]` on. */
  summarize(out: Float64Array, at: number): void {
    const { points, head, tail, count } = this;
    const { quantiles } = this.rules;
    const { moments, extremes } = this.wholeSpan();
    extremes.update(points, head, tail);
    moments.summarize(count, out, at);
    summarizeEdges(out, at, extremes.min, extremes.max);
    out[at + Summary.COUNT] = count;
    out[at + Summary.FIRST_TIME] = points[head];
    out[at + Summary.FIRST_VALUE] = points[head + 1];
    out[at + Summary.LAST_TIME] = points[tail - 2];
    out[at + Summary.LAST_VALUE] = points[tail - 1];
    if (quantiles.length > 0) this.readQuantiles(quantiles, out, at + Summary.QUANTILES);
  }

  /** After `settle`: whether the last arrivals are simply the last of the points. */
  get endsWithRecent(): boolean {
    return this.orderly && this.firstHeld === this.head;
  }

  /** After `settle`: a view of the last arrivals, oldest first. */
  recentPoints(): Float64Array {
    if (!this.orderly) return this.recent.view();
    const { tail } = this;
    return this.points.subarray(Math.max(this.firstHeld, tail - 2 * this.shape.remembered), tail);
  }

  /** After `publish`. A long window gives the sums that it keeps, in place of its points. */
  addTo(pool: RollingPool): void {
    const { points, head, tail, count } = this;
    if (count <= SHORT) {
      pool.addPoints(points, head, tail);
    } else if (this.get(FINISHED) === 1) {
      const { min, max } = this.extremes();
      pool.merge([count, min, max, savedMoments(this.wholeSpan().moments)]);
    } else {
      const [from, to] = [this.get(CORE_FROM), this.get(CORE_TO)];
      const digest = this.get(DIGEST);
      const core = this.row.pages.doublesAt(digest).subarray(startOf(digest));
      const moments = core.subarray(Core.MOMENTS, Core.MOMENTS + core[Core.MOMENTS_LENGTH]);
      pool.addPoints(points, head, from);
      pool.merge([(to - from) >> 1, core[Core.MIN], core[Core.MAX], moments]);
      pool.addPoints(points, to, tail);
    }
  }

  /** For a window that was just loaded, whose points do not end with its last arrivals. */
  replaceRecent(pairs: Float64Array): void {
    this.disturb();
    this.recent.clear();
    this.remember(pairs, 0, pairs.length);
  }

  /** After `settle`: overwrites the point in `slot`, which then counts as the last to be accepted. */
  replace(slot: number, value: number, weight: number): void {
    const place = slot - this.head;
    // Readers must keep away from points that change, so this may move them.
    this.disturb();
    const { points, recent, figures } = this;
    const at = this.head + place;
    if (!Object.is(points[at + 1], value) || this.weightOf(at) !== weight) {
      this.edit(at);
      figures?.account(at, -1);
      this.ownSpan()?.replace(points, at, value);
      points[at + 1] = value;
      if (this.shape.weighted) points[this.weightsAt + (at >> 1)] = weight;
      figures?.account(at, 1);
    }
    recent.renew();
    const { doubles, from, to } = recent;
    let old = to - 2;
    while (old >= from && doubles[old] !== points[at]) old -= 2;
    if (old >= from) {
      doubles.copyWithin(old, old + 2, to);
      recent.dropLast(1);
    }
    this.arrived(at, at + 2);
  }

  override clear(): void {
    super.clear();
    this.figures?.clear();
    this.recent.clear();
    if (this.get(SPANNED) === 1) this.dropSpan();
    this.setDigest(0, false);
  }

  protected arrived(from: number, to: number): void {
    this.row.doubles[this.row.at + ACCEPTED] += (to - from) >> 1;
    if (!this.orderly) this.remember(this.points, from, to);
  }

  /** Sums catch up with the head when they are next used, or before the points move. */
  protected left(from: number, to: number): void {
    if (from < to) this.figures?.left(to - 2);
  }

  protected override orderChanges(orderly: boolean, settled: number): void {
    if (orderly) this.recent.clear();
    else this.remember(this.points, this.firstHeld, settled);
    // The core, or the summary, is made anew.
    this.set(CORE_FROM, -1);
    this.set(FINISHED, 0);
  }

  protected override willMove(slots: number): void {
    this.figures?.willMove(slots);
    this.ownSpan()?.willMove(this.points, this.head, slots);
    this.set(CORE_FROM, this.head > this.get(CORE_FROM) ? -1 : this.get(CORE_FROM) - slots);
    this.set(CORE_TO, this.get(CORE_TO) - slots);
  }

  protected override willReorder(side: "tail" | "head", slot: number): void {
    if (side === "tail") this.figures?.willMerge(this.get(WindowInt.SETTLED));
    else this.figures?.release(slot);
    const span = this.ownSpan();
    if (!span) return;
    // The sums and the ranks know no order, as long as they cover all that moves.
    span.cover(this.points, this.head, this.tail);
    if (side === "tail") span.extremes.inserted(slot, this.tail);
    else span.extremes.rewrittenBefore(slot);
  }

  private remember(points: Float64Array, from: number, to: number): void {
    const { recent } = this;
    const { remembered } = this.shape;
    for (let slot = Math.max(from, to - 2 * remembered); slot < to; slot += 2) {
      if (recent.count === remembered) recent.dropFirst(1);
      const at = recent.append();
      recent.doubles[at] = points[slot];
      recent.doubles[at + 1] = points[slot + 1];
    }
  }

  private ownSpan(): Span | undefined {
    return this.get(SPANNED) === 1 ? this.spans.get(this.row.seat) : undefined;
  }

  private dropSpan(): void {
    this.spans.delete(this.row.seat);
    this.set(SPANNED, 0);
  }

  private spanOver(from: number, to: number): Span {
    let span = this.count > this.longestWithoutSpan ? this.ownSpan() : sharedSpan;
    if (span === sharedSpan) {
      span.forget();
    } else if (!span) {
      this.spans.set(this.row.seat, (span = new Span()));
      this.set(SPANNED, 1);
    }
    span.cover(this.points, from, to);
    return span;
  }

  private wholeSpan(): Span {
    return this.spanOver(this.head, this.tail);
  }

  private readQuantiles(qs: readonly number[], out: Float64Array, at: number): void {
    const { points, head, tail } = this;
    if (this.count > this.longestWithoutSpan)
      this.wholeSpan().quantiles.read(points, head, tail, qs, out, at);
    else selectQuantiles(points, head, tail, qs, out, at);
  }

  private digestCore(): void {
    const { points, tail } = this;
    const from = this.head + FRINGE_SLOTS;
    const { moments, extremes } = this.spanOver(from, tail);
    extremes.update(points, from, tail);
    const length = moments.normalize();
    const digest = this.row.heap.allocate(Core.MOMENTS + length);
    const out = this.row.pages.doublesAt(digest);
    const at = startOf(digest);
    out[at + Core.MIN] = extremes.min;
    out[at + Core.MAX] = extremes.max;
    out[at + Core.MOMENTS_LENGTH] = length;
    moments.save(out, at + Core.MOMENTS);
    this.set(CORE_FROM, from);
    this.set(CORE_TO, tail);
    this.setDigest(digest, false);
  }

  private finish(): void {
    const length = Summary.QUANTILES + this.rules.quantiles.length;
    const digest = this.count === 0 ? 0 : this.row.heap.allocate(length);
    if (digest !== 0) this.summarize(this.row.pages.doublesAt(digest), startOf(digest));
    this.setDigest(digest, digest !== 0);
  }

  private setDigest(digest: number, finished: boolean): void {
    this.row.heap.free(this.get(DIGEST));
    this.set(DIGEST, digest);
    this.set(FINISHED, Number(finished));
  }
}

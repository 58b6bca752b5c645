/**
 * Tumbling bars in their worker: puts each point in its bar, and closes bars as the clock passes.
 *
 * Bars never overlap and close in order of time. Each has its own bounds, so those that were open
 * under other options go on to their end, and new ones are cut to fit around them.
 */
import type {
  Actor,
  ActorContext,
  ImageWriter,
  Message,
  Outcome,
  PackedRejection,
} from "../kind.js";
import { type Passed, passedNumber } from "../flow.js";
import { Numbers } from "../numbers.js";
import { RejectionLog } from "../rejections.js";
import { judgeWeight } from "../statistics-options.js";
import { ActorClock, shift } from "../time.js";
import type { RejectionReason } from "../types.js";
import { ClosedBars } from "./closed-bars.js";
import { copySpill, freeSum } from "./exact-sum.js";
import { BarFigures } from "./figures.js";
import { Gap } from "./fill.js";
import { type BucketsLayout, METHODS, Word } from "./format.js";
import { BucketsImage } from "./image.js";
import {
  addToBar,
  mergeBar,
  OPEN_BAR_DOUBLES,
  OpenBar,
  reopenBar,
  saveBar,
  toBucket,
  type WholeBar,
} from "./open-bar.js";
import { OpenBars } from "./open-bars.js";
import type { BucketsRules } from "./options.js";
import { type Periods, periodsOf } from "./periods.js";
import type { Bucket } from "./types.js";

const { START, END, SUM } = OpenBar;
const { CLOSED_UNTIL, LAST_DUE } = Word;

/** Only a `grace` or `maxSkew` of very many periods can get here. */
const MAX_OPEN_BARS = 100_000;

export class BucketsActor implements Actor {
  private readonly open: OpenBars;
  private readonly closed: ClosedBars;
  /** With `weighted` or `compute`, and with `fill`. */
  private readonly figures: BarFigures | undefined;
  private readonly gap: Gap | undefined;
  private readonly clock: ActorClock;
  private readonly periods: Periods;
  private readonly rejections: RejectionLog;
  private readonly image: BucketsImage;

  constructor(
    private readonly rules: BucketsRules,
    layout: BucketsLayout,
    private readonly row: ActorContext,
    /** Whether it follows shorter bars, and takes them whole. */
    private readonly merges: boolean = false,
    /** Whether the wall clock closes its bars, by itself or through the bars that it follows. */
    private readonly isDueByWall: boolean = rules.wallClock,
  ) {
    this.open = new OpenBars(row, layout.openDoubles);
    this.closed = new ClosedBars(layout, rules.keep, row);
    this.clock = new ActorClock(rules, layout.clock, row);
    this.periods = periodsOf(rules);
    this.figures =
      rules.figures.length > 0 ? new BarFigures(layout, this.open, row, merges) : undefined;
    this.gap = rules.fill ? new Gap(rules, this.periods, row, layout.gap) : undefined;
    this.rejections = new RejectionLog(row, Word.REJECTIONS);
    this.image = new BucketsImage(
      row,
      this.open,
      this.closed,
      this.figures,
      this.clock,
      this.rejections,
    );
  }

  create(): void {
    this.clock.reset();
    this.closedUntil = this.row.doubles[this.row.at + LAST_DUE] = -Infinity;
    this.figures?.truncate(-Infinity, undefined);
    this.gap?.reset(-Infinity, 0);
  }

  destroy(): void {
    this.dropBars();
    this.rejections.clear();
  }

  point(value: number, time: number, now: number, weight: number): PackedRejection | undefined {
    const { rules, open } = this;
    if (rules.wallClock) this.advance(now);
    const index = this.judge(value, weight) ?? this.barFor(value, time, now);
    if (typeof index === "string") return this.rejections.add({ reason: index, value, time });
    const at = open.edit(index);
    const doubles = open.doublesOf(index);
    if (this.figures?.add(doubles, at, time, value, weight) === false) {
      return this.rejections.add({ reason: "late", value, time });
    }
    addToBar(doubles, at, value, time, this.row.heap);
    this.accept(time);
    return undefined;
  }

  take({ value, time, origin, now, weight = 1 }: Passed): Outcome {
    if (!this.merges) return this.point(passedNumber(value), time, now, weight);
    const { open } = this;
    const { close, count } = value as Bucket;
    if (count === 0) return { result: undefined };
    const index = this.barFor(close, time, now);
    if (typeof index === "string")
      return this.rejections.add({ reason: index, value: close, time });
    const at = open.edit(index);
    this.figures?.merge(open.doublesOf(index), at, origin as WholeBar);
    mergeBar(open.doublesOf(index), at, origin as WholeBar, this.row.heap);
    this.accept(time);
    return undefined;
  }

  /** Followers look at the last closed bar. */
  view(): Bucket | undefined {
    return this.closed.last;
  }

  now(): number {
    return this.clock.greatest;
  }

  passedUntil(clock: number): number {
    if (clock === -Infinity) return clock;
    const { start } = this.periods.around(shift(clock, -this.rules.grace));
    return Math.min(start, this.firstStart);
  }

  whenPassed(time: number): number {
    const { start, end } = this.periods.around(time);
    return this.dueAt(start === time ? start : end);
  }

  receive(message: Message): Outcome {
    if (METHODS[message.method] === "closeBars") {
      this.retire();
      this.row.outlet?.finish();
    } else {
      if (this.rules.wallClock) this.advance(message.now);
      this.dropBars();
      this.create();
    }
    return { result: undefined };
  }

  settle(): void {
    this.figures?.publish();
  }

  query(name: string): unknown {
    return name === "errors" ? this.rejections.newestFirst() : this.closed.view().slice();
  }

  deadline(): number {
    const gapEnd = this.gap ? this.gap.nextEnd(this.firstStart) : Infinity;
    if (gapEnd < Infinity) return this.dueAt(gapEnd);
    return this.open.count === 0 ? Infinity : this.dueAt(this.open.field(0, END));
  }

  advance(now: number): void {
    while (this.deadline() <= now) {
      this.closeNext(now);
      if (this.isDueByWall) this.row.doubles[this.row.at + LAST_DUE] = this.dueAt(this.closedUntil);
    }
  }

  reach(): number {
    return Math.max(this.clock.greatest, this.row.doubles[this.row.at + LAST_DUE]);
  }

  /** Bars of the future are announced, if they are open, and forgotten. The present one goes on. */
  rewind(now: number): void {
    const { open, closed, row } = this;
    const present = new Numbers();
    const sums = this.figures?.saveSums() ?? [];
    while (open.count > 0) {
      const [doubles, at] = [open.doublesOf(0), open.indexOf(0)];
      if (doubles[at + START] <= now) saveBar(doubles, at, row.pages, present);
      else row.emit("bucket", { bucket: this.oldestBucket() });
      this.dropOldest();
    }
    this.image.restoreOpen(present.copy());
    this.figures?.restoreSums(sums);
    const heldUntil = open.count > 0 ? open.field(open.count - 1, END) : -Infinity;
    let reopened: Bucket | undefined;
    for (let bar = closed.last; bar && bar.end > now; bar = closed.last) {
      closed.dropLast();
      if (bar.start <= now && bar.count > 0) reopened = bar;
    }
    this.figures?.truncate(heldUntil, closed.last);
    if (reopened) {
      open.insert(0, reopened.start, reopened.end);
      reopenBar(open.doublesOf(0), open.edit(0), reopened, row.heap);
      this.figures?.reopen(reopened);
    }
    row.doubles[row.at + LAST_DUE] = -Infinity;
    this.closedUntil = closed.last?.end ?? -Infinity;
    this.gap?.reset(this.closedUntil, closed.emptyRun);
    this.clock.greatest = Math.min(this.clock.greatest, now);
  }

  retire(): void {
    while (this.open.count > 0) this.closeNext(Infinity);
  }

  save(): Uint8Array[] {
    return this.image.save();
  }

  changes(out: ImageWriter, anew: boolean): void {
    this.image.changes(out, anew);
  }

  restore(parts: readonly Uint8Array[]): void {
    this.image.restore(parts);
    this.gap?.reset(this.closedUntil, this.closed.emptyRun);
  }

  /** Earlier times are late even if the wall clock steps back a little, so that no bar closes twice. */
  private get closedUntil(): number {
    return this.row.doubles[this.row.at + CLOSED_UNTIL];
  }

  private set closedUntil(time: number) {
    this.row.doubles[this.row.at + CLOSED_UNTIL] = time;
  }

  /** The start of the oldest open bar, or Infinity. */
  private get firstStart(): number {
    return this.open.count === 0 ? Infinity : this.open.field(0, START);
  }

  private judge(value: number, weight: number): RejectionReason | undefined {
    const { min, max, weighted } = this.rules;
    if ((value < min || value > max) && Number.isFinite(value)) return "out-of-bounds";
    return weighted ? judgeWeight(weight) : undefined;
  }

  private accept(time: number): void {
    this.clock.accept(time);
    this.row.outlet?.accepted();
    if (!this.rules.wallClock) this.advance(this.clock.greatest);
  }

  private dueAt(end: number): number {
    return shift(end, this.rules.grace);
  }

  /** The index of the bar that takes the point, opened if need be, or the reason why there is none. */
  private barFor(value: number, time: number, wall: number): number | RejectionReason {
    const { open, clock } = this;
    if (!Number.isFinite(value) || !Number.isFinite(time)) return "not-finite";
    if (clock.isFuture(time, wall)) return "future";
    const index = open.firstEndingAfter(time);
    const now = clock.now(wall);
    if (index === open.count || time < open.field(index, START)) {
      return this.openBar(index, time, now);
    }
    return this.dueAt(open.field(index, END)) <= now ? clock.late(time) : index;
  }

  private openBar(index: number, time: number, now: number): number | RejectionReason {
    const { open, closedUntil } = this;
    if (time < closedUntil) return this.clock.late(time);
    const period = this.periods.around(time);
    const start = Math.max(period.start, index > 0 ? open.field(index - 1, END) : closedUntil);
    const end = Math.min(period.end, index < open.count ? open.field(index, START) : Infinity);
    if (this.dueAt(end) <= now) return this.clock.late(time);
    if (!(start <= time && time < end && Number.isFinite(end - start))) return "invalid";
    // A point that moves the event clock past the oldest bar makes its own room.
    const makesRoom = !this.rules.wallClock && time >= this.deadline();
    if (open.count >= MAX_OPEN_BARS && !makesRoom) return "full";
    // Closing first spares the common case, one bar after another, a trip through the list.
    const before = open.count;
    // A gap must know the bar that ends it.
    if (makesRoom && !this.gap) {
      this.clock.accept(time);
      this.advance(time);
    }
    const place = index - (before - open.count);
    open.insert(place, start, end);
    if (place === 0) this.gap?.reset(this.closedUntil, this.gap.made);
    return place;
  }

  private oldestBucket(): Bucket {
    const doubles = this.open.doublesOf(0);
    const at = this.open.indexOf(0);
    const bucket = toBucket(doubles, at, copySpill(doubles, at + SUM, this.row.pages));
    this.figures?.describeOldest(bucket);
    return bucket;
  }

  /** Closes the empty periods that are due, or if none comes first, the oldest open bar. */
  private closeNext(now: number): void {
    const { gap } = this;
    if (gap && gap.nextEnd(this.firstStart) < Infinity)
      gap.fill(this.firstStart, now, this.closeEmpty);
    else this.closeOldest();
  }

  private readonly closeEmpty = (start: number, end: number): void => {
    const { close } = this.closed.last as Bucket;
    const flat = close + 0;
    const bucket = {
      start,
      end,
      open: close,
      high: flat,
      low: flat,
      close,
      count: 0,
      sum: 0,
      mean: flat,
    };
    this.figures?.describeEmpty(bucket);
    this.announce(bucket, undefined);
  };

  private closeOldest(): void {
    const bucket = this.oldestBucket();
    const whole = this.row.outlet && this.oldestWhole();
    this.figures?.close();
    this.dropOldest();
    this.gap?.reset(bucket.end, 0);
    this.announce(bucket, whole);
  }

  private announce(bucket: Bucket, whole: WholeBar | undefined): void {
    this.closed.add(bucket);
    this.closedUntil = bucket.end;
    this.row.emit("bucket", { bucket });
    this.row.outlet?.pass(bucket, bucket.start, undefined, whole);
  }

  private oldestWhole(): WholeBar {
    const doubles = this.open.doublesOf(0);
    const at = this.open.indexOf(0);
    const spilled = copySpill(doubles, at + SUM, this.row.pages);
    return {
      fields: doubles.slice(at, at + OPEN_BAR_DOUBLES),
      spilled,
      sums: this.figures?.oldestSums(),
    };
  }

  private dropOldest(): void {
    freeSum(this.open.doublesOf(0), this.open.indexOf(0) + SUM, this.row.heap);
    this.figures?.freeOldest();
    this.open.dropOldest();
  }

  private dropBars(): void {
    while (this.open.count > 0) this.dropOldest();
    this.closed.clear();
    this.figures?.truncate(-Infinity, undefined);
  }
}

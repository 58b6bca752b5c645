/**
 * Tumbling bars in their worker: puts each point in its bar, and closes bars as the clock passes.
 *
 * Bars never overlap and close in order of time. Each has its own bounds, so those that were open
 * under other options go on to their end, and new ones are cut to fit around them.
 *
 * Image: head, rejections, the open bars (open-bar.ts), the closed bars (format.ts). Bars stand
 * oldest first. The head is doubles: greatest time, end of the last closed bar, and then, if they are
 * there, the last wall time at which a bar was due and the clock's run.
 */
import { List } from "../../memory/list.js";
import { bytesOf, doublesOf } from "../../memory/parts.js";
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
import { ActorClock, shift } from "../time.js";
import type { RejectionReason } from "../types.js";
import { copySpill, freeSum } from "./exact-sum.js";
import { BAR_DOUBLES, type BucketsLayout, METHODS, readBar, Word, writeBar } from "./format.js";
import {
  addToBar,
  mergeBar,
  OPEN_BAR_DOUBLES,
  OpenBar,
  reopenBar,
  restoreBar,
  saveBar,
  toBucket,
  type WholeBar,
} from "./open-bar.js";
import { OpenBars } from "./open-bars.js";
import type { BucketsRules } from "./options.js";
import { Periods } from "./periods.js";
import type { Bucket } from "./types.js";

const { START, END, SUM } = OpenBar;
const { CLOSED_UNTIL, LAST_DUE } = Word;
const KEPT = 2 * Word.STORED;
const DROPPED = KEPT + 1;
const BAR_BYTES = BAR_DOUBLES * Float64Array.BYTES_PER_ELEMENT;

/** Only a `grace` or `maxSkew` of very many periods can get here. */
const MAX_OPEN_BARS = 100_000;

export class BucketsActor implements Actor {
  private readonly open: OpenBars;
  private readonly closed: List;
  private readonly clock: ActorClock;
  private readonly periods: Periods;
  private readonly rejections: RejectionLog;
  private readonly scratch = new Numbers();

  constructor(
    private readonly rules: BucketsRules,
    layout: BucketsLayout,
    private readonly row: ActorContext,
    /** Whether it follows shorter bars, and takes them whole. */
    private readonly merges: boolean = false,
  ) {
    this.open = new OpenBars(row);
    this.closed = new List(row, Word.CLOSED, BAR_DOUBLES);
    this.clock = new ActorClock(rules, layout.clock, row);
    this.periods = new Periods(rules);
    this.rejections = new RejectionLog(row, Word.REJECTIONS);
  }

  create(): void {
    this.clock.reset();
    this.closedUntil = this.row.doubles[this.row.at + LAST_DUE] = -Infinity;
  }

  destroy(): void {
    this.dropBars();
    this.rejections.clear();
  }

  point(value: number, time: number, now: number): PackedRejection | undefined {
    const { rules, open } = this;
    if (rules.wallClock) this.advance(now);
    const index = this.barFor(value, time, now);
    if (typeof index === "string") return this.rejections.add({ reason: index, value, time });
    const at = open.edit(index);
    addToBar(open.doublesOf(index), at, value, time, this.row.heap);
    this.accept(time);
    return undefined;
  }

  take({ value, time, origin, now }: Passed): Outcome {
    if (!this.merges) return this.point(passedNumber(value), time, now);
    const { open } = this;
    const { close } = value as Bucket;
    const index = this.barFor(close, time, now);
    if (typeof index === "string")
      return this.rejections.add({ reason: index, value: close, time });
    const at = open.edit(index);
    mergeBar(open.doublesOf(index), at, origin as WholeBar, this.row.heap);
    this.accept(time);
    return undefined;
  }

  /** Followers look at the last closed bar. */
  view(): Bucket | undefined {
    const { closed } = this;
    return closed.count === 0 ? undefined : readBar(closed.doubles, closed.to - BAR_DOUBLES);
  }

  now(): number {
    return this.clock.greatest;
  }

  passedUntil(clock: number): number {
    if (clock === -Infinity) return clock;
    const { start } = this.periods.around(shift(clock, -this.rules.grace));
    return this.open.count === 0 ? start : Math.min(start, this.open.field(0, START));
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

  query(name: string): unknown {
    return name === "errors" ? this.rejections.newestFirst() : this.closed.view().slice();
  }

  deadline(): number {
    return this.open.count === 0 ? Infinity : this.dueAt(this.open.field(0, END));
  }

  advance(now: number): void {
    for (let due = this.deadline(); due <= now; due = this.deadline()) {
      if (this.rules.wallClock) this.row.doubles[this.row.at + LAST_DUE] = due;
      this.closeOldest();
    }
  }

  reach(): number {
    return Math.max(this.clock.greatest, this.row.doubles[this.row.at + LAST_DUE]);
  }

  /** Bars of the future are announced, if they are open, and forgotten. The present one goes on. */
  rewind(now: number): void {
    const { open, closed, row } = this;
    const present = new Numbers();
    while (open.count > 0) {
      const [doubles, at] = [open.doublesOf(0), open.indexOf(0)];
      if (doubles[at + START] <= now) saveBar(doubles, at, row.pages, present);
      else row.emit("bucket", { bucket: this.oldestBucket() });
      this.dropOldest();
    }
    this.restoreOpen(present.copy());
    closed.renew();
    const last = (): Bucket => readBar(closed.doubles, closed.to - BAR_DOUBLES);
    while (closed.count > 0 && last().end > now) {
      const bar = last();
      closed.dropLast(1);
      if (bar.start > now) continue;
      open.insert(0, bar.start, bar.end);
      reopenBar(open.doublesOf(0), open.edit(0), bar, row.heap);
    }
    row.ints[2 * row.at + KEPT] = 0;
    row.doubles[row.at + LAST_DUE] = -Infinity;
    this.closedUntil = closed.count > 0 ? last().end : -Infinity;
    this.clock.greatest = Math.min(this.clock.greatest, now);
  }

  retire(): void {
    while (this.open.count > 0) this.closeOldest();
  }

  save(): Uint8Array[] {
    const [head, open] = [bytesOf(this.head().copy()), bytesOf(this.saveOpen().copy())];
    return [head, this.rejections.save(), open, bytesOf(this.closed.view())];
  }

  changes(out: ImageWriter, anew: boolean): void {
    const { closed } = this;
    const { ints, at } = this.row;
    const kept = anew ? 0 : ints[2 * at + KEPT];
    this.head().writeTo(out);
    this.rejections.change(out, anew);
    this.saveOpen().writeTo(out);
    out.keep(ints[2 * at + DROPPED] * BAR_BYTES, kept * BAR_BYTES);
    out.doubles(closed.doubles, closed.indexOf(kept), closed.to);
    ints[2 * at + KEPT] = closed.count;
    ints[2 * at + DROPPED] = 0;
  }

  restore([head, rejections, open, closed]: readonly Uint8Array[]): void {
    const [greatest, closedUntil, lastDue = -Infinity, ...run] = Array.from(doublesOf(head));
    this.clock.greatest = greatest;
    this.clock.restore(run);
    this.closedUntil = closedUntil;
    this.row.doubles[this.row.at + LAST_DUE] = lastDue;
    this.rejections.restore(rejections);
    this.restoreOpen(doublesOf(open));
    const bars = doublesOf(closed).subarray(-this.rules.keep * BAR_DOUBLES);
    for (let at = 0; at < bars.length; at += BAR_DOUBLES) this.keep(readBar(bars, at));
  }

  /** Earlier times are late even if the wall clock steps back a little, so that no bar closes twice. */
  private get closedUntil(): number {
    return this.row.doubles[this.row.at + CLOSED_UNTIL];
  }

  private set closedUntil(time: number) {
    this.row.doubles[this.row.at + CLOSED_UNTIL] = time;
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
    if (makesRoom) {
      this.clock.accept(time);
      this.advance(time);
    }
    const place = index - (before - open.count);
    open.insert(place, start, end);
    return place;
  }

  private oldestBucket(): Bucket {
    const doubles = this.open.doublesOf(0);
    const at = this.open.indexOf(0);
    return toBucket(doubles, at, copySpill(doubles, at + SUM, this.row.pages));
  }

  private closeOldest(): void {
    const bucket = this.oldestBucket();
    const { outlet } = this.row;
    const whole = outlet && this.oldestWhole();
    this.dropOldest();
    this.keep(bucket);
    this.closedUntil = bucket.end;
    this.row.emit("bucket", { bucket });
    outlet?.pass(bucket, bucket.start, undefined, whole);
  }

  private oldestWhole(): WholeBar {
    const doubles = this.open.doublesOf(0);
    const at = this.open.indexOf(0);
    const spilled = copySpill(doubles, at + SUM, this.row.pages);
    return { fields: doubles.slice(at, at + OPEN_BAR_DOUBLES), spilled };
  }

  private dropOldest(): void {
    freeSum(this.open.doublesOf(0), this.open.indexOf(0) + SUM, this.row.heap);
    this.open.dropOldest();
  }

  private keep(bucket: Bucket): void {
    const { closed } = this;
    const { ints, at } = this.row;
    if (closed.count === this.rules.keep) {
      closed.dropFirst(1);
      if (ints[2 * at + KEPT] > 0) {
        ints[2 * at + KEPT]--;
        ints[2 * at + DROPPED]++;
      }
    }
    const index = closed.append();
    writeBar(bucket, closed.doubles, index);
  }

  private dropBars(): void {
    while (this.open.count > 0) this.dropOldest();
    this.closed.clear();
    this.row.ints[2 * this.row.at + KEPT] = 0;
  }

  private head(): Numbers {
    const { clock, row } = this;
    const head = this.scratch.clear();
    head.push(clock.greatest);
    head.push(this.closedUntil);
    head.push(row.doubles[row.at + LAST_DUE]);
    return head.append(clock.save());
  }

  private saveOpen(): Numbers {
    const { open } = this;
    const bars = this.scratch.clear();
    for (let index = 0; index < open.count; index++) {
      saveBar(open.doublesOf(index), open.indexOf(index), this.row.pages, bars);
    }
    return bars;
  }

  private restoreOpen(saved: Float64Array): void {
    const { open } = this;
    for (let at = 0; at < saved.length;) {
      const index = open.count;
      open.insert(index, NaN, NaN);
      at += restoreBar(open.doublesOf(index), open.edit(index), saved.subarray(at), this.row.heap);
    }
  }
}

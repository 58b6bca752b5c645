/**
 * A sliding window of (time, value) points and its statistics. One thread owns it.
 *
 * With a size alone it keeps the last N points by arrival, and times are labels. A timed window is
 * ordered by time, equal times by arrival, and keeps the points above its horizon. With both it
 * keeps the points that are among the last N arrivals and above the horizon.
 *
 * Every figure is a function of the content alone, bit for bit: neither the points that have left
 * nor the way appends were batched can show. A point costs amortised O(1), or O(log n) with
 * quantiles; a late one also moves the points that are newer than it, once for each batch.
 *
 *     buffer: | free | settled points | pending points | free |     time, value, time, value...
 *             start  head             settled          tail   limit   (slots, two for a point)
 */
import { type ArrayStore, PRIVATE_ARRAYS, type Stretch } from "./array-store.js";
import { ArrivalOrder, inArrivalOrder } from "./arrival-order.js";
import { capacityFor, isCramped, isOversized } from "./capacity.js";
import { ExactMoments } from "./exact-moments.js";
import { Extremes } from "./extremes.js";
import { Quantiles } from "./quantiles.js";
import { Summary } from "./summary.js";
import { firstAfter, firstLate, mergeLate } from "./time-order.js";

export { Summary };

const { COUNT, SUM, MEAN, MIN, MAX, FIRST_TIME, FIRST_VALUE, LAST_TIME, LAST_VALUE, QUANTILES } =
  Summary;

/** What all the windows of a series have in common. */
export interface WindowShape {
  /** How many of the last arrivals to keep, or Infinity. */
  readonly size: number;
  /** Whether points are ordered by time and expire at the horizon. */
  readonly timed: boolean;
  /** The quantiles that a summary includes. */
  readonly quantiles: readonly number[];
}

const NO_POINTS = new Float64Array(0);

/**
 * A window this small is summed afresh for each summary. That costs little more than keeping its
 * aggregates current, and small windows come in numbers where their memory matters.
 */
const SMALL_SIZE = 128;
const sharedMoments = new ExactMoments();
const sharedExtremes = new Extremes();

const oneQuantile = new Float64Array(1);

export class RollingWindow {
  /**
   * In a timed window, points with time <= horizon leave at the next settle, and must not be
   * appended. Only the owner writes it: `load` and `clear` leave it as it is.
   */
  horizon = -Infinity;

  private buffer: Float64Array = NO_POINTS;
  private tail = 0;
  private limit = 0;
  private start = 0;
  private head = 0;
  private settled = 0;
  private readonly moments: ExactMoments;
  private readonly extremes: Extremes;
  private readonly arrivalOrder: ArrivalOrder | undefined;
  private quantiles: Quantiles | undefined = undefined;
  /** Points that entered or left since the last summary, counted until they outnumber the window. */
  private churn = 0;
  /** False while the moments are left behind, because summing afresh for a summary is cheaper. */
  private momentsCurrent = false;
  private droppedSinceMark = 0;
  private keptSinceMark = 0;

  constructor(
    private readonly shape: WindowShape,
    private store: ArrayStore = PRIVATE_ARRAYS,
  ) {
    this.moments = shape.size <= SMALL_SIZE ? sharedMoments : new ExactMoments();
    this.extremes = shape.size <= SMALL_SIZE ? sharedExtremes : new Extremes();
    this.arrivalOrder = shape.timed && shape.size !== Infinity ? new ArrivalOrder() : undefined;
    // Such a window rewrites its oldest points, which a pinned array does not allow.
    if (this.arrivalOrder) this.store = PRIVATE_ARRAYS;
  }

  /** Takes a point. Both numbers must be finite. The work is left to `settle`. */
  append(time: number, value: number): void {
    if (this.tail === this.limit) this.makeRoom();
    const { buffer, tail } = this;
    buffer[tail] = time;
    buffer[tail + 1] = value;
    this.tail = tail + 2;
  }

  /** Where the next points would go. The owner may write them there itself, then call `extend`. */
  room(): Stretch & { end: number } {
    return { doubles: this.buffer, start: this.tail, end: this.limit };
  }

  extend(count: number): void {
    this.tail += 2 * count;
  }

  /** An upper bound of the count, pending points included. */
  get bound(): number {
    return Math.min((this.tail - this.head) >> 1, this.shape.size);
  }

  /** The number of points, as of the last settle. */
  get count(): number {
    return (this.settled - this.head) >> 1;
  }

  /** The least value as of the last settle, or NaN. */
  get min(): number {
    return this.updateExtremes() ? this.extremes.min : NaN;
  }

  /** The greatest value as of the last settle, or NaN. */
  get max(): number {
    return this.updateExtremes() ? this.extremes.max : NaN;
  }

  /** The time of the first point as of the last settle, or NaN. */
  get oldestTime(): number {
    return this.head < this.settled ? this.buffer[this.head] : NaN;
  }

  /** Of the last point stored, pending or not, or NaN. Only the horizon can have put it out. */
  get lastTime(): number {
    return this.head < this.tail ? this.buffer[this.tail - 2] : NaN;
  }

  get lastValue(): number {
    return this.head < this.tail ? this.buffer[this.tail - 1] : NaN;
  }

  /** Applies pending appends and evictions. */
  settle(): void {
    if (this.settled < this.tail) this.admitPending();
    if (this.shape.timed) {
      this.evictExpired();
      if (this.arrivalOrder) this.evictEarlyArrivals(this.arrivalOrder);
      if (isOversized(this.capacity, this.count)) this.resize();
    } else if (this.count > this.shape.size) {
      this.evictBefore(this.tail - ((2 * this.shape.size) | 0));
    }
  }

  /** Settles, then writes the figures at the offsets of `Summary`, counted from `out[at]`. */
  summarize(out: Float64Array, at: number): void {
    this.settle();
    const { buffer, head, tail, count, extremes } = this;
    const { quantiles } = this.shape;
    if (!this.updateExtremes()) {
      out.fill(NaN, at, at + QUANTILES + quantiles.length);
      out[at + COUNT] = out[at + SUM] = 0;
      return;
    }
    this.summarizeMoments(out, at);
    const { min, max } = extremes;
    out[at + COUNT] = count;
    // The sum and the division each round, which could carry the mean just past every value.
    out[at + MEAN] = Math.min(max, Math.max(min, out[at + MEAN])) + 0;
    out[at + MIN] = min;
    out[at + MAX] = max;
    out[at + FIRST_TIME] = buffer[head];
    out[at + FIRST_VALUE] = buffer[head + 1];
    out[at + LAST_TIME] = buffer[tail - 2];
    out[at + LAST_VALUE] = buffer[tail - 1];
    if (quantiles.length > 0) this.readQuantiles(quantiles, out, at + QUANTILES);
  }

  /** Settles, then gives any quantile in [0, 1], declared or not. NaN if the window is empty. */
  quantile(q: number): number {
    this.settle();
    if (this.count === 0) return NaN;
    this.readQuantiles([q], oneQuantile, 0);
    return oneQuantile[0];
  }

  /** Settles, then gives a view of the points, oldest first. It is valid until the next change. */
  points(): Float64Array {
    this.settle();
    return this.buffer.subarray(this.head, this.tail);
  }

  /** Settles, copies the last points, at most `wanted`, to `out[at]`, and says how many they are. */
  copyLast(wanted: number, out: Float64Array, at: number): number {
    this.settle();
    const { buffer, tail } = this;
    const count = Math.min(wanted, this.count);
    for (let from = tail - 2 * count, to = at; from < tail; from++, to++) out[to] = buffer[from];
    return count;
  }

  /**
   * For a window with both a size and a horizon, a view of the arrival number of each of `points()`
   * and then one more: the number of the next arrival. The last to arrive may have expired already,
   * so the others do not tell it.
   */
  arrivals(): Float64Array | undefined {
    this.settle();
    return this.arrivalOrder?.save(this.head, this.tail);
  }

  /** Replaces the content with a copy of the `points()` and `arrivals()` of a window of any shape. */
  load(points: Float64Array, arrivals?: Float64Array): void {
    const { size, timed } = this.shape;
    let source = arrivals && !timed ? inArrivalOrder(points, arrivals) : points;
    const numbered = arrivals && this.arrivalOrder;
    if (!numbered && source.length > 2 * size) source = source.subarray(source.length - 2 * size);
    const count = source.length >> 1;
    this.clear();
    this.moveToNew(capacityFor(count, Math.max(count, size)));
    this.buffer.set(source, this.start);
    this.tail = this.start + 2 * count;
    if (numbered) {
      numbered.restore(arrivals, count);
      this.settled = this.tail;
    }
    this.settle();
  }

  /** Removes every point and gives back the memory. */
  clear(): void {
    this.droppedSinceMark += this.keptSinceMark;
    this.head = this.settled = this.tail = this.keptSinceMark = this.churn = 0;
    this.moveToNew(0);
    this.momentsCurrent = false;
    this.extremes.reset();
    this.arrivalOrder?.clear();
    this.quantiles = undefined;
  }

  /** Settles, and makes the present content what `sinceMark` compares with. */
  mark(): void {
    this.settle();
    this.droppedSinceMark = 0;
    this.keptSinceMark = this.count;
  }

  /**
   * Settles. Of the points at `mark()`, the first `dropped` are gone, and the next `kept` are,
   * unchanged, the start of `points()` and of `arrivals()`. More than `kept` may have survived.
   */
  sinceMark(): { dropped: number; kept: number } {
    this.settle();
    return { dropped: this.droppedSinceMark, kept: this.keptSinceMark };
  }

  private get capacity(): number {
    return (this.limit - this.start) >> 1;
  }

  private admitPending(): void {
    const { buffer, head, settled, tail } = this;
    this.settled = tail;
    this.account(settled, tail, 1);
    if (!this.shape.timed) return;
    this.arrivalOrder?.arrived(settled, tail);
    const late = firstLate(buffer, Math.max(head, settled - 2), tail);
    if (late === tail) return;
    if (this.store !== PRIVATE_ARRAYS) this.leaveStore();
    this.merge(late - head + this.head);
  }

  /** Late points overwrite others. Copying a pinned array for each would cost O(n) a point. */
  private leaveStore(): void {
    const { store } = this;
    this.store = PRIVATE_ARRAYS;
    this.moveToNew(this.capacity);
    store.renewArray(0);
  }

  private merge(firstLateSlot: number): void {
    const { buffer, head, tail } = this;
    const changed = mergeLate(buffer, this.arrivalOrder?.numbers, head, firstLateSlot, tail);
    this.extremes.inserted(changed, tail);
    this.keptSinceMark = Math.min(this.keptSinceMark, (changed - head) >> 1);
  }

  private evictExpired(): void {
    const { buffer, head, tail, horizon } = this;
    if (head === tail || buffer[head] > horizon) return;
    // Galloping stays near the head, in memory that the eviction is about to read anyway.
    let reach = 2;
    while (head + reach < tail && buffer[head + reach] <= horizon) reach *= 2;
    const end = firstAfter(buffer, head + (reach >> 1), Math.min(head + reach, tail), horizon);
    this.arrivalOrder?.expired(head, end);
    this.evictBefore(end);
  }

  private evictEarlyArrivals(arrivalOrder: ArrivalOrder): void {
    const retired = arrivalOrder.retire(this.shape.size);
    if (retired === 0) return;
    const rewritten = arrivalOrder.gather(this.buffer, this.head, retired);
    if (rewritten > this.head) {
      this.extremes.rewrittenBefore(rewritten);
      this.keptSinceMark = 0;
    }
    this.evictBefore(this.head + 2 * retired);
  }

  private evictBefore(end: number): void {
    const { head } = this;
    this.head = end;
    this.account(head, end, -1);
    const marked = Math.min(this.keptSinceMark, (end - head) >> 1);
    this.droppedSinceMark += marked;
    this.keptSinceMark -= marked;
  }

  /** Tells the aggregates that the points in slots [from, to) have entered (1) or left (-1). */
  private account(from: number, to: number, sign: 1 | -1): void {
    const { buffer, count } = this;
    if (this.churn <= count) this.churn += (to - from) >> 1;
    if (this.churn > count) this.momentsCurrent = false;
    if (this.momentsCurrent) this.moments.apply(buffer, from, to, sign);
    this.quantiles?.apply(buffer, from, to, sign, count);
  }

  private summarizeMoments(out: Float64Array, at: number): void {
    const { moments, count } = this;
    if (!this.momentsCurrent) {
      moments.clear();
      moments.apply(this.buffer, this.head, this.tail, 1);
    }
    moments.summarize(count, out, at);
    // Expect the next batch to be like this one. If it is not, this one has paid for the mistake.
    this.momentsCurrent = this.churn <= count && moments !== sharedMoments;
    this.churn = 0;
  }

  private updateExtremes(): boolean {
    if (this.head === this.settled) return false;
    if (this.extremes === sharedExtremes) sharedExtremes.reset();
    this.extremes.update(this.buffer, this.head, this.settled);
    return true;
  }

  private readQuantiles(qs: readonly number[], out: Float64Array, at: number): void {
    (this.quantiles ??= new Quantiles()).read(this.buffer, this.head, this.tail, qs, out, at);
  }

  private makeRoom(): void {
    this.settle();
    if (isCramped(this.capacity, this.count)) this.resize();
    else if (this.store.arrayPinned) this.moveToNew(this.capacity);
    else this.moveTo(this.buffer, this.start, this.capacity);
  }

  private resize(): void {
    this.moveToNew(capacityFor(this.count, this.shape.size));
    if (this.count === 0) this.quantiles = undefined;
  }

  private moveToNew(capacity: number): void {
    const { doubles, start } = this.store.renewArray(2 * capacity);
    this.moveTo(doubles, start, capacity);
  }

  /** Moves the points, all settled, to slot `start` of `target`, which may be where they are. */
  private moveTo(target: Float64Array, start: number, capacity: number): void {
    const { buffer, head, tail } = this;
    const shift = head - start;
    if (target === buffer) buffer.copyWithin(start, head, tail);
    else for (let slot = head; slot < tail; slot++) target[slot - shift] = buffer[slot];
    this.arrivalOrder?.moved(head, tail, capacity);
    this.extremes.moved(shift);
    this.buffer = target;
    this.head = this.start = start;
    this.settled = this.tail = tail - shift;
    this.limit = start + 2 * capacity;
  }
}

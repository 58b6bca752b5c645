/**
 * A sliding window of (time, value) points in the heap, for whichever actor its row stands on.
 *
 * With a size alone it keeps the last N points by arrival, and times are labels. With a duration it
 * is ordered by time, equal times by arrival, and keeps the points above its horizon. With both it
 * keeps those that are among the last N arrivals and above the horizon. A point costs amortised
 * O(1); late ones also move the points that are newer than they are, once for each batch.
 *
 *     block: | gone | settled points | pending points | free | weights, arrival numbers: if needed |
 *                  head            settled           tail  limit      (slots, two for a point)
 *
 * A window is *orderly* while no point has been late. Its block is then only appended to, so readers
 * may look at it, and it ends with the last arrivals, those that have left included. A late point
 * moves it to a block that readers keep away from, until the window has turned over in order.
 */
import { ArrivalOrder, inArrivalOrder } from "../aggregates/arrival-order.js";
import { capacityFor, isOversized } from "../aggregates/capacity.js";
import { firstAfter, firstFrom, firstLate, mergeLate } from "../aggregates/time-order.js";
import { startOf } from "../memory/heap-pages.js";
import type { HotSpot, RowLayout, WritableRow } from "../memory/rows.js";
import { copyInts } from "../memory/undo-log.js";

/** The window's fields open the row. These count ints. */
export const WindowInt = {
  BLOCK: 0,
  HEAD: 1,
  TAIL: 2,
  LIMIT: 3,
  SETTLED: 4,
  /** How many more points must arrive in order before the window is orderly. */
  UNREST: 5,
  /** Of the points at the last `mark`: how many open the window unchanged, and how many left. */
  KEPT: 6,
  DROPPED: 7,
  /** 1 if a pending point may be older than one before it. */
  SHUFFLED: 8,
  /** For a subclass to use. */
  SPARE: 9,
} as const;
/** Points with time <= horizon leave at the next settle, and must not be appended. */
export const HORIZON_WORD = 5;
export const WINDOW_WORDS = HORIZON_WORD + 1;

const { BLOCK, HEAD, TAIL, LIMIT, SETTLED, UNREST, KEPT, DROPPED, SHUFFLED } = WindowInt;
const HORIZON = HORIZON_WORD;
const NO_COLUMNS: readonly number[] = [];
const MAX_UNREST = 2 ** 31 - 1;

export const WINDOW_ENDS: readonly HotSpot[] = [
  [BLOCK, TAIL],
  [BLOCK, HEAD],
];

/** What all the windows of a series have in common. */
export class WindowShape {
  /** The word for the number of the next arrival, or -1 if arrivals need no numbers. */
  readonly nextArrival: number;

  constructor(
    /** How many of the last arrivals to keep, or Infinity. */
    readonly size: number,
    readonly hasDuration: boolean,
    /** How many of the last points an orderly window holds on to, even once they have left. */
    readonly remembered: number,
    layout: RowLayout,
    readonly weighted: boolean = false,
  ) {
    this.nextArrival = hasDuration && size !== Infinity ? layout.take(1) : -1;
  }
}

export abstract class PointWindow {
  private readonly arrivalOrders = new Map<number, ArrivalOrder>();

  constructor(
    protected readonly shape: WindowShape,
    protected readonly row: WritableRow,
  ) {}

  /** The page that holds the points. Like every slot, it is valid until the next change. */
  get points(): Float64Array {
    return this.row.pages.doublesAt(this.get(BLOCK));
  }

  get head(): number {
    return this.get(HEAD);
  }

  get tail(): number {
    return this.get(TAIL);
  }

  /** Until the next settle, an upper bound. */
  get count(): number {
    return (this.get(TAIL) - this.get(HEAD)) >> 1;
  }

  get orderly(): boolean {
    return this.get(UNREST) === 0;
  }

  get horizon(): number {
    return this.row.doubles[this.row.at + HORIZON];
  }

  set horizon(horizon: number) {
    // When the wall clock steps back, what has expired must go first, or batching would matter.
    if (horizon < this.horizon) this.settle();
    this.row.doubles[this.row.at + HORIZON] = horizon;
  }

  /** The time of the first point as of the last settle, or Infinity. */
  get oldestTime(): number {
    return this.count > 0 ? this.points[this.head] : Infinity;
  }

  /** In a weighted window, the weight of the point in slot s is `points[weightsAt + s / 2]`. */
  get weightsAt(): number {
    return this.get(LIMIT) - (startOf(this.get(BLOCK)) >> 1);
  }

  weightOf(slot: number): number {
    return this.shape.weighted ? this.points[this.weightsAt + (slot >> 1)] : 1;
  }

  /** After `settle`: a view of the weights, without the first `skipped`, if the window has any. */
  weights(skipped = 0): Float64Array | undefined {
    if (!this.shape.weighted) return undefined;
    const { weightsAt, head, tail } = this;
    return this.points.subarray(weightsAt + (head >> 1) + skipped, weightsAt + (tail >> 1));
  }

  /** Settles, and gives the slot of the last point with this time, or -1. For a window ordered by time. */
  find(time: number): number {
    this.settle();
    const { points, head, tail } = this;
    const isLast = tail > head && points[tail - 2] <= time;
    const slot = (isLast ? tail : firstAfter(points, head, tail, time)) - 2;
    return slot >= head && points[slot] === time ? slot : -1;
  }

  /** Takes a point. Its numbers must be finite. The work is left to `settle`. */
  append(time: number, value: number, weight = 1): void {
    const { ints, at, pages } = this.row;
    if (ints[2 * at + TAIL] === ints[2 * at + LIMIT]) this.makeRoom();
    const points = pages.doublesAt(ints[2 * at + BLOCK]);
    const tail = ints[2 * at + TAIL];
    if (tail > ints[2 * at + HEAD] && time < points[tail - 2]) ints[2 * at + SHUFFLED] = 1;
    points[tail] = time;
    points[tail + 1] = value;
    if (this.shape.weighted) points[this.weightsAt + (tail >> 1)] = weight;
    ints[2 * at + TAIL] = tail + 2;
  }

  /** Applies pending appends and evictions. */
  settle(): void {
    const { size, hasDuration } = this.shape;
    if (this.get(SETTLED) < this.get(TAIL)) this.admitPending();
    if (hasDuration) this.evictExpired();
    if (this.hasNumbers) this.evictEarlyArrivals();
    else if (this.count > size) this.evictBefore(this.tail - ((2 * size) | 0));
  }

  /** After `settle`: the slots of the points with `from <= time <= to`, if ordered by time. */
  slotsBetween(from: number, to: number): [from: number, to: number] {
    const { points, head, tail } = this;
    if (!this.shape.hasDuration) return [head, tail];
    const first = firstFrom(points, head, tail, from);
    return [first, firstAfter(points, first, tail, to)];
  }

  /**
   * After `settle`: the arrival number of each point and then that of the next arrival, unless they
   * are simply counted up. The last to arrive may have expired, so the others do not tell it.
   */
  arrivals(skipped = 0): Float64Array | undefined {
    if (!this.hasNumbers) return undefined;
    const arrivals = new Float64Array(this.count - skipped + 1).fill(this.nextArrival, -1);
    arrivals.set(this.numbers().subarray((this.head >> 1) + skipped, this.tail >> 1));
    return arrivals;
  }

  /**
   * Fills an empty window from the points and `arrivals()` of a window of any shape. The first `gone`
   * points had left it already, and have no arrival numbers or weights. Weights left out are 1.
   */
  load(
    saved: Float64Array,
    gone: number,
    arrivals: Float64Array | undefined,
    weights?: Float64Array,
  ): void {
    const count = (saved.length >> 1) - gone;
    const counted = arrivals?.every((number, at) => number === arrivals[count] - count + at);
    const numbers = counted === false ? arrivals : undefined;
    const numbered = numbers && this.shape.nextArrival >= 0;
    const ordered = (entries: Float64Array, stride: number): Float64Array =>
      numbers && !this.shape.hasDuration ? inArrivalOrder(entries, stride, numbers) : entries;
    const points = ordered(saved, 2);
    if (points.length === 0) return;
    if (numbered) this.set(UNREST, this.unrestFor(count));
    this.moveTo(capacityFor(count + gone, Infinity));
    const start = this.tail;
    this.points.set(points, start);
    this.set(SHUFFLED, Number(!numbered));
    this.set(HEAD, start + 2 * gone);
    this.set(TAIL, start + points.length);
    this.set(SETTLED, numbered ? this.tail : this.head);
    if (weights) this.weights()?.set(ordered(weights, 1));
    else this.weights()?.fill(1);
    if (numbered) {
      this.numbers().set(numbers.subarray(0, count), this.head >> 1);
      this.nextArrival = numbers[count];
    }
    this.settle();
  }

  /** Removes every point and gives back the memory. It is also how a new window begins. */
  clear(): void {
    this.left(this.head, this.tail);
    this.row.heap.free(this.get(BLOCK));
    for (let field: number = BLOCK; field <= SHUFFLED; field++) this.set(field, 0);
    this.row.doubles[this.row.at + HORIZON] = -Infinity;
    if (this.shape.nextArrival >= 0) this.arrivalOrders.delete(this.row.seat);
  }

  /** Of the points at the last `mark`, the first `dropped` are gone and the next `kept` unchanged. */
  get kept(): number {
    return this.get(KEPT);
  }

  get dropped(): number {
    return this.get(DROPPED);
  }

  mark(): void {
    this.set(KEPT, this.count);
    this.set(DROPPED, 0);
  }

  /** Call before overwriting the value in `slot`, in a window whose points readers never look at. */
  edit(slot: number): void {
    this.preserve(slot, slot + 2);
    this.changedFrom(slot);
  }

  /** Gives memory back if the window has become much smaller. */
  protected shrink(): void {
    const capacity = (this.get(LIMIT) - startOf(this.get(BLOCK))) >> 1;
    if (isOversized(capacity, (this.tail - this.firstHeld) >> 1)) this.move();
  }

  /** The first slot that is in the window or remembered. */
  protected get firstHeld(): number {
    const block = this.get(BLOCK);
    const remembered = Math.max(startOf(block), this.get(SETTLED) - 2 * this.shape.remembered);
    return block === 0 ? 0 : Math.min(this.head, remembered);
  }

  protected get(field: number): number {
    return this.row.ints[2 * this.row.at + field];
  }

  protected set(field: number, value: number): void {
    this.row.ints[2 * this.row.at + field] = value;
  }

  /** The points in slots [from, to) have come, and stand in order of arrival. */
  protected abstract arrived(from: number, to: number): void;
  /** The points in slots [from, to) are leaving. */
  protected abstract left(from: number, to: number): void;
  /** The points from `head` on are about to stand `slots` lower, in another block. */
  protected willMove?(slots: number): void;
  /** The window is about to stop being orderly, or has become so again. */
  protected orderChanges?(orderly: boolean, settled: number): void;
  /** Points are about to change places: at the tail from slot `from` on, or at the head before it. */
  protected willReorder?(side: "tail" | "head", slot: number): void;

  /** Ends the orderly state. */
  protected disturb(): void {
    const wasOrderly = this.orderly;
    if (wasOrderly) this.orderChanges?.(false, this.get(SETTLED));
    this.set(UNREST, this.unrestFor(this.count));
    if (!wasOrderly) return;
    this.move(false);
    if (!this.hasNumbers) return;
    this.set(KEPT, 0);
    this.nextArrival = 0;
    this.number(this.head, this.get(SETTLED));
  }

  private get hasNumbers(): boolean {
    return this.shape.nextArrival >= 0 && !this.orderly;
  }

  private get nextArrival(): number {
    return this.row.doubles[this.row.at + this.shape.nextArrival];
  }

  private set nextArrival(number: number) {
    this.row.doubles[this.row.at + this.shape.nextArrival] = number;
  }

  /** The index in `points` of the arrival number of slot 0, if there were such a slot. */
  private get numbersAt(): number {
    const capacity = (this.get(LIMIT) - startOf(this.get(BLOCK))) >> 1;
    return this.weightsAt + (this.shape.weighted ? capacity : 0);
  }

  /** Where the weights and the arrival numbers lie, as far as there are any. */
  private columns(hasNumbers: boolean = this.hasNumbers): readonly number[] {
    if (this.shape.weighted)
      return hasNumbers ? [this.weightsAt, this.numbersAt] : [this.weightsAt];
    return hasNumbers ? [this.numbersAt] : NO_COLUMNS;
  }

  /** The number of the point in slot s is at s / 2. */
  private numbers(): Float64Array {
    return this.points.subarray(this.numbersAt);
  }

  private number(from: number, to: number): void {
    const { points, numbersAt } = this;
    let next = this.nextArrival;
    for (let slot = from; slot < to; slot += 2) points[numbersAt + (slot >> 1)] = next++;
    this.nextArrival = next;
  }

  /** Ask before numbering pending points, and before any leave. */
  private arrivalOrder(): ArrivalOrder {
    let order = this.arrivalOrders.get(this.row.seat);
    if (!order) {
      order = new ArrivalOrder(this.numbers(), this.head, this.get(SETTLED), this.nextArrival);
      this.arrivalOrders.set(this.row.seat, order);
    }
    return order;
  }

  private unrestFor(count: number): number {
    const { size, remembered, nextArrival } = this.shape;
    return Math.min(MAX_UNREST, Math.max(1, count, remembered, nextArrival >= 0 ? size : 0));
  }

  private firstLate(): number {
    return firstLate(this.points, Math.max(this.head, this.get(SETTLED) - 2), this.tail);
  }

  private admitPending(): void {
    const inOrder =
      this.get(SHUFFLED) === 0 || !this.shape.hasDuration || this.firstLate() === this.tail;
    this.set(SHUFFLED, 0);
    if (!inOrder) this.disturb();
    const from = this.get(SETTLED);
    const { tail } = this;
    this.arrived(from, tail);
    if (this.hasNumbers) {
      this.arrivalOrder();
      this.number(from, tail);
    }
    if (!inOrder) this.merge(this.firstLate());
    this.set(SETTLED, tail);
    if (inOrder && !this.orderly) this.calmDown((tail - from) >> 1);
  }

  private calmDown(arrivals: number): void {
    const unrest = this.get(UNREST) - arrivals;
    if (unrest <= 0 && this.hasNumbers) {
      // Without numbers, a point leaves by its place, so the ones that are out of place go now.
      this.evictEarlyArrivals();
      this.arrivalOrders.delete(this.row.seat);
      this.set(KEPT, 0);
    }
    this.set(UNREST, Math.max(0, unrest));
    if (unrest <= 0) this.orderChanges?.(true, this.tail);
  }

  private merge(late: number): void {
    const { points, head, tail } = this;
    let earliest = Infinity;
    for (let slot = late; slot < tail; slot += 2) earliest = Math.min(earliest, points[slot]);
    const changed = firstAfter(points, head, late, earliest);
    this.willReorder?.("tail", changed);
    this.preserve(changed, this.get(SETTLED));
    mergeLate(points, this.columns(), head, late, tail);
    this.changedFrom(changed);
  }

  private preserve(from: number, to: number): void {
    const { heap } = this.row;
    const block = this.get(BLOCK);
    heap.preserve(block, from, to);
    for (const column of this.columns())
      heap.preserve(block, column + (from >> 1), column + (to >> 1));
  }

  private changedFrom(slot: number): void {
    this.set(KEPT, Math.min(this.kept, (slot - this.head) >> 1));
  }

  private evictExpired(): void {
    const { points, head, tail, horizon } = this;
    if (head === tail || points[head] > horizon) return;
    // Galloping stays near the head, where the answer nearly always is.
    let reach = 2;
    while (head + reach < tail && points[head + reach] <= horizon) reach *= 2;
    const end = firstAfter(points, head + (reach >> 1), Math.min(head + reach, tail), horizon);
    if (this.hasNumbers) this.arrivalOrder().expired(this.numbers(), head, end);
    this.evictBefore(end);
  }

  private evictEarlyArrivals(): void {
    const order = this.arrivalOrder();
    const retired = order.retire(this.nextArrival - this.shape.size);
    if (retired === 0) return;
    const { head } = this;
    const numbers = this.numbers();
    const end = order.endOfRetired(numbers, head, retired);
    if (end > head + 2 * retired) {
      this.willReorder?.("head", end);
      this.preserve(head, end);
      order.gather(this.points, numbers, this.columns(), head, end);
      this.changedFrom(head);
    }
    this.evictBefore(head + 2 * retired);
  }

  private evictBefore(end: number): void {
    const { head, kept } = this;
    this.left(head, end);
    this.set(HEAD, end);
    const marked = Math.min(kept, (end - head) >> 1);
    this.set(DROPPED, this.dropped + marked);
    this.set(KEPT, kept - marked);
  }

  private makeRoom(): void {
    this.settle();
    if (this.tail === this.get(LIMIT)) this.move();
  }

  private move(hadNumbers: boolean = this.hasNumbers): void {
    const { size, remembered } = this.shape;
    const held = (this.tail - this.firstHeld) >> 1;
    this.moveTo(capacityFor(held, Math.max(size, remembered, held)), hadNumbers);
  }

  private moveTo(capacity: number, hadNumbers = false): void {
    const { heap, pages } = this.row;
    const { firstHeld, head, tail } = this;
    const old = this.get(BLOCK);
    const oldColumns = this.columns(hadNumbers);
    const block = heap.allocate((2 + this.columns().length) * capacity);
    const slots = firstHeld - startOf(block);
    const source = pages.intsAt(old);
    const target = pages.intsAt(block);
    this.willMove?.(slots);
    copyInts(source, 2 * firstHeld, 2 * (tail - firstHeld), target, 2 * startOf(block));
    this.set(BLOCK, block);
    this.set(HEAD, head - slots);
    this.set(SETTLED, this.get(SETTLED) - slots);
    this.set(TAIL, tail - slots);
    this.set(LIMIT, startOf(block) + 2 * capacity);
    for (let index = 0; index < oldColumns.length; index++) {
      const to = 2 * this.columns()[index] + this.head;
      copyInts(source, 2 * oldColumns[index] + head, tail - head, target, to);
    }
    heap.free(old);
  }
}

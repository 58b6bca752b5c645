/**
 * The `ActorContext` of one series: it stands on one seat at a time, and knows the row's header.
 * A worker has no object for each actor.
 */
import type { WiredSeries } from "../../src/declaration/flows.js";
import type { Outlet } from "../../src/kinds/flow.js";
import type { ActorContext, Letter } from "../../src/kinds/kind.js";
import type { ActorAddress } from "../../src/kinds/types.js";
import type { HeapPages } from "../../src/memory/heap-pages.js";
import type { Heap } from "../../src/memory/heap.js";
import { textOf } from "../../src/memory/parts.js";
import { HEADER_WORDS, RowDouble, RowInt, Slab } from "../../src/memory/rows.js";
import type { Transaction } from "../../src/memory/transaction.js";

const HEADER = HEADER_WORDS;
const { VERSION, KEY, HEALTH } = RowInt;
const { CHANGED_IN, DEADLINE } = RowDouble;
const NO_SEAT = -1;

export type HostedSeries = WiredSeries;

/** The host's side of `ActorContext`. */
export interface SeatServices {
  readonly now: number;
  enterUserCode(cursor: SeatCursor, position?: number): void;
  leaveUserCode(): void;
  putOffSave(seat: number): void;
  retract(cursor: SeatCursor, letter: Letter, cause: unknown): void;
  crash(cursor: SeatCursor, cause: unknown): void;
  emit(cursor: SeatCursor, event: string, payload: object): void;
  advise(cursor: SeatCursor, topic: string, message: string): void;
}

export class SeatCursor implements ActorContext {
  readonly series: number;
  readonly pages: HeapPages;
  doubles: Float64Array;
  ints: Int32Array;
  at = HEADER;
  seat = NO_SEAT;
  slab: Slab;
  /** Its family sets these. */
  outlet: Outlet | undefined = undefined;
  sourceView: () => unknown = () => undefined;
  /** One row of this thread's own, for a question to a key that has no actor. */
  private readonly blank: Slab;
  private blankKey = "";

  constructor(
    readonly hosted: HostedSeries,
    readonly heap: Heap,
    private readonly transaction: Transaction,
    private readonly services: SeatServices,
  ) {
    const { index: series, behavior } = hosted;
    this.series = series;
    this.pages = heap.pages;
    this.slab = this.blank = new Slab(Slab.allocate(series, behavior.words, 0, NO_SEAT, 1));
    this.doubles = this.slab.doubles;
    this.ints = this.slab.ints;
  }

  moveTo(slab: Slab, seat: number): void {
    if (slab !== this.slab) {
      this.slab = slab;
      this.doubles = slab.doubles;
      this.ints = slab.ints;
    }
    this.seat = seat;
    this.at = ((seat - slab.firstSeat) * slab.rowWords + HEADER) | 0;
  }

  moveToBlank(key: string): void {
    this.moveTo(this.blank, NO_SEAT);
    this.blankKey = key;
  }

  /** Of its actor, or of the last one. */
  get key(): string {
    return this.seat === NO_SEAT ? this.blankKey : textOf(this.keyBytes);
  }

  get address(): ActorAddress {
    return this.hosted.labels.addressOf(this.key);
  }

  get now(): number {
    return this.services.now;
  }

  get keyBytes(): Uint8Array {
    return this.pages.view(Math.abs(this.keyBlob));
  }

  get occupied(): boolean {
    return this.keyBlob > 0;
  }

  get keyBlob(): number {
    return this.ints[2 * (this.at - HEADER) + KEY];
  }

  set keyBlob(blob: number) {
    this.ints[2 * (this.at - HEADER) + KEY] = blob;
  }

  get healthBlob(): number {
    return this.ints[2 * (this.at - HEADER) + HEALTH];
  }

  set healthBlob(blob: number) {
    this.heap.free(this.healthBlob);
    this.ints[2 * (this.at - HEADER) + HEALTH] = blob;
  }

  get changedIn(): number {
    return this.doubles[this.at - HEADER + CHANGED_IN];
  }

  get index(): number {
    return this.seat - this.slab.firstSeat;
  }

  /** The worker is the only writer, so a `RowCopier` never sees a row torn. */
  isIntact(): boolean {
    return true;
  }

  get deadline(): number {
    return this.doubles[this.at - HEADER + DEADLINE];
  }

  set deadline(time: number) {
    this.doubles[this.at - HEADER + DEADLINE] = time;
  }

  get isOpen(): boolean {
    return (this.ints[2 * (this.at - HEADER) + VERSION] & 1) === 1;
  }

  /** For a change that readers, watchers and storage cannot tell from none. */
  open(): void {
    if (this.isOpen || this.seat === NO_SEAT) return;
    this.transaction.open(this.slab, this.at - HEADER, this.seat);
  }

  /** Call before any other change. */
  change(): void {
    if (!this.isOpen) this.transaction.open(this.slab, this.at - HEADER, this.seat);
    this.doubles[this.at - HEADER + CHANGED_IN] = this.transaction.batch;
  }

  enterUserCode(position?: number): void {
    this.services.enterUserCode(this, position);
  }

  leaveUserCode(): void {
    this.services.leaveUserCode();
  }

  putOffSave(): void {
    this.services.putOffSave(this.seat);
  }

  retract(letter: Letter, cause: unknown): void {
    this.change();
    this.services.retract(this, letter, cause);
  }

  crash(cause: unknown): void {
    this.services.crash(this, cause);
  }

  emit(event: string, payload: object): void {
    this.services.emit(this, event, payload);
  }

  advise(topic: string, message: string): void {
    this.services.advise(this, topic, message);
  }
}

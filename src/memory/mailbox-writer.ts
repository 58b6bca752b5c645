/**
 * The single producer of a shard's mailbox. Main thread only. It never blocks.
 *
 * In a trickle, each record reads the clock, is sent, and wakes the worker. Under steady load the
 * worker is left to its naps, and the records of one turn go in runs: a run shares one clock reading
 * and is sent as one, at the latest when the caller's turn ends. Whatever is awaited hurries the worker.
 */
import { isClockFake } from "../timers.js";
import type { Control } from "./control.js";
import {
  AWAITED,
  HEADER_WORDS,
  NEXT_WORDS,
  Op,
  POINT_WORDS,
  PointField,
  RecordField,
  RecordInt,
  type Segment,
  WEIGHTED_WORDS,
  WORD_BYTES,
  wordsFor,
} from "./records.js";
import type { SegmentChain } from "./segment-chain.js";

// The compiler folds a local constant, but loads and checks an imported one at each use.
const POINT_SIZE = POINT_WORDS;
const POINT = Op.Point;
const WEIGHTED_SIZE = WEIGHTED_WORDS;
const WEIGHTED = Op.Weighted;
const { HEAD, SEAT, LENGTH } = RecordInt;
const { VALUE, TIME, WEIGHT } = PointField;

/** Load is steady from this many records in one period on, and through the next period. */
const STEADY_RECORDS = 32;
const PERIOD_MS = 16;
const RUN_WORDS = 128 * POINT_SIZE;
/** After a run that nothing joined, so many records go without one. */
const RECORDS_AFTER_EMPTY_RUN = 16;
const READS_PER_SEND = 16;
export const RUN_BYTES = RUN_WORDS * WORD_BYTES;

/** Who writes, for the error if the write is not taken. */
export interface Caller {
  readonly series: string;
  readonly key: string;
}

/** What the writer asks of its owner, once per run of records. */
export interface MailboxPolicy {
  now(): number;
  /** Throws if `bytes` more cannot be taken. Otherwise says how much room is left. */
  admit(bytes: number, caller: Caller): "plenty" | "tight";
  /** The position before which no record will be read again. */
  applied(): number;
  /** A clock that is back by more than this is announced to the actors. */
  readonly rewindAfterMs: number;
}

const resolved = Promise.resolve();

export class MailboxWriter {
  /** False while callers should wait for a drain. */
  hasRoom = true;
  /** The position of the last record written through `record` or `signal`. */
  lastPosition = NaN;

  private segment: Segment;
  private doubles: Float64Array;
  private ints: Int32Array;
  private offset = 0;
  /** A record that ends at or before this offset needs no check and is not sent by itself. */
  private runEnd = 0;
  private runStart = 0;
  private now = NaN;
  private pulseAtClockReading = 0;
  private periodStart = NaN;
  private recordsInPeriod = 0;
  private wasSteady = false;
  private recordsBeforeRun = 0;
  private readsInRun = 0;
  private turnEndQueued = false;
  /** Whether the run holds a record that is awaited. */
  private awaited = false;

  constructor(
    private readonly control: Control,
    private readonly chain: SegmentChain,
    private readonly policy: MailboxPolicy,
    private base: number,
  ) {
    this.segment = chain.extend(base, HEADER_WORDS);
    this.doubles = this.segment.doubles;
    this.ints = this.segment.ints;
    control.send(base);
  }

  /** Where the next record goes. */
  get position(): number {
    return this.base + this.offset;
  }

  point(seat: number, value: number, time: number, caller: Caller): boolean {
    if (!this.fitsFreshRun(POINT_SIZE)) return this.checkedPoint(POINT, seat, value, time, caller);
    this.writePoint(POINT, seat, value, time);
    return this.hasRoom;
  }

  /** A point stamped with the present time. */
  pointNow(seat: number, value: number, caller: Caller): boolean {
    if (!this.fitsFreshRun(POINT_SIZE)) {
      return this.checkedPoint(POINT, seat, value, undefined, caller);
    }
    this.writePoint(POINT, seat, value, this.now);
    return this.hasRoom;
  }

  weightedPoint(
    seat: number,
    value: number,
    time: number | undefined,
    weight: number,
    caller: Caller,
    head: number = WEIGHTED,
  ): boolean {
    const room = this.fitsFreshRun(WEIGHTED_SIZE) ? undefined : this.admit(WEIGHTED_SIZE, caller);
    this.doubles[(this.offset + WEIGHT) | 0] = weight;
    this.writePoint(head, seat, value, time ?? this.now);
    this.offset = (this.offset + WEIGHTED_SIZE - POINT_SIZE) | 0;
    if (room !== undefined) this.finish(room);
    return this.hasRoom;
  }

  /** Gives the point's position. */
  awaitedPoint(
    seat: number,
    value: number,
    time: number | undefined,
    caller: Caller,
    weight?: number,
  ): number {
    const head = POINT | AWAITED;
    this.awaited = true;
    if (weight !== undefined) {
      this.weightedPoint(seat, value, time, weight, caller, WEIGHTED | AWAITED);
      return this.position - WEIGHTED_SIZE;
    }
    if (this.fitsFreshRun(POINT_SIZE)) this.writePoint(head, seat, value, time ?? this.now);
    else this.checkedPoint(head, seat, value, time, caller);
    return this.position - POINT_SIZE;
  }

  /** Any record but a point. Without `time`, it is stamped with the present time. */
  record(
    head: number,
    seat: number,
    caller: Caller,
    number: number,
    time?: number,
    bytes?: Uint8Array,
  ): boolean {
    const words = HEADER_WORDS + (bytes ? wordsFor(bytes.length) : 0);
    if (head & AWAITED) this.awaited = true;
    if (this.fitsFreshRun(words)) {
      this.writeRecord(head, seat, number, time ?? this.now, bytes);
    } else {
      const room = this.admit(words, caller);
      this.writeRecord(head, seat, number, time ?? this.now, bytes);
      this.finish(room);
    }
    return this.hasRoom;
  }

  /** Sends nothing: the actor's first write must follow, and room for both must be reserved. */
  create(seat: number, key: string): void {
    const words = HEADER_WORDS + wordsFor(2 * key.length);
    if (!this.fitsFreshRun(words)) this.prepare(words);
    const first = ((this.offset + HEADER_WORDS) * WORD_BYTES) >> 1;
    const { chars } = this.segment;
    for (let index = 0; index < key.length; index++) chars[first + index] = key.charCodeAt(index);
    this.writeHeader(Op.Create, seat, 0, 0, 2 * key.length);
  }

  /** Writes and sends a record that no limit may refuse, and gives its position. */
  signal(head: number, seat: number, number: number, time?: number, bytes?: Uint8Array): number {
    this.prepare(HEADER_WORDS + (bytes ? wordsFor(bytes.length) : 0));
    this.writeRecord(head, seat, number, time ?? this.now, bytes);
    this.send((head & AWAITED) !== 0);
    return this.lastPosition;
  }

  /** Sends a run that is under way, so that the next record is checked again. */
  endRun(): void {
    if (this.runEnd !== 0) this.send(false);
  }

  /** A caller who polls without yielding must still get to see the end of a run. */
  noteRead(): void {
    if (this.runEnd === 0 || ++this.readsInRun < READS_PER_SEND) return;
    this.readsInRun = 0;
    this.control.send(this.position);
    this.control.wakeIfParked();
  }

  private send(urgent: boolean): void {
    this.runEnd = 0;
    this.control.send(this.position);
    if (urgent || this.awaited) this.control.hurry();
    else this.control.wakeIfParked();
    this.awaited = false;
  }

  /**
   * What is sent after each clock reading makes the worker beat within a nap. So if the caller stalls
   * in the middle of a run, the changed pulse shows that the reading is old.
   */
  private fitsFreshRun(words: number): boolean {
    return (
      ((this.offset + words) | 0) <= this.runEnd && this.control.pulse === this.pulseAtClockReading
    );
  }

  private checkedPoint(
    head: number,
    seat: number,
    value: number,
    time: number | undefined,
    caller: Caller,
  ): boolean {
    const room = this.admit(POINT_SIZE, caller);
    this.writePoint(head, seat, value, time ?? this.now);
    this.finish(room);
    return this.hasRoom;
  }

  /** Begins a record outside a run. `finish` ends it. */
  private admit(words: number, caller: Caller): "plenty" | "tight" {
    const room = this.policy.admit(words * WORD_BYTES, caller);
    this.prepare(words);
    return room;
  }

  /** Reads the clock and makes room for `words`. */
  private prepare(words: number): void {
    this.pulseAtClockReading = this.control.pulse;
    const now = this.policy.now();
    const elapsed = now - this.periodStart;
    if (!(elapsed >= 0 && elapsed < PERIOD_MS)) {
      const isNext = elapsed > 0 && elapsed < 2 * PERIOD_MS;
      this.wasSteady = isNext && this.recordsInPeriod >= STEADY_RECORDS;
      this.periodStart = now;
      this.recordsInPeriod = 0;
    }
    this.makeRoom(2 * HEADER_WORDS + words);
    if (now === this.now) return;
    if (this.now - now > this.policy.rewindAfterMs)
      this.writeHeader(Op.Rewind, 0, this.now, now, 0);
    this.now = now;
    this.writeHeader(Op.Clock, 0, 0, now, 0);
  }

  private finish(room: "plenty" | "tight"): void {
    if (this.runEnd !== 0) this.countRun();
    const steady = ++this.recordsInPeriod >= STEADY_RECORDS || this.wasSteady;
    const urgent = room === "tight" || !steady || isClockFake();
    this.send(urgent);
    if (urgent) return;
    if (this.recordsBeforeRun > 0) {
      this.recordsBeforeRun--;
      return;
    }
    this.runStart = this.offset;
    this.runEnd = Math.min(this.offset + RUN_WORDS, this.doubles.length - NEXT_WORDS);
    if (this.turnEndQueued) return;
    this.turnEndQueued = true;
    void resolved.then(this.endTurn);
  }

  private countRun(): void {
    this.recordsInPeriod += (Math.max(0, this.offset - this.runStart) / POINT_SIZE) | 0;
  }

  private readonly endTurn = (): void => {
    this.turnEndQueued = false;
    if (this.runEnd === 0) return;
    if (this.offset === this.runStart) {
      this.recordsBeforeRun = RECORDS_AFTER_EMPTY_RUN;
      this.runEnd = 0;
    } else {
      this.countRun();
      this.send(false);
    }
  };

  private makeRoom(words: number): void {
    if (this.offset + words + NEXT_WORDS <= this.doubles.length) return;
    const start = this.position + NEXT_WORDS;
    this.chain.release(this.policy.applied());
    const segment = this.chain.extend(start, words + NEXT_WORDS);
    this.ints[this.offset * 2 + HEAD] = Op.Next;
    this.ints[this.offset * 2 + SEAT] = segment.id;
    this.segment = segment;
    this.doubles = segment.doubles;
    this.ints = segment.ints;
    this.base = start;
    // The run ends here. What it holds is sent with the record that needed the room.
    this.offset = this.runEnd = 0;
  }

  private writePoint(head: number, seat: number, value: number, time: number): void {
    const { offset, ints, doubles } = this;
    // `| 0` and `<<` spare the compiled code its overflow checks.
    ints[(offset << 1) | HEAD] = head;
    ints[(offset << 1) | SEAT] = seat;
    doubles[(offset + VALUE) | 0] = value;
    doubles[(offset + TIME) | 0] = time;
    this.offset = (offset + POINT_SIZE) | 0;
  }

  private writeRecord(
    head: number,
    seat: number,
    number: number,
    time: number,
    bytes: Uint8Array | undefined,
  ): void {
    if (bytes) this.segment.bytes.set(bytes, (this.offset + HEADER_WORDS) * WORD_BYTES);
    this.lastPosition = this.position;
    this.writeHeader(head, seat, number, time, bytes ? bytes.length : 0);
  }

  /** Moves past the record's `length` bytes too. */
  private writeHeader(
    head: number,
    seat: number,
    number: number,
    time: number,
    length: number,
  ): void {
    const { offset, ints, doubles } = this;
    ints[offset * 2 + HEAD] = head;
    ints[offset * 2 + SEAT] = seat;
    ints[offset * 2 + LENGTH] = length;
    doubles[offset + RecordField.NUMBER] = number;
    doubles[offset + RecordField.TIME] = time;
    this.offset = (offset + HEADER_WORDS + wordsFor(length)) | 0;
  }
}

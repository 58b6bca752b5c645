/**
 * The single producer of a shard's mailbox. Main thread only. It never blocks.
 *
 * In a trickle, each record reads the clock, is committed, and wakes the worker. Once records
 * come faster than that is worth, the writer bursts: a run of records shares one clock reading
 * and one commit, and the last run is committed when the caller's turn ends.
 *
 * Every segment opens with a clock record, so a replay can start at any segment.
 */
import type { Control } from "./control.js";
import {
  HEADER_WORDS,
  NEXT_WORDS,
  Op,
  POINT_WORDS,
  type Segment,
  WORD_BYTES,
  wordsFor,
} from "./records.js";
import type { SegmentChain } from "./segment-chain.js";

/** The compiler folds a local constant, but loads and checks an imported one at each use. */
const POINT_SIZE = POINT_WORDS;
/** This many records in one millisecond start a burst. */
const BURST_AFTER_RECORDS = 32;
const RUN_WORDS = 128 * POINT_SIZE;
const READS_PER_COMMIT = 16;
export const RUN_BYTES = RUN_WORDS * WORD_BYTES;

/** The actor that a record is for. */
export interface Addressee {
  readonly seat: number;
  readonly series: string;
  readonly key: string;
}

/** What the writer asks of its owner, once per run of records. */
export interface MailboxPolicy {
  now(): number;
  /** Throws if `bytes` more cannot be taken. Otherwise says how much room is left. */
  admit(bytes: number, to: Addressee): "plenty" | "tight";
  /** The position before which no record will be read again. */
  tail(): number;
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
  /** A record that ends at or before this offset needs no check and no commit. */
  private runEnd = 0;
  private now = NaN;
  private pulseAtClockReading = 0;
  private recordsThisMs = 0;
  private readsInRun = 0;
  private turnEndQueued = false;

  constructor(
    private readonly control: Control,
    private readonly chain: SegmentChain,
    private readonly policy: MailboxPolicy,
    private base: number,
  ) {
    this.segment = chain.extend(base, HEADER_WORDS);
    this.doubles = this.segment.doubles;
    this.ints = this.segment.ints;
    this.writeClock(policy.now());
    control.commit(this.position);
  }

  /** Where the next record goes. */
  get position(): number {
    return this.base + this.offset;
  }

  /** The position of the last record, if that was a point. */
  get lastPointPosition(): number {
    return this.position - POINT_SIZE;
  }

  point(head: number, to: Addressee, value: number, time: number): boolean {
    if (!this.fitsFreshRun(POINT_SIZE)) return this.checkedPoint(head, to, value, time);
    this.writePoint(head, to.seat, value, time);
    return this.hasRoom;
  }

  /** A point stamped with the present time. */
  pointNow(head: number, to: Addressee, value: number): boolean {
    if (!this.fitsFreshRun(POINT_SIZE)) return this.checkedPoint(head, to, value, undefined);
    this.writePoint(head, to.seat, value, this.now);
    return this.hasRoom;
  }

  /** Any record but a point. Without `time`, it is stamped with the present time. */
  record(head: number, to: Addressee, number: number, time?: number, bytes?: Uint8Array): boolean {
    const words = HEADER_WORDS + (bytes ? wordsFor(bytes.length) : 0);
    if (this.fitsFreshRun(words)) {
      this.writeRecord(head, to.seat, number, time ?? this.now, bytes);
    } else {
      const room = this.policy.admit(words * WORD_BYTES, to);
      this.prepare(words);
      this.writeRecord(head, to.seat, number, time ?? this.now, bytes);
      this.finish(room);
    }
    return this.hasRoom;
  }

  /** Writes and commits a record that no limit may refuse, and gives its position. */
  signal(head: number, seat: number, number: number, time?: number, bytes?: Uint8Array): number {
    this.prepare(HEADER_WORDS + (bytes ? wordsFor(bytes.length) : 0));
    this.writeRecord(head, seat, number, time ?? this.now, bytes);
    this.commit();
    return this.lastPosition;
  }

  /** Commits a run that is under way, so that the next record is checked again. */
  endRun(): void {
    if (this.runEnd !== 0) this.commit();
  }

  /** A caller who polls without yielding must still get to see the end of a burst. */
  noteRead(): void {
    if (this.runEnd === 0 || ++this.readsInRun < READS_PER_COMMIT) return;
    this.readsInRun = 0;
    this.control.commit(this.position);
    this.control.wakeIfParked();
  }

  private commit(): void {
    this.runEnd = 0;
    this.control.commit(this.position);
    this.control.wake();
  }

  /**
   * The commit after each clock reading makes the worker beat within about a millisecond. So if
   * the caller stalls in the middle of a run, the changed pulse shows that the reading is old.
   */
  private fitsFreshRun(words: number): boolean {
    return (
      ((this.offset + words) | 0) <= this.runEnd && this.control.pulse === this.pulseAtClockReading
    );
  }

  private checkedPoint(head: number, to: Addressee, value: number, time?: number): boolean {
    const room = this.policy.admit(POINT_SIZE * WORD_BYTES, to);
    this.prepare(POINT_SIZE);
    this.writePoint(head, to.seat, value, time ?? this.now);
    this.finish(room);
    return this.hasRoom;
  }

  /** Reads the clock and makes room for `words`. */
  private prepare(words: number): void {
    this.pulseAtClockReading = this.control.pulse;
    const now = this.policy.now();
    const stillBursting = this.runEnd !== 0 && now - this.now <= 1;
    this.recordsThisMs = now === this.now || stillBursting ? this.recordsThisMs + 1 : 0;

    const needed = HEADER_WORDS + words + NEXT_WORDS;
    if (this.offset + needed > this.doubles.length) this.nextSegment(needed);
    if (now !== this.now || this.offset === 0) this.writeClock(now);
  }

  private finish(room: "plenty" | "tight"): void {
    if (room === "tight" || this.recordsThisMs < BURST_AFTER_RECORDS) {
      this.commit();
      return;
    }
    this.control.commit(this.position);
    this.control.wakeIfParked();
    this.runEnd = Math.min(this.offset + RUN_WORDS, this.doubles.length - NEXT_WORDS);
    if (!this.turnEndQueued) {
      this.turnEndQueued = true;
      void resolved.then(this.endTurn);
    }
  }

  private readonly endTurn = (): void => {
    this.turnEndQueued = false;
    this.endRun();
  };

  private nextSegment(words: number): void {
    const start = this.position + NEXT_WORDS;
    this.chain.release(this.policy.tail());
    const segment = this.chain.extend(start, words);
    this.ints[this.offset * 2] = Op.Next;
    this.ints[this.offset * 2 + 1] = segment.id;
    this.segment = segment;
    this.doubles = segment.doubles;
    this.ints = segment.ints;
    this.base = start;
    this.offset = 0;
  }

  private writeClock(now: number): void {
    this.now = now;
    this.writeRecord(Op.Clock, 0, 0, now, undefined);
  }

  private writePoint(head: number, seat: number, value: number, time: number): void {
    const { offset, ints, doubles } = this;
    // `| 0` and `<<` spare the compiled code its overflow checks.
    ints[offset << 1] = head;
    ints[(offset << 1) | 1] = seat;
    doubles[(offset + 1) | 0] = value;
    doubles[(offset + 2) | 0] = time;
    this.offset = (offset + POINT_SIZE) | 0;
  }

  private writeRecord(
    head: number,
    seat: number,
    number: number,
    time: number,
    bytes: Uint8Array | undefined,
  ): void {
    const { offset, ints, doubles } = this;
    const length = bytes ? bytes.length : 0;
    ints[offset * 2] = head;
    ints[offset * 2 + 1] = seat;
    ints[offset * 2 + 2] = 0;
    ints[offset * 2 + 3] = length;
    doubles[offset + 2] = number;
    doubles[offset + 3] = time;
    if (bytes) this.segment.bytes.set(bytes, (offset + HEADER_WORDS) * WORD_BYTES);
    this.lastPosition = this.base + offset;
    this.offset = offset + HEADER_WORDS + wordsFor(length);
  }
}

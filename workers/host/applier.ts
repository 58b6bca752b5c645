/** Reads a shard's mailbox and applies each record to its seat. It makes nothing visible itself. */
import type { Stretch } from "../../src/aggregates/array-store.js";
import { VelariumError } from "../../src/errors.js";
import type { Actor, Letter } from "../../src/kinds/kind.js";
import type { Bucket } from "../../src/kinds/types.js";
import { type Control, NOT_RUNNING } from "../../src/memory/control.js";
import { MailboxReader } from "../../src/memory/mailbox-reader.js";
import { textOf, unpackParts } from "../../src/memory/parts.js";
import { Op } from "../../src/memory/records.js";
import type { ShardHandle } from "../../src/protocol/protocol.js";
import { actorError, Delivery } from "./delivery.js";
import type { Outbox } from "./outbox.js";
import type { HostedSeries, Seat, SeatServices } from "../state/seat.js";
import { PointRouter, type RouterHost } from "./point-router.js";
import { SeatList } from "../state/seat-list.js";
import { ShardMemory } from "../state/shard-memory.js";
import type { Journal } from "../state/journal.js";
import { Timers } from "./timers.js";

type PointActor = Required<Pick<Actor, "point">>;

/** Slow callbacks must not hold back results that are ready. */
const MAX_BATCH_MS = 5;
const MOST_CALLS_BETWEEN_CLOCK_READINGS = 64;

export class Applier implements SeatServices, RouterHost {
  readonly memory: ShardMemory;
  readonly reader: MailboxReader;
  readonly router: PointRouter;
  readonly timers = new Timers();
  /** The position of a query that must be answered before the next record. */
  queryAt: number | undefined;
  /** Set when the batch should end now. */
  overdue = false;
  /** Whether any callback has run in this thread. */
  ranUserCode = false;
  /** A seat whose Create record is applied, and the write that caused it not yet. */
  halfCreated: Seat | undefined;
  /** What `enterUserCode` blames. */
  blame = NOT_RUNNING;

  private readonly delivery: Delivery;
  private readonly touched = new SeatList();
  private readonly unpublished = new SeatList();
  private batchStartedAt = NaN;
  private calls = 0;
  private nextClockReading = 0;

  constructor(
    series: readonly HostedSeries[],
    shard: ShardHandle,
    private readonly control: Control,
    private readonly outbox: Outbox,
    private readonly journal: Journal | undefined,
  ) {
    this.memory = new ShardMemory(series, shard, this);
    const { segment, start } = shard.replayFrom;
    this.reader = new MailboxReader(this.memory.segment(segment), start, this.memory.segment);
    this.delivery = new Delivery(this.reader, outbox, shard.notes);
    this.router = new PointRouter(this.memory.seats, this, outbox);
  }

  get changedCount(): number {
    return this.touched.length + this.unpublished.length;
  }

  startBatch(startedAt: number): void {
    this.batchStartedAt = startedAt;
    this.overdue = false;
    this.calls = 0;
    this.nextClockReading = 2;
  }

  /**
   * Applies the records that begin before `end`, but stops after a query or when overdue. Points
   * may wait in lanes until `drainChanged`.
   */
  applyUntil(end: number): void {
    const { reader } = this;
    while (reader.position < end && this.queryAt === undefined && !this.overdue) {
      if (reader.head === Op.Point) {
        this.halfCreated = undefined;
        this.router.routeRun(reader, end);
      } else {
        this.applyRecord();
        reader.advance();
      }
    }
  }

  /** Visits the seats changed since the last call. */
  drainChanged(visit: (seat: Seat) => void): void {
    // One pass for each seat, while its memory is in the cache.
    this.touched.drain((seat) => {
      this.router.closeLane(seat);
      seat.touched = false;
      this.schedule(seat);
      if (!seat.unpublished) visit(seat);
    });
    this.router.closeLanes();
    this.unpublished.drain((seat) => {
      seat.unpublished = false;
      visit(seat);
    });
  }

  schedule(seat: Seat): void {
    if (seat.series.behavior.timed) this.timers.set(seat, seat.actor?.deadline?.() ?? Infinity);
  }

  touch(seat: Seat, position: number): boolean {
    if (position < seat.checkpointedAt) return false;
    seat.touched = true;
    this.touched.add(seat);
    return true;
  }

  renewArray(seat: Seat, length: number): Stretch {
    const array = this.memory.arrays.renew(seat, length);
    this.overdue ||= this.memory.arrays.wasteful;
    return array;
  }

  enterUserCode(): void {
    this.control.running = this.blame;
    this.ranUserCode = true;
    if (++this.calls === this.nextClockReading) {
      this.nextClockReading += Math.min(this.calls, MOST_CALLS_BETWEEN_CLOCK_READINGS);
      this.overdue ||= performance.now() - this.batchStartedAt > MAX_BATCH_MS;
    }
  }

  leaveUserCode(): void {
    this.control.running = this.blame = NOT_RUNNING;
  }

  emit(seat: Seat, type: "bucket", payload: { bucket: Bucket }): void {
    this.outbox.event(seat, { type, payload });
  }

  retract(seat: Seat, letter: Letter, cause: unknown): void {
    this.delivery.retract(seat, letter, cause);
    if (!seat.touched) this.touch(seat, Infinity);
  }

  private applyRecord(): void {
    const { reader, router } = this;
    const { op } = reader;
    const keepsLanes =
      op === Op.Next || op === Op.Points || (op === Op.Clock && !router.hasTimedLane);
    if (!keepsLanes) router.closeLanes();
    if (reader.awaited) this.outbox.awaited = true;
    switch (op) {
      case Op.Next:
      case Op.Sync:
        return;
      case Op.Clock:
        this.delivery.now = router.now = reader.time;
        return;
      case Op.Tick:
        this.tick(reader.number, reader.time);
        return;
      case Op.Query:
        this.queryAt = reader.position;
        return;
    }
    const seat = this.memory.seat(reader.seat);
    this.halfCreated = reader.op === Op.Create ? seat : undefined;
    if (reader.op === Op.Remove) this.journal?.noteRemoval(seat, reader.bytes, reader.position);
    if (reader.op === Op.Watch) {
      if (seat.slab.version(seat.ring) === reader.number) seat.watched = true;
      else this.outbox.change(seat);
    } else if (seat.touched || this.touch(seat, reader.position)) {
      this.applyToSeat(seat);
    }
  }

  private applyToSeat(seat: Seat): void {
    const { reader, delivery } = this;
    switch (reader.op) {
      case Op.Message:
        this.blame = reader.position;
        delivery.deliver(seat);
        this.leaveUserCode();
        return;
      case Op.Point:
        reader.forEachPoint((value, time) => {
          delivery.settle(seat, (seat.actor as PointActor).point(value, time, delivery.now));
        });
        return;
      case Op.Points:
        this.router.routeMany(reader, seat);
        return;
      case Op.Create:
        this.timers.set(seat, Infinity);
        seat.occupy(textOf(reader.bytes), reader.number | 0);
        return;
      case Op.Remove:
        if (reader.number === 1) seat.actor?.retire?.();
        seat.vacate();
        return;
      case Op.Restore:
        this.restore(seat);
        return;
      case Op.Revive:
        seat.revive();
        return;
      default:
        throw new Error(`Unknown record ${reader.head} at position ${reader.position}`);
    }
  }

  private restore(seat: Seat): void {
    try {
      const image = unpackParts(this.reader.bytes);
      seat.restoreImage(image);
      this.journal?.noteRestored(seat, image);
    } catch (cause) {
      const mismatch = cause instanceof VelariumError && cause.code === "VERSION_MISMATCH";
      const code = mismatch ? "VERSION_MISMATCH" : "INVALID_STATE";
      const error = actorError(code, seat, "cannot be restored", cause);
      this.outbox.reply(this.reader.position, { error });
    }
  }

  private tick(group: number, now: number): void {
    // Deadlines must be current, and a seat that is touched again must be looked at again.
    this.touched.drain((seat) => {
      seat.touched = false;
      this.schedule(seat);
      if (!seat.unpublished) this.unpublished.add(seat);
      seat.unpublished = true;
    });
    this.outbox.forgetDeadline();
    for (const seat of this.timers.takeDue(group, now)) {
      if (this.touch(seat, this.reader.position)) seat.actor?.advance?.(now);
      else this.schedule(seat);
    }
  }
}

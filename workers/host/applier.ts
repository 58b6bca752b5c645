/** Reads a shard's mailbox and applies each record to its seat. It commits nothing itself. */
import { VelariumError } from "../../src/errors.js";
import type { Letter } from "../../src/kinds/kind.js";
import { rewindAdvice } from "../../src/kinds/time.js";
import { type Control, NOT_RUNNING } from "../../src/memory/control.js";
import { MailboxReader } from "../../src/memory/mailbox-reader.js";
import { unpackParts } from "../../src/memory/parts.js";
import { Op } from "../../src/memory/records.js";
import type { ShardHandle } from "../../src/protocol/protocol.js";
import type { HostedSeries, SeatCursor, SeatServices } from "../state/seat-cursor.js";
import { Seats, type Tenant } from "../state/seats.js";
import type { ShardMemory } from "../state/shard-memory.js";
import { BatchLimit } from "./batch-limit.js";
import { actorError, Delivery } from "./delivery.js";
import type { Outbox } from "./outbox.js";
import { type PointActor, PointRouter } from "./point-router.js";
import { Timers } from "./timers.js";

export class Applier implements SeatServices {
  readonly seats: Seats;
  readonly reader: MailboxReader;
  readonly limit: BatchLimit;
  readonly timers = new Timers();
  /** The position of a query that must be answered before the next record. */
  queryAt: number | undefined = undefined;
  /** What `enterUserCode` blames. */
  blame = NOT_RUNNING;
  /** Hears of each actor that was restored from an image. */
  onRestored: ((tenant: Tenant, image: readonly Uint8Array[]) => void) | undefined = undefined;

  private readonly delivery: Delivery;
  private readonly router: PointRouter;
  /** A record that concerns many seats may take several batches. This is the rest of its work. */
  private visits: Iterator<unknown> | undefined = undefined;

  constructor(
    series: readonly HostedSeries[],
    shard: ShardHandle,
    private readonly memory: ShardMemory,
    private readonly control: Control,
    private readonly outbox: Outbox,
  ) {
    const { applied, now } = control.progress();
    const { segment, start } = shard.oldestSegment;
    this.reader = new MailboxReader(memory.segment(segment), start, memory.segment);
    this.reader.offset = (applied - start) | 0;
    this.seats = new Seats(series, memory, this);
    this.limit = new BatchLimit(control, memory, outbox);
    this.delivery = new Delivery(this.reader, outbox, memory.heap, new Map(shard.poisoned), now);
    this.router = new PointRouter(this.seats, this.limit, outbox);
    for (const slab of memory.slabs) {
      if (series[slab.series].behavior.hasDeadlines) this.timers.adopt(slab);
    }
  }

  /** The clock of the record under the reader. */
  get now(): number {
    return this.delivery.now;
  }

  /** Applies the records that begin before `end`, but stops after a query or at the batch's limit. */
  applyUntil(end: number): void {
    const { reader, limit } = this;
    // No reader, watcher or disk may ever see an actor without its first write.
    let awaitsFirstWrite = false;
    while (awaitsFirstWrite || (reader.position < end && !limit.reached)) {
      const { head, op } = reader;
      if (head === Op.Point) this.router.routeRun(reader, end, this.now);
      else if (this.applyRecord(op)) reader.advance();
      if (op !== Op.Next && op !== Op.Clock) awaitsFirstWrite = op === Op.Create;
    }
  }

  /** Makes the rows that the batch has opened fit to be read. */
  settle(): void {
    const { transaction } = this.memory;
    for (let index = 0; index < transaction.count; index++) {
      const { actor, cursor } = this.seats.at(transaction.seats[index]);
      if (cursor.occupied) actor.settle?.();
      if (cursor.hosted.behavior.hasDeadlines) {
        cursor.deadline = (cursor.occupied ? actor.deadline?.() : undefined) ?? Infinity;
        this.timers.set(cursor.slab, cursor.seat, cursor.deadline);
      }
      this.control.step();
    }
  }

  enterUserCode(position: number | undefined): void {
    this.control.running = position ?? this.blame;
  }

  leaveUserCode(): void {
    this.control.running = NOT_RUNNING;
    this.control.step();
  }

  isPoisoned(position: number): boolean {
    return this.delivery.poisoned.has(position);
  }

  retract(cursor: SeatCursor, letter: Letter, cause: unknown): void {
    this.delivery.retract(cursor, letter, cause);
  }

  emit(cursor: SeatCursor, event: string, payload: object): void {
    this.outbox.emit(cursor, event, payload);
  }

  advise(cursor: SeatCursor, topic: string, message: string): void {
    this.outbox.advise(cursor, topic, message);
  }

  /** Whether it is done with the record. */
  private applyRecord(op: number): boolean {
    const { reader } = this;
    if (op === Op.Tick || op === Op.Rewind) return this.visitSeats(op);
    if (reader.awaited) this.outbox.awaited = true;
    if (op === Op.Clock) {
      this.delivery.now = reader.time;
    } else if (op === Op.Query) {
      this.queryAt = reader.position;
      this.limit.reached = true;
    } else if (op !== Op.Next && op !== Op.Sync) {
      const tenant = this.seats.at(reader.seat);
      tenant.cursor.change();
      this.applyToSeat(op, tenant);
      this.limit.step();
    }
    return true;
  }

  private applyToSeat(op: number, tenant: Tenant): void {
    const { reader, delivery } = this;
    switch (op) {
      case Op.Message:
        this.blame = reader.position;
        delivery.deliver(tenant);
        this.control.running = this.blame = NOT_RUNNING;
        return;
      case Op.Point:
        reader.forEachPoint((value, time) => {
          delivery.settle(tenant.cursor, (tenant.actor as PointActor).point(value, time, this.now));
        });
        return;
      case Op.Points:
        this.router.routeMany(reader, tenant, this.now);
        return;
      case Op.Create:
        tenant.occupy(delivery.storeBytes());
        return;
      case Op.Remove:
        if (reader.number === 1) tenant.actor.retire?.();
        tenant.vacate();
        return;
      case Op.Restore:
        this.restore(tenant);
        return;
      case Op.Revive:
        tenant.revive();
        return;
      default:
        throw new Error(`Unknown record ${reader.head} at position ${reader.position}`);
    }
  }

  private restore(tenant: Tenant): void {
    try {
      const image = unpackParts(this.reader.bytes);
      tenant.restore(image);
      tenant.actor.settle?.();
      this.onRestored?.(tenant, image);
    } catch (cause) {
      const mismatch = cause instanceof VelariumError && cause.code === "VERSION_MISMATCH";
      const code = mismatch ? "VERSION_MISMATCH" : "INVALID_STATE";
      const error = actorError(code, tenant.cursor, "cannot be restored", cause);
      this.outbox.reply(this.reader.position, { error });
    }
  }

  /** Whether it has visited them all. After a crash it starts again, and finds less to do. */
  private visitSeats(op: number): boolean {
    const { reader, limit } = this;
    if (!this.visits) {
      // Deadlines are brought up to date as a batch ends, so this must begin one.
      if (this.memory.transaction.count > 0) return !(limit.reached = true);
      const { seat, number, time } = reader;
      this.visits = op === Op.Tick ? this.tick(number, time) : this.rewind(seat, number, time);
    }
    while (!limit.reached) {
      if (this.visits.next().done) {
        this.visits = undefined;
        return true;
      }
      limit.step();
    }
    return false;
  }

  private *tick(group: number, now: number): Generator<undefined> {
    for (const seat of this.timers.takeDue(group, now)) {
      const { actor, cursor } = this.seats.at(seat);
      cursor.change();
      actor.advance?.(now);
      yield;
    }
  }

  /** Without `from`, an actor's own reach shows how far the clock has stepped back. */
  private *rewind(group: number, from: number, now: number): Generator<undefined> {
    const { tenants } = this.seats;
    const limitOf = (series: number): number =>
      tenants[series].cursor.hosted.behavior.rewindAfterMs ?? Infinity;
    const concerned = this.seats.used(
      (slab) => slab.group === group && limitOf(slab.series) !== Infinity,
    );
    for (const { actor, cursor } of concerned) {
      const reach = (cursor.occupied ? actor.reach?.() : undefined) ?? -Infinity;
      const step = (Number.isNaN(from) ? reach : from) - now;
      if (reach > now && step > limitOf(cursor.series)) {
        cursor.change();
        actor.rewind?.(now);
        cursor.advise(...rewindAdvice(step));
      }
      yield;
    }
  }
}

/** Reads a shard's mailbox and applies each record to its seat. It commits nothing itself. */
import { VelariumError } from "../../src/errors.js";
import type { Letter } from "../../src/kinds/kind.js";
import { rewindAdvice } from "../../src/kinds/time.js";
import { type Control, NOT_RUNNING } from "../../src/memory/control.js";
import { MailboxReader } from "../../src/memory/mailbox-reader.js";
import { unpackParts } from "../../src/memory/parts.js";
import { Op, Removal } from "../../src/memory/records.js";
import type { ShardHandle } from "../../src/protocol/protocol.js";
import { fromWire } from "../../src/protocol/wire-error.js";
import { Family } from "../flows/family.js";
import type { FlowHost } from "../flows/feed.js";
import type { HostedSeries, SeatCursor, SeatServices } from "../state/seat-cursor.js";
import { Seats, type Tenant } from "../state/seats.js";
import type { ShardMemory } from "../state/shard-memory.js";
import { BatchLimit } from "./batch-limit.js";
import { actorError, Delivery } from "./delivery.js";
import { Lookahead, LOOKAHEAD_SEATS } from "./lookahead.js";
import type { Outbox } from "./outbox.js";
import { type PointActor, PointRouter } from "./point-router.js";
import { Timers } from "./timers.js";

export class Applier implements SeatServices, FlowHost {
  readonly seats: Seats;
  readonly reader: MailboxReader;
  readonly limit: BatchLimit;
  readonly timers = new Timers();
  /** The position of a query that must be answered before the next record. */
  queryAt: number | undefined = undefined;
  /** Of the record under the reader, if a batch has ended in the middle of its points. */
  pointsDone: number;
  /** What `enterUserCode` blames. */
  blame = NOT_RUNNING;
  /** Fills an actor with the next image from storage. */
  restoreStored: ((tenant: Tenant) => void) | undefined = undefined;
  putOffSave: (seat: number) => void = () => undefined;

  readonly delivery: Delivery;
  /** By series, for those with a source or followers. */
  private readonly families: (Family | undefined)[];
  private readonly router: PointRouter;
  private readonly lookahead: Lookahead;
  /** A record that concerns many seats may take several batches. This is the rest of its work. */
  private visits: Iterator<unknown> | undefined = undefined;

  constructor(
    series: readonly HostedSeries[],
    shard: ShardHandle,
    private readonly memory: ShardMemory,
    private readonly control: Control,
    private readonly outbox: Outbox,
  ) {
    const { applied, pointsDone, now } = control.progress();
    this.pointsDone = pointsDone;
    const { segment, start } = shard.oldestSegment;
    this.reader = new MailboxReader(memory.segment(segment), start, memory.segment);
    this.reader.offset = (applied - start) | 0;
    this.seats = new Seats(series, memory, this);
    this.limit = new BatchLimit(control, memory, outbox);
    this.delivery = new Delivery(this.reader, outbox, memory.heap, shard.poisoned, now);
    this.families = series.map(() => undefined);
    for (const { index, family } of series) {
      if (family.length === 1 || family[0] !== index) continue;
      const flows = new Family(family, this.seats, this);
      for (const member of family) this.families[member] = flows;
    }
    this.lookahead = new Lookahead(series, memory);
    this.router = new PointRouter(this.seats, this.families, this.limit, this.lookahead, outbox);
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
      if (op === Op.Message && reader.position >= this.lookahead.until) {
        this.lookahead.warmRecords(reader, reader.offset, end);
      }
      if (head === Op.Point || head === Op.Weighted) this.router.routeRun(reader, end, this.now);
      else if (this.applyRecord(op)) reader.advance();
      if (op !== Op.Next && op !== Op.Clock) awaitsFirstWrite = op === Op.Create;
    }
    this.blame = NOT_RUNNING;
  }

  /** Makes the rows that the batch has opened fit to be read. */
  settle(): void {
    const { transaction } = this.memory;
    for (let index = 0; index < transaction.count; index++) {
      const tenant = this.seats.at(transaction.seats[index]);
      const { actor, cursor } = tenant;
      if (cursor.occupied) actor.settle?.();
      if (cursor.hosted.behavior.hasDeadlines) {
        cursor.deadline = cursor.occupied ? this.deadlineOf(tenant) : Infinity;
        this.timers.set(cursor.slab, cursor.seat, cursor.deadline);
      }
      this.control.step();
    }
  }

  enterUserCode(cursor: SeatCursor, position: number = this.blame): void {
    const { control, delivery } = this;
    const poison = delivery.poisoned.size > 0 ? delivery.poisonOf(cursor, position) : undefined;
    if (poison) throw fromWire(poison);
    control.seat = cursor.seat;
    control.running = position;
  }

  leaveUserCode(): void {
    this.control.running = NOT_RUNNING;
    this.control.step();
  }

  retract(cursor: SeatCursor, letter: Letter, cause: unknown): void {
    this.delivery.retract(cursor, letter, cause);
  }

  crash(cursor: SeatCursor, cause: unknown): void {
    this.leaveUserCode();
    this.delivery.crashedAlone(this.seats.tenants[cursor.series], cause);
  }

  emit(cursor: SeatCursor, event: string, payload: object): void {
    this.outbox.emit(cursor, event, payload);
  }

  advise(cursor: SeatCursor, topic: string, message: string): void {
    this.outbox.advise(cursor, topic, message);
  }

  private deadlineOf(tenant: Tenant): number {
    const family = tenant.cursor.hosted.behavior.driven
      ? this.families[tenant.cursor.series]
      : undefined;
    return family?.standOn(tenant, NaN, NaN).deadline() ?? tenant.actor.deadline?.() ?? Infinity;
  }

  /** Whether it is done with the record. */
  private applyRecord(op: number): boolean {
    const { reader } = this;
    this.blame = reader.position;
    if (op === Op.Tick || op === Op.Rewind || op === Op.Resume) return this.visitSeats(op);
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
    return this.pointsDone === 0;
  }

  private applyToSeat(op: number, tenant: Tenant): void {
    const { reader, delivery } = this;
    const family = this.families[tenant.cursor.series];
    switch (op) {
      case Op.Message:
        family?.begin(tenant, this.now, reader.position);
        delivery.deliver(tenant);
        this.control.running = NOT_RUNNING;
        family?.end();
        return;
      case Op.Point:
      case Op.Weighted:
        family?.begin(tenant, this.now, reader.position);
        reader.forEachPoint((value, time, weight = 1) => {
          delivery.settle(
            tenant,
            (tenant.actor as PointActor).point(value, time, this.now, weight),
          );
        });
        family?.end();
        return;
      case Op.Points:
        this.pointsDone = this.router.routeMany(reader, tenant, this.now, this.pointsDone);
        return;
      case Op.Create:
        this.create(tenant, family);
        return;
      case Op.Remove:
        this.remove(tenant, family, reader.number);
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

  private create(root: Tenant, family: Family | undefined): void {
    const key = this.delivery.storeBytes();
    root.occupy(key);
    if (!family) return;
    family.standOn(root, this.now, this.reader.position);
    for (let index = 1; index < family.members.length; index++) {
      const follower = family.members[index].here();
      follower.cursor.change();
      this.memory.heap.share(key);
      follower.occupy(key);
    }
  }

  private remove(root: Tenant, family: Family | undefined, why: number): void {
    const idle = why === Removal.IDLE;
    if (family && why !== Removal.EVICTED) {
      family.begin(root, this.now, this.reader.position);
      family.leave(idle);
    } else if (idle) {
      root.actor.retire?.();
    }
    family?.standOn(root, this.now, this.reader.position);
    for (const tenant of family?.members.map((member) => member.here()) ?? [root]) {
      tenant.cursor.change();
      if (idle) tenant.cursor.emit("idle", {});
      tenant.vacate();
    }
  }

  private restore(tenant: Tenant): void {
    const { reader, outbox } = this;
    try {
      if (reader.awaited) tenant.restore(unpackParts(reader.bytes));
      else this.restoreStored?.(tenant);
      tenant.actor.settle?.();
    } catch (cause) {
      this.leaveUserCode();
      const mismatch = cause instanceof VelariumError && cause.code === "VERSION_MISMATCH";
      const code = mismatch ? "VERSION_MISMATCH" : "INVALID_STATE";
      const error = actorError(code, tenant.cursor, "cannot be restored", cause);
      if (reader.awaited) outbox.reply(reader.position, { error });
      else outbox.event(tenant.cursor, { type: "crash", error });
    }
  }

  /** Whether it has visited them all. After a crash it starts again, and finds less to do. */
  private visitSeats(op: number): boolean {
    const { reader, limit } = this;
    if (!this.visits) {
      // Deadlines are brought up to date as a batch ends, so this must begin one.
      if (this.memory.transaction.count > 0) return !(limit.reached = true);
      const { seat, number, time } = reader;
      if (op === Op.Tick) this.visits = this.tick(number, time);
      else if (op === Op.Rewind) this.visits = this.rewind(seat, number, time);
      else this.visits = this.resume(seat, time, number);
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
    const { lookahead } = this;
    const due = this.timers.takeDue(group, now);
    for (let count = LOOKAHEAD_SEATS; count === LOOKAHEAD_SEATS;) {
      for (count = 0; count < LOOKAHEAD_SEATS; count++) {
        const next = due.next();
        if (next.done) break;
        lookahead.seats[count] = next.value;
      }
      lookahead.warm(count);
      for (let index = 0; index < count; index++) {
        this.advance(lookahead.seats[index], now);
        yield;
      }
    }
  }

  private advance(seat: number, now: number): void {
    const tenant = this.seats.at(seat);
    const { cursor } = tenant;
    // It must be opened even if it has acted since, so that its timer is set again.
    cursor.open();
    // What the others do at earlier instants must find this member as it was then.
    this.families[cursor.series]?.begin(tenant, now, this.reader.position);
    if (cursor.hosted.behavior.punctual) return;
    cursor.change();
    tenant.actor.advance?.(now);
  }

  private *resume(group: number, now: number, downtime: number): Generator<undefined> {
    const { tenants } = this.seats;
    for (const { actor, cursor } of this.seats.used(
      (slab) => slab.group === group && "resume" in tenants[slab.series].actor,
    )) {
      cursor.open();
      if (cursor.occupied && actor.resume?.(now, downtime)) cursor.change();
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

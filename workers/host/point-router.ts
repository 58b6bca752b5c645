/** Gets points that nobody awaits to their actors. This is the worker's hottest code. */
import type { Actor, PointColumns, PointRun } from "../../src/kinds/kind.js";
import type { MailboxReader } from "../../src/memory/mailbox-reader.js";
import {
  Op,
  POINT_WORDS,
  PointField,
  RecordInt,
  WEIGHTED_WORDS,
} from "../../src/memory/records.js";
import type { Slab } from "../../src/memory/rows.js";
import type { Family } from "../flows/family.js";
import type { Feed } from "../flows/feed.js";
import type { Seats, Tenant } from "../state/seats.js";
import type { BatchLimit } from "./batch-limit.js";
import type { Lookahead } from "./lookahead.js";
import type { Outbox } from "./outbox.js";

export type PointActor = Actor & Required<Pick<Actor, "point">>;

// The compiler folds a local constant, but loads and checks an imported one at each use.
const POINT = Op.Point;
const POINT_SIZE = POINT_WORDS;
const { SEAT } = RecordInt;
const { VALUE, TIME, WEIGHT } = PointField;

function timeIn({ doubles, times, time }: PointColumns, index: number): number {
  return times < 0 ? time : doubles[times + index];
}

function weightIn({ doubles, weights }: PointColumns, index: number): number {
  return weights < 0 ? 1 : doubles[weights + index];
}

/** Is itself the `PointRun` that an actor sees. */
export class PointRouter implements PointRun {
  op: number = POINT;
  ints: Int32Array = new Int32Array(0);
  doubles: Float64Array = new Float64Array(0);
  at = 0;
  stop = 0;
  now = NaN;
  seatOffset = 0;
  readonly slabs: readonly Slab[];
  /** Of each record of the run, in words. */
  private size: number = POINT_SIZE;

  constructor(
    private readonly seats: Seats,
    private readonly families: readonly (Family | undefined)[],
    private readonly limit: BatchLimit,
    private readonly lookahead: Lookahead,
    private readonly outbox: Outbox,
  ) {
    this.slabs = seats.memory.slabs;
  }

  /** Moves the reader over like point records before `end`, unless the batch reaches its limit. */
  routeRun(reader: MailboxReader, end: number, now: number): void {
    const { seats, limit } = this;
    const { ints, doubles } = reader.segment;
    const stop = Math.min(end - reader.base, doubles.length) | 0;
    this.ints = ints;
    this.doubles = doubles;
    this.now = now;
    const op = (this.op = reader.head);
    const size = (this.size = op === POINT ? POINT_SIZE : WEIGHTED_WORDS);
    let at = reader.offset;
    do {
      const tenant = seats.at(ints[2 * at + SEAT]);
      // A second point for one seat in a batch is the sign of a burst.
      const inBurst = tenant.cursor.isOpen;
      if (!inBurst && reader.base + at >= this.lookahead.until) {
        this.lookahead.warmRecords(reader, at, end);
      }
      tenant.cursor.change();
      const family = this.families[tenant.cursor.series];
      family?.begin(tenant, now, reader.base + at);
      this.routeOne(tenant, doubles[at + VALUE], doubles[at + TIME], now, this.weightAt(at));
      family?.end();
      at += size;
      if (inBurst && !family) at = this.takeRun(tenant, 0, at, stop);
      else if (inBurst && family?.plainFeed)
        at = this.takeFamilyRun(family, family.plainFeed, at, stop, reader.base);
    } while (at < stop && ints[2 * at] === op && !limit.reached);
    reader.offset = at;
  }

  /**
   * The points of the Points record under the reader, from index `first` on. One point can cost a
   * family a whole window of samples, so it stops at the batch's limit. Gives where to go on, or 0.
   */
  routeMany(reader: MailboxReader, tenant: Tenant, now: number, first: number): number {
    const { payload: values, time, weights } = reader;
    const { doubles } = reader.segment;
    const count = reader.number | 0;
    const times = reader.hasTimes ? values + count : -1;
    const columns: PointColumns = { doubles, values, times, weights, time, count, now };
    const family = this.families[tenant.cursor.series];
    for (let index = first; index < count;) {
      if (family && index > first && this.limit.reached) return index;
      family?.begin(tenant, now, reader.base + values + index);
      this.routeOne(
        tenant,
        doubles[values + index],
        timeIn(columns, index),
        now,
        weightIn(columns, index),
      );
      family?.end();
      const from = index + 1;
      index = family && !family.plainFeed ? from : this.takeColumns(tenant, columns, from);
      if (family?.plainFeed && index > from) {
        this.passColumns(family, family.plainFeed, { ...columns, count: index }, from);
      }
    }
    return 0;
  }

  /** Gives the index of the first point that the actor has left. */
  private takeColumns({ actor }: Tenant, columns: PointColumns, from: number): number {
    const end = actor.takeColumns?.(columns, from) ?? from;
    this.outbox.accepted += end - from;
    return end;
  }

  /** Each follower takes the points that its root has taken. */
  private passColumns({ members }: Family, feed: Feed, columns: PointColumns, from: number): void {
    const { doubles, values, count } = columns;
    for (let follower = 1; follower < members.length; follower++) {
      const tenant = members[follower].here();
      tenant.cursor.change();
      for (let at = from; (at = this.takeColumns(tenant, columns, at)) < count; at++) {
        feed.passPoint(
          follower - 1,
          doubles[values + at],
          timeIn(columns, at),
          weightIn(columns, at),
        );
      }
    }
  }

  /** Gives the word of the first record that the actor has left. */
  private takeRun({ actor }: Tenant, seatOffset: number, from: number, stop: number): number {
    if (!actor.takeRun) return from;
    this.at = from;
    this.stop = stop;
    this.seatOffset = seatOffset;
    const end = actor.takeRun(this);
    this.outbox.accepted += (end - from) / this.size;
    return end;
  }

  /** The root takes a run, and then each follower takes the same records. */
  private takeFamilyRun(
    family: Family,
    feed: Feed,
    from: number,
    stop: number,
    base: number,
  ): number {
    const { members } = family;
    const { ints, doubles, seats, now, size } = this;
    // Each point could open a row of each follower.
    const fitting = Math.floor(seats.memory.transaction.room / family.rowWords);
    const end = this.takeRun(members[0].tenant, 0, from, Math.min(stop, from + fitting * size));
    for (let follower = 1; follower < members.length; follower++) {
      const { tenant, offset } = members[follower];
      for (let at = from; (at = this.takeRun(tenant, offset, at, end)) < end; at += size) {
        family.standOn(seats.at(ints[2 * at + SEAT]), now, base + at);
        feed.passPoint(follower - 1, doubles[at + VALUE], doubles[at + TIME], this.weightAt(at));
      }
    }
    return end;
  }

  private weightAt(at: number): number {
    return this.op === POINT ? 1 : this.doubles[at + WEIGHT];
  }

  private routeOne(
    { actor, cursor }: Tenant,
    value: number,
    time: number,
    now: number,
    weight: number,
  ): void {
    const rejection = (actor as PointActor).point(value, time, now, weight);
    if (rejection === undefined) this.outbox.accepted++;
    else this.outbox.reject(cursor, rejection);
    this.limit.step();
  }
}

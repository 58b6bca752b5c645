/** Gets points that nobody awaits to their actors. This is the worker's hottest code. */
import type { Actor, PointColumns, PointRun } from "../../src/kinds/kind.js";
import type { MailboxReader } from "../../src/memory/mailbox-reader.js";
import { Op, POINT_WORDS, PointField, RecordInt } from "../../src/memory/records.js";
import type { Slab } from "../../src/memory/rows.js";
import type { Seats, Tenant } from "../state/seats.js";
import type { BatchLimit } from "./batch-limit.js";
import type { Outbox } from "./outbox.js";

export type PointActor = Actor & Required<Pick<Actor, "point">>;

// The compiler folds a local constant, but loads and checks an imported one at each use.
const POINT = Op.Point;
const POINT_SIZE = POINT_WORDS;
const { SEAT } = RecordInt;
const { VALUE, TIME } = PointField;

/** Is itself the `PointRun` that an actor sees. */
export class PointRouter implements PointRun {
  ints: Int32Array = new Int32Array(0);
  doubles: Float64Array = new Float64Array(0);
  at = 0;
  stop = 0;
  now = NaN;
  readonly slabs: readonly Slab[];

  constructor(
    private readonly seats: Seats,
    private readonly limit: BatchLimit,
    private readonly outbox: Outbox,
  ) {
    this.slabs = seats.memory.slabs;
  }

  /** Moves the reader over the Point records before `end`, unless the batch reaches its limit. */
  routeRun(reader: MailboxReader, end: number, now: number): void {
    const { seats, limit } = this;
    const { ints, doubles } = reader.segment;
    const stop = Math.min(end - reader.base, doubles.length) | 0;
    this.ints = ints;
    this.doubles = doubles;
    this.stop = stop;
    this.now = now;
    let at = reader.offset;
    do {
      const tenant = seats.at(ints[2 * at + SEAT]);
      // A second point for one seat in a batch is the sign of a burst.
      const inBurst = tenant.cursor.isOpen;
      tenant.cursor.change();
      this.routeOne(tenant, doubles[at + VALUE], doubles[at + TIME], now);
      at += POINT_SIZE;
      if (inBurst && tenant.actor.takeRun) {
        this.at = at;
        at = tenant.actor.takeRun(this);
        this.outbox.accepted += (at - this.at) / POINT_SIZE;
      }
    } while (at < stop && ints[2 * at] === POINT && !limit.reached);
    reader.offset = at;
  }

  /** The points of the Points record under the reader. */
  routeMany(reader: MailboxReader, tenant: Tenant, now: number): void {
    const { payload: values, time } = reader;
    const { doubles } = reader.segment;
    const count = reader.number | 0;
    const times = reader.hasTimes ? values + count : -1;
    const columns: PointColumns = { doubles, values, times, time, count, now };
    for (let index = 0; index < count;) {
      this.routeOne(
        tenant,
        doubles[values + index],
        times < 0 ? time : doubles[times + index],
        now,
      );
      const from = index + 1;
      index = tenant.actor.takeColumns?.(columns, from) ?? from;
      this.outbox.accepted += index - from;
    }
  }

  private routeOne({ actor, cursor }: Tenant, value: number, time: number, now: number): void {
    const rejection = (actor as PointActor).point(value, time, now);
    if (rejection === undefined) this.outbox.accepted++;
    else this.outbox.reject(cursor, rejection);
    this.limit.step();
  }
}

/**
 * Gets points that nobody awaits to their actors. This is the worker's hottest code.
 *
 * In a long run of points, an actor that can do so lends a lane: the free space behind its own
 * points. The router copies that actor's points there without touching any of its objects, and
 * the actor judges them all at once when the lane is full or is closed. While a lane is open,
 * nothing else may be asked of its actor.
 */
import type { Actor, Refusal } from "../../src/kinds/kind.js";
import type { MailboxReader } from "../../src/memory/mailbox-reader.js";
import { HEADER_WORDS, Op, POINT_WORDS } from "../../src/memory/records.js";
import type { Outbox } from "./outbox.js";
import { SeatList } from "../state/seat-list.js";
import type { Seat } from "../state/seat.js";

type PointActor = Required<Pick<Actor, "point" | "takeLane">> & Pick<Actor, "lendLane">;

export interface RouterHost {
  /** Set when the batch should end now. */
  readonly overdue: boolean;
  /** False if the seat's checkpoint has the record at `position` already. */
  touch(seat: Seat, position: number): boolean;
}

/** Lanes pay only in a long run, and a short one keeps its rejections in order across actors. */
const POINTS_BEFORE_LANES = 256;

// Each seat has three slot numbers in `lanes`. They are all 0 while its lane is closed.
const NEXT = 0;
const END = 1;
const START = 2;
const LANE_FIELDS = 3;
// The compiler folds a local constant, but loads and checks an imported one at each use.
const POINT = Op.Point;
const POINT_SIZE = POINT_WORDS;
const NO_DOUBLES = new Float64Array(0);

/**
 * Copies Point records into lanes until one has no room, and gives the offset of that record. It
 * calls nothing, so the compiler's work on it is quick and no rare path can undo it.
 */
function fillLanes(
  ints: Int32Array,
  doubles: Float64Array,
  from: number,
  stop: number,
  lanes: Int32Array,
  arrays: readonly Float64Array[],
): number {
  let at = from;
  for (; at < stop && ints[2 * at] === POINT; at += POINT_SIZE) {
    const id = ints[2 * at + 1];
    const slot = lanes[LANE_FIELDS * id + NEXT];
    if (slot >= lanes[LANE_FIELDS * id + END]) break;
    const array = arrays[id];
    array[slot] = doubles[at + 2];
    array[slot + 1] = doubles[at + 1];
    lanes[LANE_FIELDS * id + NEXT] = slot + 2;
  }
  return at;
}

export class PointRouter {
  /** The wall clock of the points. Before it changes, lanes of timed actors must be closed. */
  now = NaN;
  /** Whether an actor that reads the wall clock has a lane. */
  hasTimedLane = false;
  private lanes = new Int32Array(0);
  private readonly arrays: Float64Array[] = [];
  private readonly lenders = new SeatList();
  private pointsInRun = 0;

  constructor(
    private readonly seats: readonly Seat[],
    private readonly host: RouterHost,
    private readonly outbox: Outbox,
  ) {}

  /** Moves the reader over the Point records before `end`, unless the batch becomes overdue. */
  routeRun(reader: MailboxReader, end: number): void {
    this.coverSeats();
    const { ints, doubles } = reader.segment;
    const stop = Math.min(end - reader.base, doubles.length) | 0;
    let at = reader.offset;
    while (!this.host.overdue) {
      at = fillLanes(ints, doubles, at, stop, this.lanes, this.arrays);
      if (at >= stop || ints[2 * at] !== Op.Point) break;
      const seat = this.seats[ints[2 * at + 1]];
      if (seat.touched || this.host.touch(seat, reader.base + at)) {
        this.routeOne(seat, doubles[at + 1], doubles[at + 2]);
      }
      at += POINT_WORDS;
    }
    reader.offset = at;
  }

  /** The points of the Points record under the reader. */
  routeMany(reader: MailboxReader, seat: Seat): void {
    this.coverSeats();
    const { doubles } = reader.segment;
    const { lanes } = this;
    const { hasTimes, time } = reader;
    const lane = LANE_FIELDS * seat.id;
    const count = reader.number | 0;
    const stop = reader.offset + HEADER_WORDS + count;
    for (let at = stop - count; at < stop;) {
      const array = this.arrays[seat.id];
      const end = lanes[lane + END];
      let slot = lanes[lane + NEXT];
      for (; slot < end && at < stop; slot += 2, at++) {
        array[slot] = hasTimes ? doubles[at + count] : time;
        array[slot + 1] = doubles[at];
      }
      lanes[lane + NEXT] = slot;
      if (at === stop) return;
      this.routeOne(seat, doubles[at], hasTimes ? doubles[at + count] : time);
      at++;
    }
  }

  closeLanes(): void {
    this.pointsInRun = 0;
    if (this.lenders.length === 0) return;
    this.lenders.drain(this.closeLane);
    this.hasTimedLane = false;
  }

  /** A point that has no room in a lane. Only such a point can make an actor renew its array. */
  private routeOne(seat: Seat, value: number, time: number): void {
    const actor = seat.actor as PointActor;
    const lane = LANE_FIELDS * seat.id;
    const wasOpen = this.lanes[lane + END] !== 0;
    if (wasOpen) this.closeLane(seat);
    this.count(seat, actor.point(value, time, this.now));
    if (++this.pointsInRun < POINTS_BEFORE_LANES) return;

    const lent = actor.lendLane?.();
    if (!lent || lent.start === lent.end) return;
    this.arrays[seat.id] = lent.doubles;
    this.lanes[lane + START] = this.lanes[lane + NEXT] = lent.start;
    this.lanes[lane + END] = lent.end;
    this.hasTimedLane ||= seat.series.behavior.timed;
    if (!wasOpen) this.lenders.add(seat);
  }

  readonly closeLane = (seat: Seat): void => {
    const { lanes } = this;
    const lane = LANE_FIELDS * seat.id;
    if (lane >= lanes.length || lanes[lane + END] === 0) return;
    const array = this.arrays[seat.id];
    const start = lanes[lane + START];
    const end = lanes[lane + NEXT];
    lanes[lane + START] = lanes[lane + NEXT] = lanes[lane + END] = 0;
    this.arrays[seat.id] = NO_DOUBLES;
    if (end === start) return;

    const actor = seat.actor as PointActor;
    const taken = actor.takeLane((end - start) >> 1, this.now);
    this.outbox.accepted += taken;
    if (start + 2 * taken === end) return;
    const rest = array.slice(start + 2 * taken, end);
    for (let at = 0; at < rest.length; at += 2) {
      this.count(seat, actor.point(rest[at + 1], rest[at], this.now));
    }
  };

  private count(seat: Seat, refusal: Refusal | undefined): void {
    if (refusal === undefined) this.outbox.accepted++;
    else this.outbox.refusal(seat, refusal);
  }

  private coverSeats(): void {
    const { seats, arrays } = this;
    if (arrays.length === seats.length) return;
    while (arrays.length < seats.length) arrays.push(NO_DOUBLES);
    const lanes = new Int32Array(LANE_FIELDS * seats.length);
    lanes.set(this.lanes);
    this.lanes = lanes;
  }
}

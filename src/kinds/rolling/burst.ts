/**
 * The fast path of a burst: appends the points that plainly pass every rule, straight from the
 * mailbox. Whatever is in doubt is left to `RollingActor.point`. These loops call next to nothing,
 * so the compiler's work on them is quick and no rare path can undo it.
 */
import { GRANULE_SHIFT, startOf } from "../../memory/heap-pages.js";
import { Op, POINT_WORDS, PointField, RecordInt, WEIGHTED_WORDS } from "../../memory/records.js";
import { HEADER_WORDS, MAX_SLAB_ROWS, RowInt, SLAB_SHIFT } from "../../memory/rows.js";
import type { ActorContext, PointColumns, PointRun } from "../kind.js";
import { HORIZON_WORD, WindowInt } from "../point-window.js";
import { frontierOf, horizonOf } from "../time.js";
import type { RollingLayout } from "./format.js";
import type { RollingRules } from "./options.js";

// The compiler folds a local constant, but loads and checks an imported one at each use.
const POINT = Op.Point;
const POINT_SIZE = POINT_WORDS;
const { SEAT } = RecordInt;
const { VALUE, TIME, WEIGHT } = PointField;
const { BLOCK, HEAD, TAIL, LIMIT, SHUFFLED } = WindowInt;
const HORIZON = HORIZON_WORD;
const ROW_HEADER = HEADER_WORDS;
const VERSION = RowInt.VERSION - 2 * HEADER_WORDS;
const TO_SLAB = SLAB_SHIFT;
const ROW_MASK = MAX_SLAB_ROWS - 1;
const TO_GRANULE = GRANULE_SHIFT;

export class Burst {
  private readonly min: number;
  private readonly max: number;
  private readonly maxSlots: number;
  private readonly isUnique: boolean;

  /** Other rules need the actor's attention for each point. */
  static suits({ ewma, threshold, duration, maxSkew }: RollingRules): boolean {
    const isWhole = (length: number): boolean => Math.floor(length) === length;
    return !ewma && threshold === undefined && isWhole(duration) && isWhole(maxSkew);
  }

  constructor(
    private readonly rules: RollingRules,
    private readonly layout: RollingLayout,
    private readonly context: ActorContext,
  ) {
    // With finite bounds, one comparison also refuses what is not finite.
    this.min = Math.max(rules.min, -Number.MAX_VALUE);
    this.max = Math.min(rules.max, Number.MAX_VALUE);
    this.maxSlots = Math.min(2 * rules.maxPoints, 2 ** 30) | 0;
    this.isUnique = rules.duplicates !== "keep";
  }

  takeRun({ op, ints, doubles, at: from, stop, now, slabs, seatOffset }: PointRun): number {
    const { min, max, maxSlots } = this;
    const { hasDuration, wallClock, duration, maxSkew, weighted } = this.rules;
    const { series } = this.context;
    const pages = this.context.pages.doubles;
    const { greatest: greatestWord, run: runWord } = this.layout.clock;
    const rowWords = ROW_HEADER + this.layout.words;
    const size = op === POINT ? POINT_SIZE : WEIGHTED_WORDS;
    const { isUnique } = this;
    let at = from;
    for (; at < stop && ints[at << 1] === op; at = (at + size) | 0) {
      const seat = (ints[(at << 1) | SEAT] + seatOffset) | 0;
      const slab = slabs[seat >>> TO_SLAB];
      if (slab.series !== series) break;
      const rowInts = slab.ints;
      const rowDoubles = slab.doubles;
      const row = (Math.imul(seat & ROW_MASK, rowWords) + ROW_HEADER) | 0;
      const fields = row << 1;
      const tail = rowInts[(fields + TAIL) | 0];
      if ((rowInts[(fields + VERSION) | 0] & 1) === 0) break;
      if (tail === rowInts[(fields + LIMIT) | 0]) break;
      const value = doubles[(at + VALUE) | 0];
      const time = doubles[(at + TIME) | 0];
      const greatest = rowDoubles[(row + greatestWord) | 0];
      if (!(value >= min && value <= max && time - time === 0)) break;
      const points = pages[rowInts[(fields + BLOCK) | 0] >>> TO_GRANULE];
      if (weighted) {
        const weight = op === POINT ? 1 : doubles[(at + WEIGHT) | 0];
        if (!(weight >= 0 && weight < Infinity)) break;
        const place = (tail - startOf(rowInts[(fields + BLOCK) | 0])) >> 1;
        points[(rowInts[(fields + LIMIT) | 0] + place) | 0] = weight;
      }
      if (hasDuration) {
        if (isUnique && time <= greatest) break;
        const horizon = (wallClock ? now : time > greatest ? time : greatest) - duration;
        if (time <= horizon || !(time <= (wallClock ? now : greatest) + maxSkew)) break;
        if (horizon < rowDoubles[(row + HORIZON) | 0]) break;
        if (((tail - rowInts[(fields + HEAD) | 0]) | 0) >= maxSlots) break;
        if (runWord >= 0 && rowDoubles[(row + runWord) | 0] !== 0) break;
        rowDoubles[(row + HORIZON) | 0] = horizon;
      }
      points[tail] = time;
      points[(tail + 1) | 0] = value;
      rowInts[(fields + TAIL) | 0] = tail + 2;
      if (time > greatest) rowDoubles[(row + greatestWord) | 0] = time;
      else if (time < greatest) rowInts[(fields + SHUFFLED) | 0] = 1;
    }
    return at;
  }

  takeColumns(
    { doubles, values, times, weights, time: shared, count, now }: PointColumns,
    from: number,
  ): number {
    const { min, max, context } = this;
    const { hasDuration, wallClock, duration, maxSkew, weighted } = this.rules;
    const { isUnique } = this;
    const { ints, doubles: row, at } = context;
    const { greatest: greatestWord, run: runWord } = this.layout.clock;
    let greatest = row[at + greatestWord];
    const movesClock = hasDuration && !wallClock;
    const horizon = hasDuration ? horizonOf(wallClock ? now : greatest, duration) : -Infinity;
    if (horizon < row[at + HORIZON] || (runWord >= 0 && row[at + runWord] !== 0)) return from;
    const frontier = hasDuration && wallClock ? frontierOf(now, maxSkew) : Infinity;
    const points = context.pages.doublesAt(ints[2 * at + BLOCK]);
    const limit = Math.min(ints[2 * at + LIMIT], ints[2 * at + HEAD] + this.maxSlots);
    const weightsAt = ints[2 * at + LIMIT] - (startOf(ints[2 * at + BLOCK]) >> 1);
    let tail = ints[2 * at + TAIL];
    let index = from;
    for (; index < count && tail < limit; index++, tail += 2) {
      const value = doubles[values + index];
      const time = times < 0 ? shared : doubles[times + index];
      if (!(value >= min && value <= max && time > horizon && time - time === 0)) break;
      if (time > frontier || (isUnique && time <= greatest)) break;
      if (weighted) {
        const weight = weights < 0 ? 1 : doubles[weights + index];
        if (!(weight >= 0 && weight < Infinity)) break;
        points[weightsAt + (tail >> 1)] = weight;
      }
      if (movesClock && !(time <= greatest + maxSkew && time > Math.max(time, greatest) - duration))
        break;
      points[tail] = time;
      points[tail + 1] = value;
      if (time > greatest) greatest = time;
      else if (time < greatest) ints[2 * at + SHUFFLED] = 1;
    }
    ints[2 * at + TAIL] = tail;
    row[at + greatestWord] = greatest;
    row[at + HORIZON] = movesClock ? horizonOf(greatest, duration) : horizon;
    return index;
  }
}

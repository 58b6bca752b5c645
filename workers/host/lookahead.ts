/**
 * Brings the memory of the next few seats into the cache before they are worked on. At a service's
 * pace nearly every row and block is cold, and waiting for one after another would be most of a point's
 * cost. A tight loop of loads that do not depend on each other lets the processor wait for many at once.
 */
import { GRANULE_SHIFT } from "../../src/memory/heap-pages.js";
import type { MailboxReader } from "../../src/memory/mailbox-reader.js";
import {
  HEADER_WORDS,
  Op,
  OP_MASK,
  POINT_WORDS,
  RecordInt,
  WEIGHTED_WORDS,
} from "../../src/memory/records.js";
import { HEADER_WORDS as ROW_HEADER, SLAB_SHIFT } from "../../src/memory/rows.js";
import type { HostedSeries } from "../state/seat-cursor.js";
import type { ShardMemory } from "../state/shard-memory.js";

export const LOOKAHEAD_SEATS = 48;
/** Fewer records than this are not worth a look. */
const MIN_WORDS = 3 * POINT_WORDS;
const LINE_INTS = 16;
const MOST_ROW_INTS = 4 * LINE_INTS;

export class Lookahead {
  /** The records before this position have been looked at. */
  until = -Infinity;
  /** For the owner to fill before it calls `warm`. */
  readonly seats = new Int32Array(LOOKAHEAD_SEATS);
  /** Keeps the compiler from dropping the loads. */
  sink = 0;
  private readonly hotSpots: readonly (readonly number[])[];

  constructor(
    series: readonly HostedSeries[],
    private readonly memory: ShardMemory,
  ) {
    this.hotSpots = series.map(({ behavior }) => (behavior.hotSpots ?? []).flat());
  }

  /** Looks at the writes from word `from` of the reader's segment on, as far as the position `end`. */
  warmRecords({ segment, base }: MailboxReader, from: number, end: number): void {
    const { seats } = this;
    const { ints } = segment;
    const stop = Math.min(end - base, ints.length >> 1) | 0;
    let count = 0;
    let at = from;
    while (at < stop && count < LOOKAHEAD_SEATS && stop - from >= MIN_WORDS) {
      const op = ints[2 * at + RecordInt.HEAD] & OP_MASK;
      if (op !== Op.Point && op !== Op.Weighted && op !== Op.Message && op !== Op.Clock) break;
      if (op !== Op.Clock) seats[count++] = ints[2 * at + RecordInt.SEAT];
      if (op === Op.Point) at += POINT_WORDS;
      else if (op === Op.Weighted) at += WEIGHTED_WORDS;
      else at += HEADER_WORDS + ((ints[2 * at + RecordInt.LENGTH] + 7) >> 3);
    }
    this.until = base + at;
    this.warm(count);
  }

  /** For the first `count` of `seats`, whose slabs must have come. */
  warm(count: number): void {
    const { seats, hotSpots } = this;
    const { slabs, heap } = this.memory;
    const pages = heap.pages.ints;
    let sink = 0;
    for (let index = 0; index < count; index++) {
      const { ints, firstSeat, rowWords } = slabs[seats[index] >>> SLAB_SHIFT];
      const first = 2 * (seats[index] - firstSeat) * rowWords;
      const last = first + Math.min(2 * rowWords, MOST_ROW_INTS) - 1;
      for (let at = first; at < last; at += LINE_INTS) sink ^= ints[at];
      sink ^= ints[last];
    }
    for (let index = 0; index < count; index++) {
      const { ints, firstSeat, rowWords, series } = slabs[seats[index] >>> SLAB_SHIFT];
      const fields = 2 * ((seats[index] - firstSeat) * rowWords + ROW_HEADER);
      const spots = hotSpots[series];
      for (let spot = 0; spot < spots.length; spot += 2) {
        // A removed actor leaves zeros, which name the start of the first page.
        sink ^=
          pages[ints[fields + spots[spot]] >>> GRANULE_SHIFT][2 * ints[fields + spots[spot + 1]]];
      }
    }
    this.sink = sink;
  }
}

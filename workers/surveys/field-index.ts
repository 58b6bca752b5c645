/**
 * Finds the seats of one series whose key, or one of whose labels, may have a given value. It is a
 * cache: a new worker fills its own when a survey first needs it.
 *
 * Seats hang in doubly linked chains, one for each bucket of hashes. The buckets are of a fixed
 * number, so nothing is ever rehashed, and a look-up passes over one in 16,384 of the other seats.
 *
 *   links   for each row, i32s: the hash, the seat before and the seat after
 */
import { hashOfText } from "../../src/memory/hash.js";
import { MAX_SLAB_ROWS, type Slab, SLAB_SHIFT } from "../../src/memory/rows.js";

const BUCKETS = 1 << 14;
const MASK = MAX_SLAB_ROWS - 1;
const HASH = 0;
const BEFORE = 1;
const AFTER = 2;
const LINK_INTS = 3;
const NO_SEAT = -1;
/** In `BEFORE`, for a seat that is in no chain. */
const ABSENT = -2;

export class FieldIndex {
  private readonly heads = new Int32Array(BUCKETS).fill(NO_SEAT);
  private readonly lengths = new Int32Array(BUCKETS);
  /** By the number of the slab. */
  private readonly links = new Map<number, Int32Array>();

  /** `complete` says whether it has every seat that has an actor. */
  constructor(public complete: boolean) {}

  /** Does nothing if it has the seat already. */
  add(slab: Slab, seat: number, value: string): void {
    let links = this.links.get(seat >>> SLAB_SHIFT);
    if (!links) {
      links = new Int32Array(LINK_INTS * slab.rows).fill(ABSENT);
      this.links.set(seat >>> SLAB_SHIFT, links);
    }
    const at = LINK_INTS * (seat & MASK);
    if (links[at + BEFORE] !== ABSENT) return;
    const hash = (links[at + HASH] = hashOfText(value, slab.group));
    const bucket = hash & (BUCKETS - 1);
    links[at + BEFORE] = NO_SEAT;
    links[at + AFTER] = this.heads[bucket];
    this.link(this.heads[bucket], BEFORE, seat);
    this.heads[bucket] = seat;
    this.lengths[bucket]++;
  }

  delete(seat: number): void {
    const links = this.links.get(seat >>> SLAB_SHIFT);
    const at = LINK_INTS * (seat & MASK);
    if (!links || links[at + BEFORE] === ABSENT) return;
    const bucket = links[at + HASH] & (BUCKETS - 1);
    const [before, after] = [links[at + BEFORE], links[at + AFTER]];
    if (before === NO_SEAT) this.heads[bucket] = after;
    this.link(before, AFTER, after);
    this.link(after, BEFORE, before);
    links[at + BEFORE] = ABSENT;
    this.lengths[bucket]--;
  }

  /** How many seats `collect` would pass. */
  cost(group: number, value: string): number {
    return this.lengths[hashOfText(value, group) & (BUCKETS - 1)];
  }

  /** Adds the group's seats that have the value to `seats`, and rarely some other. */
  collect(group: number, value: string, seats: Set<number>): void {
    const hash = hashOfText(value, group);
    for (let seat = this.heads[hash & (BUCKETS - 1)]; seat !== NO_SEAT;) {
      const links = this.links.get(seat >>> SLAB_SHIFT) as Int32Array;
      const at = LINK_INTS * (seat & MASK);
      if (links[at + HASH] === hash) seats.add(seat);
      seat = links[at + AFTER];
    }
  }

  private link(seat: number, side: number, other: number): void {
    if (seat === NO_SEAT) return;
    (this.links.get(seat >>> SLAB_SHIFT) as Int32Array)[LINK_INTS * (seat & MASK) + side] = other;
  }
}

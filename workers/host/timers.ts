/**
 * The deadlines of a shard's seats. Setting one is a store and three comparisons, and a tick scans
 * only where something may be due. It is a copy of what the rows say, laid out for scanning.
 *
 * Each block of seats, each slab and each group has a bound that no deadline in it is below. A bound
 * falls with a deadline at once, and rises when a tick finds that it can.
 */
import { RowDouble, RowInt, type Slab, SLAB_SHIFT } from "../../src/memory/rows.js";

const BLOCK_SHIFT = 6;
const BLOCK_SEATS = 1 << BLOCK_SHIFT;

function least(numbers: Float64Array, from: number, to: number): number {
  let found = Infinity;
  for (let at = from; at < to; at++) if (numbers[at] < found) found = numbers[at];
  return found;
}

class Group {
  bound = Infinity;
  readonly slabs: SlabTimers[] = [];
}

class SlabTimers {
  bound = Infinity;
  readonly deadlines: Float64Array;
  readonly blocks: Float64Array;

  constructor(
    readonly slab: Slab,
    readonly group: Group,
  ) {
    this.blocks = new Float64Array(Math.ceil(slab.rows / BLOCK_SEATS)).fill(Infinity);
    this.deadlines = new Float64Array(this.blocks.length * BLOCK_SEATS).fill(Infinity);
  }

  set(row: number, deadline: number): void {
    this.deadlines[row] = deadline;
    if (deadline >= this.blocks[row >> BLOCK_SHIFT]) return;
    this.blocks[row >> BLOCK_SHIFT] = deadline;
    if (deadline < this.bound) this.bound = deadline;
    if (deadline < this.group.bound) this.group.bound = deadline;
  }
}

export class Timers {
  private readonly groups = new Map<number, Group>();
  /** By the number of the slab. */
  private readonly bySlab: (SlabTimers | undefined)[] = [];

  /** Takes over the deadlines in a slab's rows. */
  adopt(slab: Slab): void {
    const timers = this.of(slab);
    const { ints, doubles, rows, rowWords } = slab;
    for (let row = 0, first = 0; row < rows; row++, first += rowWords) {
      if (ints[2 * first + RowInt.KEY] > 0) timers.set(row, doubles[first + RowDouble.DEADLINE]);
    }
  }

  set(slab: Slab, seat: number, deadline: number): void {
    this.of(slab).set(seat - slab.firstSeat, deadline);
  }

  /** No deadline of the group is earlier. */
  next(group: number): number {
    return this.groups.get(group)?.bound ?? Infinity;
  }

  /** The same for each group that has a deadline. */
  nextByGroup(): [group: number, deadline: number][] {
    const bounds = [...this.groups].map(([id, { bound }]): [number, number] => [id, bound]);
    return bounds.filter(([, bound]) => bound !== Infinity);
  }

  /** Cancels and yields, once each, the seats whose deadline has come. `set` may be called meanwhile. */
  *takeDue(id: number, now: number): Generator<number, void> {
    const group = this.groups.get(id);
    if (!group || group.bound > now) return;
    for (const timers of group.slabs) {
      if (timers.bound > now) continue;
      const { deadlines, blocks } = timers;
      for (let block = 0; block < blocks.length; block++) {
        if (blocks[block] > now) continue;
        const first = block * BLOCK_SEATS;
        for (let row = first; row < first + BLOCK_SEATS; row++) {
          if (deadlines[row] > now) continue;
          deadlines[row] = Infinity;
          yield timers.slab.firstSeat + row;
        }
        blocks[block] = least(deadlines, first, first + BLOCK_SEATS);
      }
      timers.bound = least(blocks, 0, blocks.length);
    }
    group.bound = group.slabs.reduce((bound, timers) => Math.min(bound, timers.bound), Infinity);
  }

  private of(slab: Slab): SlabTimers {
    const known = this.bySlab[slab.firstSeat >>> SLAB_SHIFT];
    if (known) return known;
    const group = this.groups.get(slab.group) ?? new Group();
    const timers = new SlabTimers(slab, group);
    this.groups.set(slab.group, group);
    group.slabs.push(timers);
    while (this.bySlab.length <= slab.firstSeat >>> SLAB_SHIFT) this.bySlab.push(undefined);
    return (this.bySlab[slab.firstSeat >>> SLAB_SHIFT] = timers);
  }
}

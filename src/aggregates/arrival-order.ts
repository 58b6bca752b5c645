/**
 * Finds the earliest arrivals in a window that is ordered by time but also limited to the last N
 * arrivals. Positions are slots of the owner's interleaved buffer, and `numbers[slot / 2]` is the
 * arrival number of the point there. All that this class holds can be rebuilt from those.
 */
export class ArrivalOrder {
  /** The lowest number still in the window, or `next`. */
  private oldest: number;
  /**
   * Runs [start, end) of numbers above `oldest` that have left: late points expire out of turn.
   * A point of the window precedes each run, so there are never more runs than points.
   */
  private readonly gapEnds = new Map<number, number>();
  private readonly gapStarts = new Map<number, number>();

  /** For the points in slots [head, tail), where the next arrival gets the number `next`. */
  constructor(numbers: Float64Array, head: number, tail: number, next: number) {
    const sorted = numbers.slice(head >> 1, tail >> 1).sort();
    this.oldest = sorted.at(0) ?? next;
    sorted.forEach((number, index) => {
      const following = sorted.at(index + 1) ?? next;
      if (following > number + 1) this.addGap(number + 1, following);
    });
  }

  /** Notes that the points in slots [from, to) are leaving because of their times. */
  expired(numbers: Float64Array, from: number, to: number): void {
    for (let i = from >> 1; i < to >> 1; i++) {
      if (numbers[i] === this.oldest) this.passOldest();
      else this.addGap(numbers[i], numbers[i] + 1);
    }
  }

  /** Gives up the points with numbers below `first`, and says how many they are. */
  retire(first: number): number {
    let retired = 0;
    for (; this.oldest < first; retired++) this.passOldest();
    return retired;
  }

  /** The slot after the last of the `retired` points. */
  endOfRetired(numbers: Float64Array, head: number, retired: number): number {
    let end = head;
    for (let found = 0; found < retired; end += 2) if (numbers[end >> 1] < this.oldest) found++;
    return end;
  }

  /**
   * Moves the retired points among slots [head, end) to the head, each group keeping its order. The
   * others take along their numbers in `columns`, as in `mergeLate`.
   */
  gather(
    points: Float64Array,
    numbers: Float64Array,
    columns: readonly number[],
    head: number,
    end: number,
  ): void {
    const retired: number[] = [];
    for (let at = end - 2, target = at; at >= head; at -= 2) {
      if (numbers[at >> 1] < this.oldest) {
        retired.push(points[at + 1], points[at]);
        continue;
      }
      points[target] = points[at];
      points[target + 1] = points[at + 1];
      for (const column of columns) points[column + (target >> 1)] = points[column + (at >> 1)];
      target -= 2;
    }
    points.set(retired.reverse(), head);
  }

  private addGap(from: number, to: number): void {
    const start = this.gapStarts.get(from) ?? from;
    const end = this.gapEnds.get(to) ?? to;
    this.gapStarts.delete(from);
    this.gapEnds.delete(to);
    this.gapEnds.set(start, end);
    this.gapStarts.set(end, start);
  }

  private passOldest(): void {
    const end = this.gapEnds.get(++this.oldest);
    if (end === undefined) return;
    this.gapEnds.delete(this.oldest);
    this.gapStarts.delete(end);
    this.oldest = end;
  }
}

/** A copy of `entries`, of `stride` doubles each, in the order of their arrival numbers. */
export function inArrivalOrder(
  entries: Float64Array,
  stride: number,
  numbers: Float64Array,
): Float64Array {
  const order = Array.from({ length: entries.length / stride }, (_, i) => i);
  order.sort((a, b) => numbers[a] - numbers[b]);
  return entries.map((_, at) => entries[stride * order[Math.floor(at / stride)] + (at % stride)]);
}

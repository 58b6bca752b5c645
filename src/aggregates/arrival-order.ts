/**
 * Remembers in which order the points of a window arrived, for windows that are ordered by time but
 * also limited to the last N arrivals. Arrivals are numbered from 0. Positions are slots of the
 * owner's interleaved buffer.
 */
export class ArrivalOrder {
  /** The number of the point in slot s is at s / 2. One spare place follows the last. */
  numbers: Float64Array = new Float64Array(1);
  /** The number that the next arrival gets. */
  private next = 0;
  /** The lowest number still in the window, or `next`. */
  private oldest = 0;
  /** The numbers above `oldest` that have left: late points, which expire out of turn. */
  private gaps: Set<number> | undefined = undefined;

  /** Numbers the new points in slots [from, to). */
  arrived(from: number, to: number): void {
    const { numbers } = this;
    let { next } = this;
    for (let i = from >> 1; i < to >> 1; i++) numbers[i] = next++;
    this.next = next;
  }

  /** Notes that the points in slots [from, to) are leaving because of their times. */
  expired(from: number, to: number): void {
    for (let i = from >> 1; i < to >> 1; i++) {
      if (this.numbers[i] === this.oldest) this.passOldest();
      else (this.gaps ??= new Set()).add(this.numbers[i]);
    }
  }

  /** Gives up the points that are not among the last `size` arrivals, and says how many they are. */
  retire(size: number): number {
    let retired = 0;
    for (; this.oldest < this.next - size; retired++) this.passOldest();
    return retired;
  }

  /**
   * Moves the `retired` points to the head, keeping the others in order. Returns the slot before
   * which points changed places, which is `head` if none did.
   */
  gather(points: Float64Array, head: number, retired: number): number {
    const { numbers, oldest } = this;
    let end = head;
    for (let found = 0; found < retired; end += 2) if (numbers[end >> 1] < oldest) found++;
    if (end === head + 2 * retired) return head;
    for (let at = end - 2, target = at; at >= head; at -= 2) {
      if (numbers[at >> 1] < oldest) continue;
      // A retired point is needed only for its value, so that alone is swapped.
      const value = points[at + 1];
      points[at + 1] = points[target + 1];
      points[target] = points[at];
      points[target + 1] = value;
      numbers[target >> 1] = numbers[at >> 1];
      target -= 2;
    }
    return end;
  }

  /** Follows the points in slots [head, tail) to the start of a buffer of `capacity` points. */
  moved(head: number, tail: number, capacity: number): void {
    const old = this.numbers;
    if (old.length !== capacity + 1) this.numbers = new Float64Array(capacity + 1);
    this.numbers.set(old.subarray(head >> 1, tail >> 1));
  }

  /** A view of the numbers of slots [head, tail), followed by the number of the next arrival. */
  save(head: number, tail: number): Float64Array {
    this.numbers[tail >> 1] = this.next;
    return this.numbers.subarray(head >> 1, (tail >> 1) + 1);
  }

  /** Takes over what `save` gave for `count` points, which now stand at the start of the buffer. */
  restore(saved: Float64Array, count: number): void {
    const numbers = saved.subarray(0, count);
    this.numbers.set(numbers);
    let next = saved.length > count ? saved[count] : 0;
    let oldest = Infinity;
    for (let i = 0; i < count; i++) {
      next = Math.max(next, numbers[i] + 1);
      oldest = Math.min(oldest, numbers[i]);
    }
    this.next = next;
    this.oldest = oldest = Math.min(oldest, next);
    this.gaps = undefined;
    if (next - oldest === count) return;
    const present = new Uint8Array(next - oldest);
    for (let i = 0; i < count; i++) present[numbers[i] - oldest] = 1;
    this.gaps = new Set();
    for (let i = 0; i < present.length; i++) if (present[i] === 0) this.gaps.add(oldest + i);
  }

  clear(): void {
    this.next = this.oldest = 0;
    this.gaps = undefined;
  }

  private passOldest(): void {
    this.oldest++;
    if (this.gaps === undefined) return;
    while (this.gaps.delete(this.oldest)) this.oldest++;
    if (this.gaps.size === 0) this.gaps = undefined;
  }
}

/** A copy of `points` in the order of the arrival numbers that `ArrivalOrder.save` gave. */
export function inArrivalOrder(points: Float64Array, numbers: Float64Array): Float64Array {
  const order = Array.from({ length: points.length >> 1 }, (_, i) => i);
  order.sort((a, b) => numbers[a] - numbers[b]);
  return points.map((_, slot) => points[2 * order[slot >> 1] + (slot & 1)]);
}

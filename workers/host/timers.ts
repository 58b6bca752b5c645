/** The seats that have a deadline, in one binary heap per group, earliest first. */
import type { Seat } from "../state/seat.js";

export class Timers {
  private readonly heaps = new Map<number, Seat[]>();

  /** The earliest deadline in the group. */
  next(group: number): number {
    return this.heaps.get(group)?.at(0)?.deadline ?? Infinity;
  }

  /** The earliest deadline of each group that has one. */
  nextByGroup(): [group: number, deadline: number][] {
    return [...this.heaps].flatMap(([group, heap]): [number, number][] =>
      heap.length > 0 ? [[group, heap[0].deadline]] : [],
    );
  }

  /** A seat must be cancelled, with Infinity, before its group changes. */
  set(seat: Seat, deadline: number): void {
    if (deadline === seat.deadline) return;
    let heap = this.heaps.get(seat.group);
    if (!heap) this.heaps.set(seat.group, (heap = []));
    seat.deadline = deadline;
    if (deadline !== Infinity) {
      place(heap, seat, seat.timerIndex < 0 ? heap.push(seat) - 1 : seat.timerIndex);
      return;
    }
    const last = heap.pop() as Seat;
    if (last !== seat) place(heap, last, seat.timerIndex);
    seat.timerIndex = -1;
  }

  /** Cancels and returns the seats whose deadline has come. */
  takeDue(group: number, now: number): Seat[] {
    const due: Seat[] = [];
    while (this.next(group) <= now) {
      const [seat] = this.heaps.get(group) as Seat[];
      this.set(seat, Infinity);
      due.push(seat);
    }
    return due;
  }
}

/** Puts `seat` where it belongs, starting from the hole at `index`. */
function place(heap: Seat[], seat: Seat, index: number): void {
  const moveToHole = (from: number): void => {
    heap[index] = heap[from];
    heap[index].timerIndex = index;
    index = from;
  };
  while (index > 0 && heap[(index - 1) >> 1].deadline > seat.deadline) moveToHole((index - 1) >> 1);
  for (let child = 2 * index + 1; child < heap.length; child = 2 * index + 1) {
    if (child + 1 < heap.length && heap[child + 1].deadline < heap[child].deadline) child++;
    if (heap[child].deadline >= seat.deadline) break;
    moveToHole(child);
  }
  heap[index] = seat;
  seat.timerIndex = index;
}

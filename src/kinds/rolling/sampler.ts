/**
 * When a window's followers get their samples: at each multiple of their intervals, once the clock is
 * past it, up to the first that finds the window empty. Two words of the row say where that stands.
 */
import type { Row } from "../../memory/rows.js";
import { firstMultipleFrom, justAfter, shift } from "../time.js";

/** The instants before this one are done. */
const SAMPLED_UNTIL = 0;
/** From this time on, the window is empty unless it gets another point. */
const EMPTY_AT = 1;
export const SAMPLER_WORDS = 2;

export class Sampler {
  constructor(
    private readonly intervals: readonly number[],
    private readonly row: Row,
    private readonly word: number,
  ) {}

  /** The next instant at which any follower is due a sample, or Infinity. */
  get next(): number {
    let next = Infinity;
    for (const every of this.intervals) next = Math.min(next, this.nextOf(every));
    return next;
  }

  /** Gives the intervals whose next instant is `instant`, and counts it as done. */
  take(instant: number): number[] {
    const due = this.intervals.filter((every) => this.nextOf(every) === instant);
    this.set(SAMPLED_UNTIL, justAfter(instant));
    return due;
  }

  /** The clock has come to `now`, and nothing before it is left to take. */
  reach(now: number): void {
    if (now > this.get(SAMPLED_UNTIL)) this.set(SAMPLED_UNTIL, now);
  }

  /** The window has a point that stays until `time`. */
  holdUntil(time: number): void {
    if (time > this.get(EMPTY_AT)) this.set(EMPTY_AT, time);
  }

  /** The window has been emptied at `now`. */
  empty(now: number): void {
    this.set(EMPTY_AT, Math.min(now, this.get(EMPTY_AT)));
  }

  save(): number[] {
    return [this.get(SAMPLED_UNTIL), this.get(EMPTY_AT)];
  }

  restore([sampledUntil, emptyAt]: Iterable<number>): void {
    this.set(SAMPLED_UNTIL, sampledUntil);
    this.set(EMPTY_AT, emptyAt);
  }

  private nextOf(every: number): number {
    const emptyAt = this.get(EMPTY_AT);
    if (emptyAt === -Infinity) return Infinity;
    const instant = firstMultipleFrom(this.get(SAMPLED_UNTIL), every);
    return shift(instant, -every) < emptyAt ? instant : Infinity;
  }

  private get(word: number): number {
    return this.row.doubles[this.row.at + this.word + word];
  }

  private set(word: number, time: number): void {
    this.row.doubles[this.row.at + this.word + word] = time;
  }
}

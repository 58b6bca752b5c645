/**
 * The empty periods after the last closed bar, for the option `fill`. Of one gap at most `keep` get
 * a bar. Where the clock jumps over more, those are the last, so that they lead up to what follows.
 *
 *   in the row   where the next empty bar would start, and how many the gap has had
 */
import type { Row } from "../../memory/rows.js";
import { justAfter, shift } from "../time.js";
import type { BucketsRules } from "./options.js";
import type { Periods } from "./periods.js";

const FROM = 0;
const MADE = 1;
export const GAP_WORDS = 2;

export class Gap {
  constructor(
    private readonly rules: BucketsRules,
    private readonly periods: Periods,
    private readonly row: Row,
    private readonly word: number,
  ) {}

  get made(): number {
    return this.row.doubles[this.row.at + this.word + MADE];
  }

  /** The gap begins at `from`, which is -Infinity before the first bar, and has had so many bars. */
  reset(from: number, made: number): void {
    this.row.doubles[this.row.at + this.word + FROM] = from;
    this.row.doubles[this.row.at + this.word + MADE] = made;
  }

  /** The end of the next empty bar, or Infinity. `limit` is the start of the oldest open bar, or Infinity. */
  nextEnd(limit: number): number {
    const { from } = this;
    if (from >= limit || from === -Infinity || this.made >= this.rules.keep) return Infinity;
    const end = Math.min(limit, this.periods.around(from).end);
    return end > from ? end : Infinity;
  }

  /** Calls `make` for each empty period that is due at `now`. The next one must be. */
  fill(limit: number, now: number, make: (start: number, end: number) => void): void {
    const { periods, from } = this;
    const { grace, keep } = this.rules;
    let start = limit === Infinity ? periods.around(shift(now, -grace)).start : limit;
    for (let left = keep - this.made; left > 0 && start > from; left--) {
      start = periods.around(-justAfter(-start)).start;
    }
    if (start > from) this.reset(start, this.made);
    for (
      let end = this.nextEnd(limit);
      end < Infinity && shift(end, grace) <= now;
      end = this.nextEnd(limit)
    ) {
      const begins = this.from;
      this.reset(end, this.made + 1);
      make(begins, end);
    }
  }

  private get from(): number {
    return this.row.doubles[this.row.at + this.word + FROM];
  }
}

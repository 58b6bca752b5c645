/** Periods that follow the calendar of a time zone. */
import { DAY_MS, instantOf, localTimeOf } from "./zone.js";

export interface Period {
  readonly start: number;
  readonly end: number;
}

export interface PeriodRules {
  /** In a zone it is less than a day, or whole days. For months it is about their length. */
  readonly every: number;
  /** 0 unless `every` counts months. */
  readonly months: number;
  /** Whether it counts weeks in a zone. */
  readonly weekly: boolean;
  readonly offset: number;
  readonly timeZone: string | undefined;
}

/** The first Monday of the epoch, which began on a Thursday. */
const FIRST_MONDAY_MS = 4 * DAY_MS;
/** Well within what a `Date` holds, whatever the period and the offset. */
const MAX_CALENDAR_MS = 1e15;
const MAX_REMEMBERED = 4096;
const NO_PERIOD = { start: NaN, end: NaN };

/** Days, weeks or months, counted from 1970. All the keys of a series share what it has looked up. */
export class Calendar {
  private readonly zone: string;
  /** Of a period, or of a day if periods are shorter. Months have none. */
  private readonly length: number;
  private readonly origin: number;
  private readonly bounds = new Map<number, number>();
  /** Where the last question led. The next is likely to be near. */
  private index = 0;
  private last: Period = NO_PERIOD;

  constructor(private readonly rules: PeriodRules) {
    this.zone = rules.timeZone ?? "UTC";
    this.length = Math.max(rules.every, DAY_MS);
    this.origin = rules.offset + (rules.weekly ? FIRST_MONDAY_MS : 0);
  }

  around(time: number): Period {
    if (!(Math.abs(time) < MAX_CALENDAR_MS)) return NO_PERIOD;
    const { every } = this.rules;
    if (!(time >= this.last.start && time < this.last.end)) this.last = this.find(time);
    const { last } = this;
    if (every >= DAY_MS) return last;
    let steps = Math.floor((time - last.start) / every);
    // The division and the bounds round separately, so they can disagree next to a bound.
    if (last.start + steps * every > time) steps--;
    else if (last.start + (steps + 1) * every <= time) steps++;
    return {
      start: last.start + steps * every,
      end: Math.min(last.end, last.start + (steps + 1) * every),
    };
  }

  private find(time: number): Period {
    const isNear = Math.abs(time - this.last.start) < 4 * this.length;
    let index = isNear ? this.index : this.estimate(time);
    while (this.bound(index) > time) index--;
    while (this.bound(index + 1) <= time) index++;
    this.index = index;
    return { start: this.bound(index), end: this.bound(index + 1) };
  }

  private estimate(time: number): number {
    const local = localTimeOf(time, this.zone) - this.origin;
    const { months } = this.rules;
    if (months === 0) return Math.floor(local / this.length);
    const date = new Date(local);
    return Math.floor((12 * (date.getUTCFullYear() - 1970) + date.getUTCMonth()) / months);
  }

  private bound(index: number): number {
    let bound = this.bounds.get(index);
    if (bound !== undefined) return bound;
    const { months } = this.rules;
    const local = months === 0 ? index * this.length : Date.UTC(1970, index * months);
    bound = instantOf(local + this.origin, this.zone);
    if (this.bounds.size === MAX_REMEMBERED) this.bounds.clear();
    this.bounds.set(index, bound);
    return bound;
  }
}

import { decimalScale } from "../time.js";
import { Calendar, type Period, type PeriodRules } from "./calendar.js";
import { DAY_MS } from "./zone.js";

export interface Periods {
  /** The period around `time`. It misses a time so large that it cannot tell periods apart. */
  around(time: number): Period;
}

/** Zones change their rules, so no proof can hold for ever. These two years have every usual case. */
const TRIAL = { from: Date.UTC(2024, 0), to: Date.UTC(2026, 0), step: DAY_MS / 2 - 421_000 };

function isFixed({ timeZone, months }: PeriodRules): boolean {
  return timeZone === undefined && months === 0;
}

export function periodsOf(rules: PeriodRules): Periods {
  return isFixed(rules) ? new FixedPeriods(rules) : new Calendar(rules);
}

/** Whether each period of `whole` is made of whole periods of `parts`. */
export function isMadeOf(whole: PeriodRules, parts: PeriodRules): boolean {
  const [long, short] = [periodsOf(whole), periodsOf(parts)];
  const fitsAt = (time: number): boolean => {
    const { start, end } = long.around(time);
    return short.around(start).start === start && short.around(end).start === end;
  };
  if (isFixed(whole) && isFixed(parts)) return fitsAt(whole.offset);
  for (let time = TRIAL.from; time < TRIAL.to; time += TRIAL.step) if (!fitsAt(time)) return false;
  return true;
}

/** The bounds of bars: `offset` plus the multiples of `every`, both taken as they were written. */
class FixedPeriods implements Periods {
  /** Makes both whole, so that the third multiple of 0.1 is 0.3. */
  private readonly scale: number;
  private readonly every: number;
  private readonly offset: number;

  constructor({ every, offset }: { every: number; offset: number }) {
    const scale = Math.max(decimalScale(every), decimalScale(offset));
    this.scale = scale || 1;
    this.every = scale ? Math.round(every * scale) : every;
    this.offset = scale ? Math.round(offset * scale) : offset;
  }

  around(time: number): Period {
    let index = Math.floor((time * this.scale - this.offset) / this.every);
    // The division and the bounds round separately, so they can disagree next to a bound.
    if (this.bound(index) > time) index--;
    else if (this.bound(index + 1) <= time) index++;
    return { start: this.bound(index), end: this.bound(index + 1) };
  }

  private bound(index: number): number {
    return (this.offset + index * this.every) / this.scale + 0;
  }
}

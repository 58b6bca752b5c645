import { decimalScale } from "../time.js";

/** The bounds of bars: `offset` plus the multiples of `every`, both taken as they were written. */
export class Periods {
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

  /** The period around `time`. It misses a time so large that doubles cannot tell periods apart. */
  around(time: number): { start: number; end: number } {
    let index = Math.floor((time * this.scale - this.offset) / this.every);
    // The division and the bounds round separately, so they can disagree next to a bound.
    if (this.bound(index) > time) index--;
    else if (this.bound(index + 1) <= time) index++;
    return { start: this.bound(index), end: this.bound(index + 1) };
  }

  /** Whether each of these periods is made of whole `parts`. */
  isMadeOf(parts: Periods): boolean {
    return [0, 1].every((index) => parts.around(this.bound(index)).start === this.bound(index));
  }

  private bound(index: number): number {
    return (this.offset + index * this.every) / this.scale + 0;
  }
}

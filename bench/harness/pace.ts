/** A service's load: a few points each millisecond, each for a key that is picked at random. */
import { seededRandom } from "./feed.js";

export interface PacedLoad {
  perSecond: number;
  keys: number;
}

/** What one key was given, oldest first, and on the wall clock when. */
export interface Given {
  values: number[];
  /** Each point was written no earlier than this... */
  notBefore: number[];
  /** ...and no later than this. */
  notAfter: number[];
}

export class Pace {
  readonly keys: string[];
  written = 0;
  private readonly random = seededRandom();
  /** For each call of the timer: when it began, and how many points were written by its end. */
  private readonly tickTimes: number[] = [];
  private readonly tickTotals: number[] = [];

  constructor(private readonly load: PacedLoad) {
    this.keys = Array.from({ length: load.keys }, (_, index) => `route-${index}`);
  }

  /** Writes so many seconds' worth of points. A timer that comes late catches up. */
  run(seconds: number, write: (key: string, value: number) => unknown): Promise<void> {
    const { keys, random, written: before } = this;
    const { perSecond } = this.load;
    const total = before + seconds * perSecond;
    const began = performance.now();
    return new Promise((resolve) => {
      const timer = setInterval(() => {
        const owed = Math.ceil(((performance.now() - began) * perSecond) / 1000);
        const due = Math.min(total, before + owed);
        this.tickTimes.push(Date.now());
        this.tickTotals.push(due);
        for (let left = due - this.written; left > 0; left--) {
          write(keys[(random() * keys.length) | 0], 20 + random());
        }
        this.written = due;
        if (due < total) return;
        clearInterval(timer);
        resolve();
      }, 1);
    });
  }

  /** Plays the load again from its seed, for some keys only. */
  replay(keys: string[]): Map<string, Given> {
    const given = new Map<string, Given>(
      keys.map((key) => [key, { values: [], notBefore: [], notAfter: [] }]),
    );
    const random = seededRandom();
    const now = Date.now();
    for (let point = 0, tick = 0; point < this.written; point++) {
      while (this.tickTotals[tick] <= point) tick++;
      const own = given.get(this.keys[(random() * this.keys.length) | 0]);
      const value = 20 + random();
      own?.values.push(value);
      own?.notBefore.push(this.tickTimes[tick]);
      own?.notAfter.push(this.tickTimes.at(tick + 1) ?? now);
    }
    return given;
  }
}

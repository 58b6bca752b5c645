import { performance, setImmediate } from "../timers.js";

/** The main thread is the user's, so work of Velarium's own accord takes it for no longer than this. */
const SLICE_MS = 2;

/** Spreads a long piece of work over turns of the event loop. */
export class Slices {
  private endsAt: number | undefined;

  /** `resume` is called at the end of each turn in which `hasTime` was asked. */
  constructor(private readonly resume: () => void) {}

  /** Whether another piece may be done in this turn. */
  hasTime(): boolean {
    const now = performance.now();
    if (this.endsAt === undefined) {
      this.endsAt = now + SLICE_MS;
      setImmediate(this.nextTurn);
    }
    return now < this.endsAt;
  }

  private readonly nextTurn = (): void => {
    this.endsAt = undefined;
    this.resume();
  };
}

/** Runs `work` to its end, from the next turn on. It may be paused wherever it yields. */
export function inSlices(work: Iterator<void, unknown>): Promise<void> {
  return new Promise((resolve, reject) => {
    let ended = false;
    const resume = (): void => {
      try {
        while (!ended && slices.hasTime()) ended = work.next().done === true;
        if (ended) resolve();
      } catch (error) {
        ended = true;
        reject(error);
      }
    };
    const slices = new Slices(resume);
    setImmediate(resume);
  });
}

import { nextTurn, performance, setImmediate } from "../timers.js";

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

/** All work that is run through `inSlices` shares one slice of each turn. */
const shared = new Slices(() => undefined);

/** Runs `work` to its end. It may be paused wherever it yields. */
export async function inSlices<T>(work: Iterator<void, T>, signal?: AbortSignal): Promise<T> {
  for (;;) {
    while (!shared.hasTime()) await nextTurn();
    signal?.throwIfAborted();
    const step = work.next();
    if (step.done) return step.value;
  }
}

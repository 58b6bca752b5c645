import { expectSame } from "./subject.js";

const WINDOW = 1000;
const values = new Float64Array(65_536);

/**
 * Far more points than a model could follow, so that a mailbox that is never reused shows as
 * growth. They count up from 1, so any read can be checked by arithmetic.
 */
export class Flood {
  private readonly client;
  private pushed = 0;
  private seen = 0;

  constructor(
    runtime,
    private readonly tally,
  ) {
    this.client = runtime.client("flood");
  }

  push() {
    for (let at = 0; at < values.length; at++) values[at] = ++this.pushed;
    this.client.pushMany(values);
    this.read();
  }

  /** Once the runtime has closed. */
  verify() {
    this.read();
    expectSame("The flood lost or repeated points", this.seen, this.pushed);
    this.tally.accepted += this.pushed;
  }

  private read() {
    const { accepted, count, sum, max } = this.client.stats();
    if (accepted < this.seen) throw new Error(`The flood went back: ${this.seen}, ${accepted}`);
    this.seen = accepted;
    const held = Math.min(accepted, WINDOW);
    expectSame(
      `The flood is torn at ${accepted} points`,
      { count, sum, max },
      { count: held, sum: held * accepted - (held * (held - 1)) / 2, max: accepted || null },
    );
  }
}

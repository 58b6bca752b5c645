import { expectSame } from "./subject.js";

/**
 * Bars under the wall clock, which no model can predict. Still, each must close once and in order,
 * and together they must hold every point. The alert on their silence must fire and resolve in turns.
 */
export class WallBars {
  private readonly client;
  private readonly silence;
  private change = { state: "resolved", time: null };
  private pushed = 0;
  private closedPoints = 0;
  private refused = 0;
  private closedUntil = -Infinity;

  constructor(
    runtime,
    private readonly tally,
  ) {
    this.client = runtime.client("wallBars");
    this.silence = runtime.client("wallSilence");
  }

  push() {
    this.client.push(1);
    this.pushed++;
  }

  hear(type, { bucket, state, time }) {
    if (type === "alert") {
      if (state === this.change.state) throw new Error(`The alert was ${state} twice in a row`);
      this.change = { state, time };
      return;
    }
    // The wall clock may step back, which makes a point late.
    if (type === "rejected") {
      this.refused++;
      return;
    }
    if (bucket.start < this.closedUntil) throw new Error(`The bar at ${bucket.start} closed again`);
    this.closedUntil = bucket.end;
    this.closedPoints += bucket.count;
  }

  /** Once the runtime has closed. */
  verify() {
    const kept = this.closedPoints + (this.client.current()?.count ?? 0);
    expectSame("The bars under the wall clock miss points", kept + this.refused, this.pushed);
    const { state, time: since } = this.change;
    const announced = { state: state === "firing" ? state : "inactive", since };
    expectSame("The alert's last change was not announced", this.silence.latest(), announced);
    this.tally.accepted += kept;
    this.tally.rejected += this.refused;
  }
}

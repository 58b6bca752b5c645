/**
 * A handle's promise that all it wrote before some time is stored. No deadline passes beyond the
 * least watermark of all handles, so no tick overtakes a write that still waits in one.
 *
 * An old watermark is safe, and only holds time back. So a handle raises it when somebody asks for
 * the time, and otherwise just often enough to show that it is alive.
 */
import type { Bell } from "../redis/bell.js";
import { type Namespace, WATERMARK_RENEWAL_MS } from "../redis/namespace.js";
import { Alarm, pause } from "../waiting.js";

/** For a handle that cannot hear anyone ask. */
const DEAF_RENEWAL_MS = 50;
/** A read asks for the time if the last to do so is this old, and waits for it if twice as old. */
const FRESH_MS = 100;
/** When a read looks for the answers of the other handles. */
const LOOK_AFTER_MS = [1, 2, 4, 8, 16, 32];
/** After some handle has failed to answer, reads do not wait for the others during this time. */
const LAGGARD_REST_MS = 5000;

export class Watermark {
  /** A time up to which deadlines may pass. */
  least = -Infinity;
  private readonly alarm = new Alarm();
  private asking = false;
  private askedAt = -Infinity;
  private unansweredAt = -Infinity;
  private catchingUp: Promise<void> | undefined;

  constructor(
    private readonly namespace: Namespace,
    /** The clock of the oldest write that is not stored, or else the present. */
    private readonly time: () => number,
    private readonly signal: AbortSignal,
  ) {
    signal.addEventListener("abort", this.raise);
  }

  /** Somebody has asked for the time, or may have while the bell was not heard. */
  readonly raise = (): void => this.alarm.ring();

  /** Gives whether the other handles were asked for theirs. */
  async publish(signal: AbortSignal, asking = false): Promise<boolean> {
    const { least, asked } = await this.namespace.setWatermark(this.time, asking, signal);
    this.least = least;
    return asked;
  }

  /** Keeps publishing until the handle ends. */
  async keep(bell: Bell): Promise<void> {
    const { alarm, signal } = this;
    while (!signal.aborted) {
      await alarm.sleep(bell.audible ? WATERMARK_RENEWAL_MS : DEAF_RENEWAL_MS);
      await this.publish(signal).catch(() => undefined);
    }
  }

  /** Comes before a read. If `least` is too old for one, this says when it is as new as it gets. */
  catchUp(): Promise<void> | undefined {
    const ageMs = performance.now() - this.askedAt;
    if (ageMs < FRESH_MS || this.asking) return this.catchingUp;
    this.askedAt = performance.now();
    const mustWait = ageMs > 2 * FRESH_MS;
    this.asking = true;
    const asking = this.ask(mustWait)
      .catch(() => undefined)
      .then(() => void (this.asking = false));
    if (!mustWait) return undefined;
    // On a Redis Cluster, the watermarks may be out of reach while the partition is not.
    const patience = new Alarm();
    void asking.then(patience.ring);
    return (this.catchingUp = patience.sleep(FRESH_MS).then(() => (this.catchingUp = undefined)));
  }

  private async ask(awaitAnswers: boolean): Promise<void> {
    const { signal } = this;
    const recent = Date.now() - FRESH_MS;
    const asked = await this.publish(signal, true);
    if (!asked || !awaitAnswers || performance.now() - this.unansweredAt < LAGGARD_REST_MS) return;
    for (const ms of LOOK_AFTER_MS) {
      if (this.least >= recent) return;
      await pause(ms, signal);
      await this.publish(signal);
    }
    if (this.least < recent) this.unansweredAt = performance.now();
  }
}

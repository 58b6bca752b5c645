/**
 * A handle's promise that all it wrote before some time is stored. No deadline passes beyond the
 * least watermark of all handles, so no tick overtakes a write that still waits in one.
 *
 * An old watermark is safe, and only holds time back. So a handle raises it when somebody asks for
 * the time, and otherwise just often enough to show that it is alive.
 */
import type { Bell } from "../redis/bell.js";
import { leastIn, type Namespace, type Stored, WATERMARK_RENEWAL_MS } from "../redis/namespace.js";
import { Alarm } from "../waiting.js";
import { pause, performance } from "../../timers.js";

/** For a handle that cannot hear anyone ask. */
const DEAF_RENEWAL_MS = 50;
/** A read asks for the time if the last to do so is this old, and waits for it if twice as old. */
const FRESH_MS = 100;
/** When a read looks for the answers of the other handles. */
const LOOK_AFTER_MS = [1, 2, 4, 8, 16, 32];
/** After some handle has failed to answer, reads do not wait for the others during this time. */
const LAGGARD_REST_MS = 5000;
/** A partition whose writes have waited this long holds back only its own time. */
const STUCK_MS = 500;

export class Watermark {
  private all: Stored = { least: -Infinity, holds: [] };
  private readonly alarm = new Alarm();
  private asking = false;
  private askedAt = -Infinity;
  private unansweredAt = -Infinity;
  private catchingUp: Promise<void> | undefined;

  constructor(
    private readonly namespace: Namespace,
    /** For each partition, the clock of the oldest write that time must wait for. */
    private readonly waitingSince: () => number[],
    private readonly signal: AbortSignal,
  ) {
    signal.addEventListener("abort", this.raise);
  }

  /** Somebody has asked for the time, or may have while the bell was not heard. */
  readonly raise = (): void => this.alarm.ring();

  /** A time up to which the partition's deadlines may pass. */
  leastIn(partition: number): number {
    return leastIn(this.all, partition);
  }

  /** Gives whether the other handles were asked for theirs. */
  async publish(signal: AbortSignal, asking = false): Promise<boolean> {
    const { asked, ...all } = await this.namespace.setWatermark(this.own, asking, signal);
    this.all = all;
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

  /** Comes before a read. If the time known is too old for one, this says when it is as new as it gets. */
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

  private readonly own = (): Stored => {
    const now = Date.now();
    const times = this.waitingSince();
    return {
      least: Math.min(now, ...times.filter((time) => time >= now - STUCK_MS)),
      holds: [...times.entries()].filter(([, time]) => time < now - STUCK_MS),
    };
  };

  private async ask(awaitAnswers: boolean): Promise<void> {
    const { signal } = this;
    const recent = Date.now() - FRESH_MS;
    const asked = await this.publish(signal, true);
    if (!asked || !awaitAnswers || performance.now() - this.unansweredAt < LAGGARD_REST_MS) return;
    for (const ms of LOOK_AFTER_MS) {
      if (this.all.least >= recent) return;
      await pause(ms, signal);
      await this.publish(signal);
    }
    if (this.all.least < recent) this.unansweredAt = performance.now();
  }
}

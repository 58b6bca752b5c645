/**
 * A history in its worker. Values stay encoded from the caller to the reader.
 *
 * Image: head (doubles: greatest time, next arrival number), rejections, the window's records, the
 * records of the recent arrivals.
 */
import { VelariumError } from "../../errors.js";
import { bytesOf, doublesOf } from "../../memory/parts.js";
import type { Blobs } from "../../memory/ring.js";
import { encodeTransient } from "../../values/codec.js";
import type { Actor, Message, Outcome, Splice } from "../kind.js";
import { RejectionLog } from "../rejections.js";
import { whole } from "../splice.js";
import type { RejectionReason } from "../types.js";
import { EntryWindow } from "./entry-window.js";
import type { HistoryRules } from "./options.js";
import { Method, Slot } from "./protocol.js";
import { HEADER_BYTES } from "./records.js";

/** Above the default of 16 values at their largest. */
const MAX_RECENT_BYTES = 32 * 1024 * 1024;

export class HistoryActor implements Actor {
  private readonly window: EntryWindow;
  /** The last arrivals, in or out of the window. Both number their entries alike. */
  private readonly recent: EntryWindow;
  /** The published values, by arrival number modulo `rules.recent`; a gap is not yet copied. */
  private blobs: (Uint8Array | undefined)[] = [];
  private greatestTime = -Infinity;
  private rejections = new RejectionLog();

  constructor(private readonly rules: HistoryRules) {
    this.window = new EntryWindow(rules.size, rules.timed);
    this.recent = new EntryWindow(rules.recent, false);
  }

  receive(message: Message): Outcome {
    if (this.rules.timed && this.rules.wallClock) this.advance(message.now);
    if (message.method === Method.CLEAR) return this.clear();
    if (message.method === Method.REPLACE_AT) return this.replaceAt(message.number, message.bytes);
    const { time } = message;
    const isNumber = message.method === Method.PUSH_NUMBER;
    const value = isNumber ? encodeTransient(message.number) : message.bytes;
    const reason = this.push(value, time, message.now);
    return reason && this.rejections.add({ reason, time, value: new Uint8Array(value) });
  }

  query(name: string, args: readonly unknown[]): unknown {
    const { window } = this;
    if (name === "errors") return this.rejections.newestFirst();
    if (name === "size") return window.count;
    if (name === "at") {
      const place = this.placeOf(args[0] as number);
      return place === undefined ? window.records(0, 0) : window.records(place, place + 1);
    }
    const [from, to] = args as [number, number];
    return window.records(0, window.count, (time) => time >= from && time <= to);
  }

  publish(numbers: Float64Array, at: number): Blobs {
    const { recent, blobs } = this;
    const length = this.rules.recent;
    numbers[at + Slot.HELD] = recent.count;
    numbers[at + Slot.NEWEST] = (recent.nextArrival + length - 1) % length;
    for (let place = 0; place < recent.count; place++) {
      const index = recent.arrivalAt(place) % length;
      numbers[at + Slot.TIMES + index] = recent.timeAt(place);
      blobs[index] ??= recent.valueAt(place).slice();
    }
    return blobs.slice();
  }

  deadline(): number {
    return this.window.count === 0 ? Infinity : this.window.timeAt(0) + this.rules.duration;
  }

  advance(now: number): void {
    this.window.expire(now - this.rules.duration);
  }

  save(): Uint8Array[] {
    return [this.head(), this.rejections.save(), this.window.records(), this.recent.records()];
  }

  changes(): Splice[] {
    const head = whole(this.head());
    return [head, this.rejections.change(), this.window.change(), this.recent.change()];
  }

  restore([head, rejections, window, recent]: readonly Uint8Array[]): void {
    const { rules } = this;
    const [greatestTime, nextArrival] = doublesOf(head);
    this.greatestTime = greatestTime;
    this.rejections = RejectionLog.restore(rejections);
    this.window.load(window, nextArrival);
    this.recent.load(recent, nextArrival);
    if (rules.timed && !rules.wallClock) this.window.expire(greatestTime - rules.duration);
  }

  private head(): Uint8Array {
    return bytesOf(Float64Array.of(this.greatestTime, this.window.nextArrival));
  }

  private push(value: Uint8Array, time: number, now: number): RejectionReason | undefined {
    const { rules, window, recent } = this;
    if (!Number.isFinite(time)) return "not-finite";
    const horizon = horizonAfter(rules, time, now, this.greatestTime);
    if (typeof horizon === "string") return horizon;
    // A window that is over a newly lowered limit still takes what does not make it larger.
    const size = HEADER_BYTES + value.length;
    const excess = Math.min(size, window.bytes + size - rules.maxBytes);
    if (excess > 0 && !window.wouldFree(excess, horizon)) return "full";

    if (rules.timed) window.expire(horizon);
    window.add(time, value);
    if (time > this.greatestTime) this.greatestTime = time;
    this.forgetBlob(recent.nextArrival);
    recent.add(time, value);
    this.trimRecent();
    return undefined;
  }

  private replaceAt(index: number, value: Uint8Array): Outcome {
    const { rules, window, recent } = this;
    const place = this.placeOf(index);
    if (place === undefined) return { result: false };
    const growth = value.length - window.valueAt(place).length;
    if (growth > 0 && window.bytes + growth > rules.maxBytes) {
      const message = `the new value would take the history past maxBytes (${rules.maxBytes})`;
      return { error: new VelariumError("VALUE_TOO_LARGE", message) };
    }
    window.replace(place, value);
    const arrival = window.arrivalAt(place);
    const recentPlace = recent.count - (recent.nextArrival - arrival);
    if (recentPlace >= 0) {
      this.forgetBlob(arrival);
      recent.replace(recentPlace, value);
      this.trimRecent();
    }
    return { result: true };
  }

  private clear(): Outcome {
    this.window.clear();
    this.recent.clear();
    this.blobs = [];
    this.greatestTime = -Infinity;
    return { result: undefined };
  }

  /** Index 0 is the newest entry and -1 the oldest. */
  private placeOf(index: number): number | undefined {
    const { count } = this.window;
    const place = index < 0 ? -index - 1 : count - 1 - index;
    return place >= 0 && place < count ? place : undefined;
  }

  private trimRecent(): void {
    while (this.recent.bytes > MAX_RECENT_BYTES) {
      this.forgetBlob(this.recent.arrivalAt(0));
      this.recent.dropOldest(1);
    }
  }

  private forgetBlob(arrival: number): void {
    this.blobs[arrival % this.rules.recent] = undefined;
  }
}

/** The time at or before which entries leave if one at `time` is taken, or why it is not. */
function horizonAfter(
  rules: HistoryRules,
  time: number,
  now: number,
  greatestTime: number,
): number | "future" | "late" {
  if (!rules.timed) return -Infinity;
  const clock = rules.wallClock ? now : greatestTime;
  if (clock !== -Infinity && time > clock + rules.maxSkew) return "future";
  const horizon = (rules.wallClock ? now : Math.max(clock, time)) - rules.duration;
  return time <= horizon ? "late" : horizon;
}

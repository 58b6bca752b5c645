/**
 * A history in its worker. Values stay encoded from the caller to the reader.
 *
 * Image: head, rejections, the window's records, the records of the recent arrivals. The head is
 * doubles: greatest time, next arrival number, and the clock's run if there is one.
 */
import { messageOf } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import { bytesOf, doublesOf } from "../../memory/parts.js";
import { encodeTransient } from "../../values/codec.js";
import type { Actor, ActorContext, ImageWriter, Message, Outcome } from "../kind.js";
import { findHeld, mergeDuplicate } from "../duplicates.js";
import type { Passed } from "../flow.js";
import { PassedMessage } from "../passed-message.js";
import { RejectionLog } from "../rejections.js";
import { ActorClock, horizonOf, shift } from "../time.js";
import type { RejectionReason } from "../types.js";
import { Aggregate } from "./aggregate.js";
import { EntryWindow, RecentEntries } from "./entries.js";
import type { HistoryRules } from "./options.js";
import { type HistoryLayout, Method, Word } from "./protocol.js";
import {
  arrivalOf,
  HEADER_BYTES,
  HEADER_INTS,
  joinRecords,
  splitRecords,
  timeOf,
  valueOf,
  writeHeader,
} from "./records.js";

const { NEXT_ARRIVAL } = Word;

export class HistoryActor implements Actor {
  private readonly window: EntryWindow;
  private readonly recent: RecentEntries;
  private readonly clock: ActorClock;
  private readonly rejections: RejectionLog;
  private readonly aggregate: Aggregate | undefined;

  constructor(
    private readonly rules: HistoryRules,
    layout: HistoryLayout,
    private readonly row: ActorContext,
  ) {
    this.window = new EntryWindow(layout.shape, row);
    this.recent = new RecentEntries(row, rules.recent);
    this.clock = new ActorClock(rules, layout.clock, row);
    this.rejections = new RejectionLog(row, Word.REJECTIONS);
    this.aggregate =
      rules.aggregate && new Aggregate(rules.aggregate, rules, this.window, row, layout.aggregate);
  }

  create(): void {
    this.window.clear();
    this.recent.clear();
    this.clock.reset();
    this.nextArrival = 0;
    this.aggregate?.clear();
  }

  destroy(): void {
    this.create();
    this.rejections.clear();
  }

  /** A history keeps no weights, but passes on the one that a value came with. */
  receive(message: Message, weight?: number): Outcome {
    const { rules, row, window, clock } = this;
    const { method, time, now } = message;
    if (rules.hasDuration && rules.wallClock) this.advance(now);
    if (method === Method.REPLACE_AT) return this.replaceAt(message);
    if (method === Method.CLEAR) {
      this.create();
      return { result: undefined };
    }
    const held =
      rules.duplicates !== "keep" && time <= clock.greatest ? findHeld(window, row, time) : -1;
    if (held >= 0) return this.takeDuplicate(held, message, weight);
    const number = method === Method.PUSH_NUMBER ? encodeTransient(message.number) : undefined;
    const size = HEADER_BYTES + (number ?? message).length;
    const reason = this.judge(time, now, size);
    if (reason) return this.reject(reason, message);

    const blob = this.store(message, number, time, this.nextArrival);
    const movesClock = rules.hasDuration && !rules.wallClock && time > clock.greatest;
    const horizon = movesClock ? horizonOf(time, rules.duration) : window.horizon;
    try {
      this.aggregate?.add(blob, number ? message.number : valueOf(row.pages, blob), horizon);
    } catch (error) {
      row.heap.free(blob);
      throw error;
    }
    this.nextArrival++;
    if (movesClock) window.horizon = horizon;
    clock.accept(time);
    row.heap.share(blob);
    window.add(time, blob);
    this.recent.add(blob);
    row.outlet?.accept(number ? message.number : message.bytes, time, weight);
    return undefined;
  }

  take(passed: Passed): Outcome {
    const method = typeof passed.value === "number" ? Method.PUSH_NUMBER : Method.PUSH;
    return this.receive(
      new PassedMessage(passed, method, passed.value, this.row.heap),
      passed.weight,
    );
  }

  now(): number {
    return this.clock.greatest;
  }

  settle(): void {
    this.window.tidy();
  }

  query(name: string, args: readonly unknown[]): unknown {
    const { window } = this;
    if (name === "errors") return this.rejections.newestFirst();
    if (name === "size") return window.count;
    if (name === "at") {
      const slot = this.slotOf(args[0] as number);
      return joinRecords(this.row.pages, slot === undefined ? [] : window.blobs(slot, slot + 2));
    }
    const [from, to] = args as [number, number];
    return joinRecords(this.row.pages, window.blobs(...window.slotsBetween(from, to), from, to));
  }

  deadline(): number {
    return shift(this.window.oldestTime, this.rules.duration);
  }

  advance(now: number): void {
    const horizon = horizonOf(now, this.rules.duration);
    if (!this.aggregate) {
      this.window.horizon = horizon;
      return;
    }
    try {
      this.aggregate.expire(horizon);
    } catch (error) {
      this.row.crash(error);
    }
  }

  reach(): number {
    return this.clock.greatest;
  }

  rewind(now: number): void {
    const { window, row } = this;
    window.settle();
    const kept = window.blobs(window.head, window.tail, -Infinity, now);
    for (const blob of kept) row.heap.share(blob);
    window.clear();
    window.loadBlobs(kept, this.nextArrival);
    this.recent.rewrite((blobs) => blobs.filter((blob) => timeOf(row.pages, blob) <= now));
    this.clock.greatest = now;
    try {
      this.aggregate?.recompute();
    } catch (error) {
      row.crash(error);
    }
  }

  save(): Uint8Array[] {
    const records = [this.window, this.recent].map((of) => joinRecords(this.row.pages, of.blobs()));
    return [this.head(), this.rejections.save(), ...records];
  }

  changes(out: ImageWriter, anew: boolean): void {
    out.bytes(this.head());
    this.rejections.change(out, anew);
    this.window.change(out, anew);
    this.recent.change(out, anew);
  }

  restore([head, rejections, window, recent]: readonly Uint8Array[]): void {
    const { rules, clock } = this;
    const [greatest, nextArrival, ...run] = doublesOf(head);
    const store = (records: Uint8Array): number[] =>
      splitRecords(records).map(({ record }) => this.row.heap.store(record));
    clock.greatest = greatest;
    clock.restore(run);
    this.nextArrival = nextArrival;
    this.rejections.restore(rejections);
    this.window.loadBlobs(store(window), nextArrival);
    for (const blob of store(recent)) this.recent.add(blob);
    if (rules.hasDuration && !rules.wallClock)
      this.window.horizon = horizonOf(greatest, rules.duration);
    try {
      this.aggregate?.recompute();
    } catch (error) {
      // The entries matter more than their aggregate, so they are not refused for it.
      this.row.leaveUserCode();
      this.row.advise(
        "aggregate",
        `the aggregate threw on stored entries, and has no result until it takes them or they leave: ${messageOf(error)}`,
      );
    }
  }

  private get nextArrival(): number {
    return this.row.doubles[this.row.at + NEXT_ARRIVAL];
  }

  private set nextArrival(number: number) {
    this.row.doubles[this.row.at + NEXT_ARRIVAL] = number;
  }

  private head(): Uint8Array {
    return bytesOf(Float64Array.of(this.clock.greatest, this.nextArrival, ...this.clock.save()));
  }

  private judge(time: number, now: number, size: number): RejectionReason | undefined {
    const { rules, window, clock } = this;
    if (!Number.isFinite(time)) return "not-finite";
    const reason = rules.hasDuration ? clock.judge(time, now, rules.duration) : undefined;
    if (reason || window.bytes + size <= rules.maxBytes) return reason;
    window.settle();
    // A window that is over a newly lowered limit still takes what does not make it larger.
    const excess = Math.min(size, window.bytes + size - rules.maxBytes);
    const horizon = horizonOf(clock.nowWith(time, now), rules.duration);
    if (excess <= 0 || window.wouldFree(excess, horizon, this.nextArrival)) return undefined;
    this.row.advise(
      "full",
      `a value was rejected because the history is at its limit of ${rules.maxBytes} bytes. Raise maxBytes or keep a smaller window.`,
    );
    return "full";
  }

  private reject(reason: RejectionReason, message: Message): Outcome {
    const { method, number, time } = message;
    const value = method === Method.PUSH_NUMBER ? encodeTransient(number) : message.bytes;
    return this.rejections.add({ reason, time, value: value.slice() });
  }

  /** A new entry, with `encoded` or else the message's bytes. */
  private store(
    message: Message,
    encoded: Uint8Array | undefined,
    time: number,
    arrival: number,
  ): number {
    const { heap, pages } = this.row;
    const blob = encoded
      ? heap.allocateBlob(HEADER_BYTES + encoded.length)
      : message.storeBytes(HEADER_INTS);
    if (encoded) pages.view(blob).set(encoded, HEADER_BYTES);
    writeHeader(pages, blob, time, arrival);
    return blob;
  }

  /** The entry in `slot` has the message's time. */
  private takeDuplicate(slot: number, message: Message, weight: number | undefined): Outcome {
    const { duplicates, duration } = this.rules;
    const { clock, row } = this;
    const { time } = message;
    const reason = clock.judge(time, message.now, duration);
    if (reason || duplicates === "first") return this.reject(reason ?? "duplicate", message);
    const given = message.method === Method.PUSH_NUMBER ? message.number : undefined;
    let number = given;
    if (duplicates !== "last") {
      const held = valueOf(row.pages, this.window.points[slot + 1]);
      if (given === undefined || typeof held !== "number") return this.reject("invalid", message);
      number = mergeDuplicate(duplicates, held, given);
    }
    const blob = this.replace(
      slot,
      message,
      number === undefined ? undefined : encodeTransient(number),
    );
    if (blob === undefined) return this.reject("full", message);
    const arrival = arrivalOf(row.pages, blob);
    this.recent.rewrite((blobs) => [
      ...blobs.filter((each) => arrivalOf(row.pages, each) !== arrival),
      blob,
    ]);
    clock.accept(time);
    row.outlet?.accept(given ?? message.bytes, time, weight);
    return undefined;
  }

  private replaceAt(message: Message): Outcome {
    const { pages } = this.row;
    this.window.settle();
    const slot = this.slotOf(message.number);
    if (slot === undefined) return { result: false };
    const blob = this.replace(slot, message, undefined);
    if (blob === undefined) {
      const text = `the new value would take the history past maxBytes (${this.rules.maxBytes})`;
      return { error: new VelariumError("VALUE_TOO_LARGE", text) };
    }
    const isReplaced = (each: number): boolean => arrivalOf(pages, each) === arrivalOf(pages, blob);
    if (this.recent.blobs().some(isReplaced)) {
      this.recent.rewrite((blobs) => blobs.map((each) => (isReplaced(each) ? blob : each)));
    }
    return { result: true };
  }

  /** In a window that is settled. Gives the new entry, unless there is no room for it. */
  private replace(
    slot: number,
    message: Message,
    encoded: Uint8Array | undefined,
  ): number | undefined {
    const { window } = this;
    const { pages, heap } = this.row;
    const old = window.points[slot + 1];
    const growth = HEADER_BYTES + (encoded ?? message).length - pages.lengthOf(old);
    if (growth > 0 && window.bytes + growth > this.rules.maxBytes) return undefined;
    const blob = this.store(message, encoded, timeOf(pages, old), arrivalOf(pages, old));
    try {
      this.aggregate?.replace(blob);
    } catch (error) {
      heap.free(blob);
      throw error;
    }
    window.replace(slot, blob);
    return blob;
  }

  /** Index 0 is the newest entry and -1 the oldest. */
  private slotOf(index: number): number | undefined {
    const { count, head } = this.window;
    const place = index < 0 ? -index - 1 : count - 1 - index;
    return place >= 0 && place < count ? head + 2 * place : undefined;
  }
}

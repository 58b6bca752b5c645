/**
 * The user's aggregate of a history. Its result lies in the row. The partial results are a cache on
 * the JavaScript heap, which a new worker makes again from the entries when the window next changes.
 *
 *   in the row   a blob with the encoded result, NUMBER or 0, i32; then the number
 */
import { type Folded, type Key, NO_ENTRIES, SlidingFold } from "../../aggregates/sliding-fold.js";
import { decode, encodeTransient } from "../../values/codec.js";
import type { ActorContext, Reader } from "../kind.js";
import { synchronous } from "../synchronous.js";
import type { EntryWindow } from "./entries.js";
import type { AggregateRules, HistoryRules } from "./options.js";
import { arrivalOf, timeOf, valueOf } from "./records.js";

const NUMBER = -1;

export function readAggregate(link: Reader, word: number): unknown {
  const copy = link.read((row) => {
    const blob = row.ints[2 * (row.at + word)];
    if (blob === NUMBER) return row.doubles[row.at + word + 1];
    return blob !== 0 && row.isIntact() ? row.pages.view(blob).slice() : undefined;
  });
  return copy instanceof Uint8Array ? decode(copy) : copy;
}

/** `add` and `replace` come before the window's own change. If they throw, nothing has changed. */
export class Aggregate {
  private readonly fold: SlidingFold;
  private readonly bySeat = new Map<number, Folded>();

  constructor(
    private readonly callbacks: AggregateRules,
    private readonly rules: HistoryRules,
    private readonly window: EntryWindow,
    private readonly row: ActorContext,
    private readonly word: number,
  ) {
    const { combine } = callbacks;
    this.fold = new SlidingFold((older, newer) =>
      synchronous("aggregate.combine", combine(older, newer)),
    );
  }

  /** The entry in `blob` arrives, and moves the window's horizon to `horizon`. */
  add(blob: number, value: unknown, horizon: number): void {
    const { fold, row } = this;
    const key = this.keyOf(blob);
    const firstArrival = key.arrival + 1 - this.rules.size;
    const old = this.bySeat.get(row.seat) ?? this.build(horizon, firstArrival);
    row.enterUserCode();
    const lifted = this.lift(blob, value);
    this.adopt(fold.insert(fold.evict(old, horizon, firstArrival), key, lifted));
  }

  /** The entry in `blob` takes the place of the one with its arrival number. */
  replace(blob: number): void {
    const old = this.bySeat.get(this.row.seat);
    if (!old) {
      this.adopt(this.build(-Infinity, -Infinity, blob));
      return;
    }
    this.row.enterUserCode();
    this.adopt(
      this.fold.replace(old, this.keyOf(blob), this.lift(blob, valueOf(this.row.pages, blob))),
    );
  }

  /** Moves the window's horizon. The entries leave even if it throws, and there is then no result. */
  expire(horizon: number): void {
    const { window, row } = this;
    const old = this.bySeat.get(row.seat);
    if (!old) window.settle();
    const oldest = old ? (old.front?.tree.time ?? Infinity) : window.oldestTime;
    window.horizon = horizon;
    if (oldest > horizon) return;
    this.clear();
    row.enterUserCode();
    const folded = old ? this.fold.evict(old, horizon, -Infinity) : this.build(horizon, -Infinity);
    this.bySeat.set(row.seat, folded);
    this.adopt(folded);
  }

  /** After any other change of the window. If it throws, there is no result. */
  recompute(): void {
    this.clear();
    this.adopt(this.build(-Infinity, -Infinity));
  }

  clear(): void {
    this.bySeat.delete(this.row.seat);
    this.publish(0);
  }

  private build(horizon: number, firstArrival: number, replacement?: number): Folded {
    const { window, row } = this;
    const replaced = replacement === undefined ? NaN : arrivalOf(row.pages, replacement);
    let folded = NO_ENTRIES;
    window.settle();
    for (const held of window.blobs()) {
      const key = this.keyOf(held);
      if (key.time <= horizon || key.arrival < firstArrival) continue;
      const blob = key.arrival === replaced ? (replacement as number) : held;
      // Each entry is a sign of life for the watchdog.
      row.enterUserCode();
      folded = this.fold.insert(folded, key, this.lift(blob, valueOf(row.pages, blob)));
      row.leaveUserCode();
    }
    return folded;
  }

  private adopt(folded: Folded): void {
    const { row } = this;
    const { result: finish } = this.callbacks;
    row.enterUserCode();
    const total = folded.front && this.fold.total(folded);
    const result = folded.front && finish ? synchronous("aggregate.result", finish(total)) : total;
    // Encoding may run a getter, and may throw.
    const bytes =
      result === undefined || typeof result === "number" ? undefined : encodeTransient(result);
    row.leaveUserCode();
    this.bySeat.set(row.seat, folded);
    if (typeof result === "number") row.doubles[row.at + this.word + 1] = result;
    this.publish(bytes ? row.heap.store(bytes) : result === undefined ? 0 : NUMBER);
  }

  private publish(blob: number): void {
    const { ints, at, heap } = this.row;
    if (ints[2 * (at + this.word)] > 0) heap.free(ints[2 * (at + this.word)]);
    ints[2 * (at + this.word)] = blob;
  }

  private lift(blob: number, value: unknown): unknown {
    const { of } = this.callbacks;
    return synchronous("aggregate.of", of(value, timeOf(this.row.pages, blob)));
  }

  /** Without a duration, times are only labels. */
  private keyOf(blob: number): Key {
    const { pages } = this.row;
    return {
      time: this.rules.hasDuration ? timeOf(pages, blob) : 0,
      arrival: arrivalOf(pages, blob),
    };
  }
}

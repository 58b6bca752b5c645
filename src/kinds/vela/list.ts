/**
 * One series of whichever Vela its row stands on, head first. Adding at either end is amortised
 * constant time; elsewhere it moves the values on the nearer side.
 */
import { List } from "../../memory/list.js";
import type { WritableRow } from "../../memory/rows.js";
import { type Held, type KeyRange, numericKey, scanRange } from "../../structures/vela/rules.js";
import type { Rules } from "../../structures/vela/schema.js";
import { decode } from "../../values/codec.js";
import { RejectionLog } from "../rejections.js";
import { BOXED, SeriesWord, seriesWord } from "./format.js";
import { RangeTracker } from "./key-range.js";
import type { Packed } from "./wire.js";

/** Up to this size, looking at every key is cheaper than a tracker's memory. */
const SHORT_SERIES = 32;
const MAX_DECODED_BYTES = 1024 * 1024;
const BYTES_PER_DECODED = 64;
const NOTED_KEY_BITS = 12;

export class SeriesList implements Held {
  readonly rejections: RejectionLog;
  private readonly list: List;
  /** A buffer for each short list would cost more than encoding it. */
  private readonly scratch = new Float64Array(256);
  private readonly word: number;
  /** By seat. */
  private readonly trackers = new Map<number, RangeTracker>();
  /** By blob. The bytes are the state, so a callback that changes its argument changes none. */
  private readonly decoded = new Map<number, unknown>();
  private decodedBytes = 0;
  /** Pairs of a blob and its key, by a hash of the seat. They spare the threshold a decoding. */
  private notedKeys: Float64Array | undefined;

  constructor(
    readonly rules: Rules,
    private readonly row: WritableRow,
  ) {
    this.word = seriesWord(rules.index);
    this.list = new List(row, this.word + SeriesWord.ENTRIES, 1);
    const limits = { count: rules.errors, bytes: Infinity };
    this.rejections = new RejectionLog(row, this.word + SeriesWord.REJECTIONS, limits);
  }

  get size(): number {
    return this.list.count;
  }

  get streak(): number {
    return this.row.doubles[this.row.at + this.word + SeriesWord.STREAK];
  }

  set streak(streak: number) {
    this.row.doubles[this.row.at + this.word + SeriesWord.STREAK] = streak;
  }

  get(index: number): unknown {
    const at = this.list.to - 1 - index;
    const number = this.list.doubles[at];
    return Number.isNaN(number) ? this.valueOf(this.list.ints[2 * at]) : number;
  }

  /** Its bytes are a copy. */
  packedAt(index: number): Packed {
    const at = this.list.to - 1 - index;
    const number = this.list.doubles[at];
    return Number.isNaN(number) ? this.row.pages.view(this.list.ints[2 * at]).slice() : number;
  }

  packed(): Packed[] {
    return Array.from({ length: this.size }, (_, index) => this.packedAt(index));
  }

  /** The values as doubles, if they are all numbers. Valid until the next call. */
  doubles(): Float64Array | undefined {
    const { doubles, to, count } = this.list;
    const reversed =
      count < this.scratch.length ? this.scratch.subarray(0, count) : new Float64Array(count);
    for (let index = 0; index < count; index++) reversed[index] = doubles[to - 1 - index];
    return reversed.includes(NaN) ? undefined : reversed;
  }

  keyAt(index: number): number {
    const { notedKeys, note, list } = this;
    const at = list.to - 1 - index;
    if (notedKeys?.[note] === list.ints[2 * at] && Number.isNaN(list.doubles[at])) {
      return notedKeys[note + 1];
    }
    return numericKey(this.rules, this.get(index));
  }

  range(): KeyRange {
    // Sorted by key, the extremes are the ends, unless an end has no finite key.
    if (typeof this.rules.config.sorter === "string") {
      const first = this.keyAt(0);
      const last = this.keyAt(this.size - 1);
      if (Number.isFinite(first) && Number.isFinite(last)) {
        return { min: Math.min(first, last), max: Math.max(first, last) };
      }
    }
    if (this.size <= SHORT_SERIES) return scanRange(this);
    let { tracker } = this;
    if (!tracker) this.trackers.set(this.row.seat, (tracker = new RangeTracker(this.size)));
    return tracker.range(this);
  }

  /** Puts `value` at `place` and cuts the list to its limit. `key` is its key, if that is known. */
  insert(place: number, value: Packed, key?: number): void {
    const { list, tracker } = this;
    if (place >= this.rules.limit) return;
    if (list.count === this.rules.limit) {
      this.freeAt(list.from);
      list.dropFirst(1);
      tracker?.cut();
    }
    const blob = typeof value === "number" ? 0 : this.row.heap.store(value);
    const at = list.insert(list.count - place);
    if (typeof value === "number") list.doubles[at] = value;
    else box(list.ints, at, blob);
    if (key !== undefined && place === 0) {
      const noted = (this.notedKeys ??= new Float64Array(2 << NOTED_KEY_BITS));
      noted[this.note] = blob;
      noted[this.note + 1] = key;
    }
    tracker?.inserted(place);
    this.publishHead();
  }

  pop(): Packed | undefined {
    if (this.size === 0) return undefined;
    const head = this.packedAt(0);
    this.freeAt(this.list.to - 1);
    this.list.dropLast(1);
    this.tracker?.popped();
    this.publishHead();
    return head;
  }

  /** Replaces the content with the first `limit` of `values`. */
  load(values: ArrayLike<Packed>): void {
    for (let at = this.list.from; at < this.list.to; at++) this.freeAt(at);
    this.list.clear();
    this.trackers.delete(this.row.seat);
    this.publishHead();
    for (let index = Math.min(values.length, this.rules.limit) - 1; index >= 0; index--) {
      this.insert(0, values[index]);
    }
  }

  private get tracker(): RangeTracker | undefined {
    return this.trackers.size === 0 ? undefined : this.trackers.get(this.row.seat);
  }

  private get note(): number {
    return 2 * (Math.imul(this.row.seat, 0x9e3779b1) >>> (32 - NOTED_KEY_BITS));
  }

  private publishHead(): void {
    const { list, row } = this;
    const head = row.at + this.word + SeriesWord.HEAD;
    if (list.count === 0) {
      box(row.ints, head, 0);
      return;
    }
    const { ints, to } = list;
    row.ints[2 * head] = ints[2 * to - 2];
    row.ints[2 * head + 1] = ints[2 * to - 1];
  }

  private freeAt(at: number): void {
    if (!Number.isNaN(this.list.doubles[at])) return;
    const blob = this.list.ints[2 * at];
    if (this.decoded.size > 0) this.decoded.delete(blob);
    if (this.notedKeys?.[this.note] === blob) this.notedKeys[this.note] = 0;
    this.row.heap.free(blob);
  }

  private valueOf(blob: number): unknown {
    let value = this.decoded.get(blob);
    if (value !== undefined) return value;
    const bytes = this.row.pages.view(blob);
    this.decodedBytes += BYTES_PER_DECODED + bytes.length;
    if (this.decodedBytes > MAX_DECODED_BYTES) {
      this.decoded.clear();
      this.decodedBytes = 0;
    }
    this.decoded.set(blob, (value = decode(bytes)));
    return value;
  }
}

function box(ints: Int32Array, at: number, blob: number): void {
  ints[2 * at] = blob;
  ints[2 * at + 1] = BOXED;
}

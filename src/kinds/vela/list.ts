/**
 * One series of a Vela actor: a circular buffer, head first, that grows as far as its limit.
 * Adding at either end is constant time; elsewhere it moves the values on the nearer side.
 */
import { type Held, type KeyRange, numericKey } from "../../structures/vela/rules.js";
import type { Rules } from "../../structures/vela/schema.js";
import { decode } from "../../values/codec.js";
import { RangeTracker } from "./key-range.js";
import type { Packed } from "./wire.js";

/**
 * A value that is not a number. Its bytes are what is published and saved, so a callback that
 * changes its argument changes no state; they are decoded only if a rule needs the value.
 */
export class Boxed {
  private decoded: unknown;

  constructor(readonly bytes: Uint8Array) {}

  get value(): unknown {
    return (this.decoded ??= decode(this.bytes));
  }
}

export type Entry = number | Boxed;

export function entryOf(packed: Packed): Entry {
  return typeof packed === "number" ? packed : new Boxed(packed);
}

export function packedOf(entry: Entry): Packed {
  return typeof entry === "number" ? entry : entry.bytes;
}

export function valueOf(entry: Entry): unknown {
  return typeof entry === "number" ? entry : entry.value;
}

export class SeriesList implements Held {
  size = 0;
  /** Its length is a power of two. A free slot holds NaN, so that it keeps no value alive. */
  private slots: Entry[] = [NaN];
  private head = 0;
  private tracker: RangeTracker | undefined;

  constructor(readonly rules: Rules) {}

  entryAt(index: number): Entry {
    return this.slots[this.slotOf(index)];
  }

  get(index: number): unknown {
    return valueOf(this.entryAt(index));
  }

  keyAt(index: number): number {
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
    const tracker = (this.tracker ??= new RangeTracker());
    tracker.update(this);
    return tracker;
  }

  /** Puts `entry` at `place` and cuts the list to its limit. */
  insert(place: number, entry: Entry): void {
    if (place >= this.rules.limit) return;
    if (this.size === this.rules.limit) {
      this.slots[this.slotOf(--this.size)] = NaN;
      this.tracker?.cut();
    } else if (this.size === this.slots.length) {
      this.lay(this.entries(), 2 * this.size);
    }
    const { slots, size } = this;
    if (2 * place <= size) {
      this.head = this.slotOf(-1);
      for (let index = 0; index < place; index++) {
        slots[this.slotOf(index)] = slots[this.slotOf(index + 1)];
      }
    } else {
      for (let index = size; index > place; index--) {
        slots[this.slotOf(index)] = slots[this.slotOf(index - 1)];
      }
    }
    slots[this.slotOf(place)] = entry;
    this.size = size + 1;
    this.tracker?.inserted(place, size - place);
  }

  pop(): Entry | undefined {
    if (this.size === 0) return undefined;
    const entry = this.entryAt(0);
    this.slots[this.head] = NaN;
    this.head = this.slotOf(1);
    this.size--;
    this.tracker?.forget();
    return entry;
  }

  /** Replaces the content with the first `limit` of `entries`. */
  load(entries: readonly Entry[]): void {
    const kept = entries.slice(0, this.rules.limit);
    this.lay(kept, 2 ** Math.ceil(Math.log2(kept.length || 1)));
    this.tracker = undefined;
  }

  entries(): Entry[] {
    const entries: Entry[] = [];
    for (let index = 0; index < this.size; index++) entries.push(this.entryAt(index));
    return entries;
  }

  /** The values as doubles, if they are all numbers. */
  doubles(): Float64Array | undefined {
    const doubles = new Float64Array(this.size);
    for (let index = 0; index < this.size; index++) {
      const entry = this.entryAt(index);
      if (typeof entry !== "number") return undefined;
      doubles[index] = entry;
    }
    return doubles;
  }

  private slotOf(index: number): number {
    return (this.head + index) & (this.slots.length - 1);
  }

  private lay(entries: readonly Entry[], capacity: number): void {
    this.slots = new Array<Entry>(capacity).fill(NaN);
    for (let index = 0; index < entries.length; index++) this.slots[index] = entries[index];
    this.head = 0;
    this.size = entries.length;
  }
}

/**
 * Finds the place of an actor from a caller's labels without making its key, which would cost
 * several times as much as the push that follows.
 *
 * It learns each place from a look-up by key. When its table is half full it starts an empty one,
 * and learns them again, so growing never holds the main thread.
 *
 *   table   pairs of i32: the hash of the values, and a place plus one
 */
import { hashOfText } from "../../memory/hash.js";
import { MAX_SLAB_ROWS, SLAB_SHIFT } from "../../memory/rows.js";
import { NO_PLACE } from "./key-index.js";

const SHIFT = SLAB_SHIFT;
const MASK = MAX_SLAB_ROWS - 1;
const FIRST_SLOTS = 64;

export class LabelCache {
  private slots = new Int32Array(2 * FIRST_SLOTS);
  /** Slots in use, those of removed actors included. */
  private used = 0;
  private known = 0;
  /** By page, then by row and label. Callers tend to pass the same strings, which compare at once. */
  private readonly values: (string | undefined)[][] = [];
  private readonly asked: string[];

  constructor(private readonly names: readonly string[]) {
    this.asked = [...names];
  }

  /** NO_PLACE for anything but the well-formed labels of an actor that it knows. */
  find(labels: Record<string, unknown>): number {
    const { names, asked, slots } = this;
    const width = names.length;
    let found = 0;
    for (const name in labels) {
      const value = labels[name];
      let at = 0;
      while (at < width && names[at] !== name) at++;
      if (at === width || typeof value !== "string") return NO_PLACE;
      asked[at] = value;
      found++;
    }
    if (found !== width) return NO_PLACE;
    const hash = hashOfValues(asked);
    const mask = slots.length - 1;
    for (let at = (hash << 1) & mask; ; at = (at + 2) & mask) {
      const place = slots[at + 1] - 1;
      if (place === NO_PLACE) return NO_PLACE;
      if (slots[at] !== hash) continue;
      const values = this.values[place >>> SHIFT];
      const first = (place & MASK) * width;
      let same = 0;
      while (same < width && values[first + same] === asked[same]) same++;
      if (same === width) return place;
    }
  }

  /** `rows` is the length of the place's page. */
  add(values: readonly string[], place: number, rows: number): void {
    while (this.values.length <= place >>> SHIFT) this.values.push([]);
    const page = this.values[place >>> SHIFT];
    const first = (place & MASK) * values.length;
    if (page.length === 0) page.length = rows * values.length;
    if (page[first] === undefined) this.known++;
    for (let at = 0; at < values.length; at++) page[first + at] = values[at];
    if (4 * this.used >= this.slots.length) {
      this.slots = new Int32Array(2 ** Math.ceil(Math.log2(6 * this.known + FIRST_SLOTS)));
      this.used = 0;
    }
    const { slots } = this;
    const hash = hashOfValues(values);
    const mask = slots.length - 1;
    let at = (hash << 1) & mask;
    while (slots[at + 1] !== 0 && slots[at] !== hash) at = (at + 2) & mask;
    // A key that comes and goes takes over its old slot, and so does one in 2^32 of the others.
    if (slots[at + 1] === 0) this.used++;
    slots[at] = hash;
    slots[at + 1] = place + 1;
  }

  forget(place: number): void {
    const page = this.values.at(place >>> SHIFT);
    const first = (place & MASK) * this.names.length;
    if (page?.[first] === undefined) return;
    page.fill(undefined, first, first + this.names.length);
    this.known--;
  }
}

function hashOfValues(values: readonly string[]): number {
  let hash = 0;
  for (let at = 0; at < values.length; at++) hash = hashOfText(values[at], hash);
  return hash;
}

/**
 * Finds the place of a key among those of one series, and remembers the order in which keys came.
 *
 * A `Map` is quickest, since strings carry their hash for it, so one serves while the keys are few. But
 * it rehashes in one go, which would hold the main thread for tens of milliseconds at a million keys.
 * Behind it stands a directory of small open-addressed tables, of which one splits at a time.
 *
 *   table   pairs of i32: a key's hash, and its place plus one
 */
import { hashOfText } from "../../memory/hash.js";
import { MAX_SLAB_ROWS, SLAB_SHIFT } from "../../memory/rows.js";

export const NO_PLACE = -1;

/** A place is the number of a page, shifted, and a row. */
export interface KeyPage {
  readonly keys: readonly string[];
  /** For each row, the places of the key before it and of the key after it. */
  readonly neighbours: Int32Array;
}

const SHIFT = SLAB_SHIFT;
const MASK = MAX_SLAB_ROWS - 1;
const FIRST_SLOTS = 16;
const MAX_SLOTS = 1 << 13;
const MAX_DEPTH = 16;
const MOST_KEYS_IN_MAP = 1 << 15;
const BEFORE = 0;
const AFTER = 1;

class Table {
  readonly slots: Int32Array;
  count = 0;

  /** Its hashes agree in their top `depth` bits. */
  constructor(
    slots: number,
    readonly depth: number,
  ) {
    // A page that is read before it is written costs the system two faults.
    this.slots = new Int32Array(2 * slots).fill(0);
  }

  put(hash: number, entry: number): void {
    const { slots } = this;
    const mask = slots.length - 1;
    let at = (hash << 1) & mask;
    while (slots[at + 1] !== 0) at = (at + 2) & mask;
    slots[at] = hash;
    slots[at + 1] = entry;
    this.count++;
  }

  /** Closes the gap, so that no search ends early. */
  take(hash: number, entry: number): void {
    const { slots } = this;
    const mask = slots.length - 1;
    let gap = (hash << 1) & mask;
    while (slots[gap + 1] !== entry) gap = (gap + 2) & mask;
    for (let at = (gap + 2) & mask; slots[at + 1] !== 0; at = (at + 2) & mask) {
      if (((at - (slots[at] << 1)) & mask) < ((at - gap) & mask)) continue;
      slots[gap] = slots[at];
      slots[gap + 1] = slots[at + 1];
      gap = at;
    }
    slots[gap + 1] = 0;
    this.count--;
  }
}

export class KeyIndex {
  /** By the top `depth` bits of a hash. A table with fewer stands in several entries. */
  private directory = [new Table(FIRST_SLOTS, 0)];
  private depth = 0;
  private map: Map<string, number> | undefined = new Map();
  private first = NO_PLACE;
  private last = NO_PLACE;

  constructor(private readonly pages: readonly KeyPage[]) {}

  find(key: string): number {
    return this.map === undefined ? this.search(key) : (this.map.get(key) ?? NO_PLACE);
  }

  private search(key: string): number {
    const hash = hashOfText(key, 0);
    const { slots } = this.tableFor(hash);
    const mask = slots.length - 1;
    for (let at = (hash << 1) & mask; ; at = (at + 2) & mask) {
      const place = slots[at + 1] - 1;
      if (place === NO_PLACE) return NO_PLACE;
      if (slots[at] === hash && this.keyAt(place) === key) return place;
    }
  }

  /** The page must have the key already, and the index must not. */
  add(place: number): void {
    const hash = hashOfText(this.keyAt(place), 0);
    const table = this.tableFor(hash);
    table.put(hash, place + 1);
    if (4 * table.count > table.slots.length) this.enlarge(table);
    if (this.map?.size === MOST_KEYS_IN_MAP) this.map = undefined;
    this.map?.set(this.keyAt(place), place);
    this.join(this.last, place);
    this.join(place, NO_PLACE);
  }

  delete(place: number): void {
    const hash = hashOfText(this.keyAt(place), 0);
    this.tableFor(hash).take(hash, place + 1);
    this.map?.delete(this.keyAt(place));
    this.join(this.neighbour(place, BEFORE), this.neighbour(place, AFTER));
  }

  /** Oldest first. */
  places(): number[] {
    const places: number[] = [];
    for (let at = this.first; at !== NO_PLACE; at = this.neighbour(at, AFTER)) places.push(at);
    return places;
  }

  keyAt(place: number): string {
    return this.pages[place >>> SHIFT].keys[place & MASK];
  }

  private tableFor(hash: number): Table {
    return this.directory[(hash >>> MAX_DEPTH) >>> (MAX_DEPTH - this.depth)];
  }

  private neighbour(place: number, side: number): number {
    return this.pages[place >>> SHIFT].neighbours[2 * (place & MASK) + side];
  }

  private join(before: number, after: number): void {
    if (before === NO_PLACE) this.first = after;
    else this.pages[before >>> SHIFT].neighbours[2 * (before & MASK) + AFTER] = after;
    if (after === NO_PLACE) this.last = before;
    else this.pages[after >>> SHIFT].neighbours[2 * (after & MASK) + BEFORE] = before;
  }

  /** Replaces a half-full table with one twice its size, or with two. */
  private enlarge(table: Table): void {
    const { slots, depth } = table;
    const size = slots.length >> 1;
    const splits = size >= MAX_SLOTS && depth < MAX_DEPTH;
    if (splits && depth === this.depth) {
      this.directory = this.directory.flatMap((each) => [each, each]);
      this.depth++;
    }
    const heirs = splits
      ? [0, 1].map(() => new Table(size, depth + 1))
      : [new Table(2 * size, depth)];
    const entries = 1 << (this.depth - depth);
    const from = this.directory.indexOf(table);
    for (let entry = 0; entry < entries; entry++) {
      this.directory[from + entry] = heirs[Math.floor((entry * heirs.length) / entries)];
    }
    for (let at = 0; at < slots.length; at += 2) {
      if (slots[at + 1] !== 0) this.tableFor(slots[at]).put(slots[at], slots[at + 1]);
    }
  }
}

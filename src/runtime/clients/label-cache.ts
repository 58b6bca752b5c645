/**
 * Finds the place of an actor from a caller's labels without making its key, which would cost
 * several times as much as the push that follows.
 *
 * It learns each place from a look-up by key. As in key-index.ts, `Map`s serve while the actors are
 * few, and a table after that. When either is full it starts an empty one, and learns the places
 * again, so growing never holds the main thread.
 *
 *   table   pairs of i32: the hash of the values, and a place plus one
 */
import { hashOfText } from "../../memory/hash.js";
import { MAX_SLAB_ROWS, SLAB_SHIFT } from "../../memory/rows.js";
import { NO_PLACE } from "./key-index.js";

const SHIFT = SLAB_SHIFT;
const MASK = MAX_SLAB_ROWS - 1;
const MOST_IN_TREE = 1 << 15;

/** A level for each label, with places as leaves. */
type Tree = Map<string, Tree | number>;

export class LabelCache {
  private tree: Tree | undefined = new Map();
  private slots = new Int32Array(0);
  /** Leaves or slots in use, those of removed actors included. */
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
    const { names, asked } = this;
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
    if (this.tree === undefined) return this.search();
    let node: Tree | number | undefined = this.tree;
    for (let at = 0; at < width && node !== undefined; at++) node = (node as Tree).get(asked[at]);
    return (node as number | undefined) ?? NO_PLACE;
  }

  private search(): number {
    const { asked, slots } = this;
    const width = asked.length;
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
    if (this.used >= (this.tree ? MOST_IN_TREE : this.slots.length / 4)) this.startAfresh();
    if (this.tree) {
      branchFor(this.tree, values).set(values[values.length - 1], place);
      this.used++;
      return;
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
    const values = page.slice(first, first + this.names.length) as string[];
    if (this.tree) branchFor(this.tree, values).delete(values[values.length - 1]);
    page.fill(undefined, first, first + values.length);
    this.known--;
  }

  private startAfresh(): void {
    const areFew = this.known < MOST_IN_TREE / 2;
    this.tree = areFew ? new Map() : undefined;
    this.slots = new Int32Array(areFew ? 0 : 2 ** Math.ceil(Math.log2(6 * this.known)));
    this.used = 0;
  }
}

/** The map that has the last of the values, or would have it. */
function branchFor(tree: Tree, values: readonly string[]): Tree {
  let branch = tree;
  for (const value of values.slice(0, -1)) {
    if (!branch.has(value)) branch.set(value, new Map());
    branch = branch.get(value) as Tree;
  }
  return branch;
}

function hashOfValues(values: readonly string[]): number {
  let hash = 0;
  for (let at = 0; at < values.length; at++) hash = hashOfText(values[at], hash);
  return hash;
}

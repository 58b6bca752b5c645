/**
 * The one persistent trie: a sparse map from integers to values, 32 ways at each level.
 *
 * An update copies the path to one slot and shares the rest. `undefined` means "no value", and a
 * node with no value below it is dropped. The root covers the keys from `base`, and moves with
 * them, so the height follows the span of the keys held and not how far a window has slid.
 */

const BITS = 5;
const WIDTH = 1 << BITS;
const MASK = WIDTH - 1;
// Bit operators see 32 bits, so the levels from here up need arithmetic.
const FIRST_WIDE_SHIFT = 30;

type Node = readonly unknown[];

function slotOf(offset: number, shift: number): number {
  return shift < FIRST_WIDE_SHIFT
    ? (offset >>> shift) & MASK
    : Math.floor(offset / 2 ** shift) % WIDTH;
}

/** How many keys one slot covers at this level. */
function spanOf(shift: number): number {
  return shift < FIRST_WIDE_SHIFT ? 1 << shift : 2 ** shift;
}

function isPresent(child: unknown): boolean {
  return child !== undefined;
}

function write(
  node: Node | undefined,
  shift: number,
  offset: number,
  value: unknown,
): Node | undefined {
  const slot = slotOf(offset, shift);
  const copy = node ? node.slice() : [];
  copy[slot] =
    shift === 0 ? value : write(copy[slot] as Node | undefined, shift - BITS, offset, value);
  return value !== undefined || copy.some(isPresent) ? copy : undefined;
}

function crop(node: Node, shift: number, from: number, to: number): Node {
  const span = spanOf(shift);
  if (from <= 0 && to >= span * WIDTH) return node;
  const first = Math.max(0, Math.floor(from / span));
  const last = Math.min(node.length, Math.ceil(to / span)) - 1;
  const copy = node.slice(0, last + 1).fill(undefined, 0, first);
  if (shift === 0) return copy;
  for (const edge of first === last ? [first] : [first, last]) {
    const child = copy[edge] as Node | undefined;
    if (child) copy[edge] = crop(child, shift - BITS, from - edge * span, to - edge * span);
  }
  return copy;
}

function mapNode(
  node: Node,
  shift: number,
  base: number,
  transform: (value: never, key: number) => unknown,
): Node {
  const span = spanOf(shift);
  return node.map((child, slot) => {
    if (child === undefined) return undefined;
    const key = base + slot * span;
    return shift === 0
      ? transform(child as never, key)
      : mapNode(child as Node, shift - BITS, key, transform);
  });
}

function* walk<V>(node: Node, shift: number, base: number): Generator<[number, V], void> {
  for (let slot = 0; slot < node.length; slot++) {
    const child = node[slot];
    if (child === undefined) continue;
    const key = base + slot * spanOf(shift);
    if (shift === 0) yield [key, child as V];
    else yield* walk<V>(child as Node, shift - BITS, key);
  }
}

export class Trie<V> {
  static readonly EMPTY = new Trie<never>([], 0, 0);

  private constructor(
    private readonly root: Node,
    private readonly shift: number,
    private readonly base: number,
  ) {}

  /** Keys 0 to `count` - 1 all hold `value`. Each level is one shared node, plus a ragged edge. */
  static filled<V>(value: V, count: number): Trie<V> {
    if (count === 0) return Trie.EMPTY;
    let root: Node = new Array<unknown>(WIDTH).fill(value);
    let shift = 0;
    for (; spanOf(shift + BITS) < count; shift += BITS) root = new Array<unknown>(WIDTH).fill(root);
    return new Trie<V>(root, shift, 0).keep(0, count);
  }

  get(key: number): V | undefined {
    const offset = key - this.base;
    if (offset < 0 || offset >= spanOf(this.shift + BITS)) return undefined;
    let node = this.root as Node | undefined;
    for (let shift = this.shift; shift > 0 && node !== undefined; shift -= BITS) {
      node = node[slotOf(offset, shift)] as Node | undefined;
    }
    return node?.[offset & MASK] as V | undefined;
  }

  /** Like `get`, and quicker, for a key that is known to hold a value. */
  getPresent(key: number): V {
    if (this.shift >= FIRST_WIDE_SHIFT) return this.get(key) as V;
    const offset = (key - this.base) | 0;
    let node = this.root;
    for (let shift = this.shift; shift > 0; shift -= BITS) {
      node = node[(offset >> shift) & MASK] as Node;
    }
    return node[offset & MASK] as V;
  }

  /** Stores `value`, or clears the key if it is `undefined`. */
  set(key: number, value: V | undefined): Trie<V> {
    let { root, shift, base } = this;
    while (key < base || key - base >= spanOf(shift + BITS)) {
      shift += BITS;
      // Growing downward leaves room on both sides, so that alternate ends do not add a level each.
      const slot = key < base ? WIDTH / 2 : 0;
      const parent: unknown[] = [];
      if (root.length > 0) parent[slot] = root;
      root = parent;
      base -= slot * spanOf(shift);
    }
    return new Trie(write(root, shift, key - base, value) ?? [], shift, base);
  }

  /** Keeps only `from` <= key < `to`. The first and last of these keys must hold values. */
  keep(from: number, to: number): Trie<V> {
    if (from >= to) return Trie.EMPTY;
    let { root, shift, base } = this;
    while (shift > 0) {
      const slot = slotOf(from - base, shift);
      if (slot !== slotOf(to - 1 - base, shift)) break;
      root = root[slot] as Node;
      base += slot * spanOf(shift);
      shift -= BITS;
    }
    return new Trie(crop(root, shift, from - base, to - base), shift, base);
  }

  /** Transforms every value, in the order of the keys. */
  map<U>(transform: (value: V, key: number) => U): Trie<U> {
    return new Trie(mapNode(this.root, this.shift, this.base, transform), this.shift, this.base);
  }

  entries(): Generator<[number, V], void> {
    return walk<V>(this.root, this.shift, this.base);
  }
}

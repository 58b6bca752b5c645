/**
 * A sorted multiset of doubles that finds the value of any rank: a counted B-tree, O(log n) for
 * each operation. Nodes split when full and go when empty, but never merge: the owner builds a new
 * tree once this one is `sparse`.
 *
 * All nodes live in one buffer, outside the collected heap, and a node is the index of its first
 * double. Keys ascend: the values of a leaf, or exactly the greatest value under each child.
 *
 *     leaf:    | 31 keys (f64) | size (i32), unused |
 *     branch:  | 31 keys (f64) | size (i32), unused | 32 counts (i32) | 32 children (i32) |
 */

/** Few enough that scanning a node, with one mispredicted branch, beats a binary search. */
const MAX_KEYS = 31;
const BUILD_FILL = 24;
const LEAF_DOUBLES = MAX_KEYS + 1;
const BRANCH_DOUBLES = 2 * LEAF_DOUBLES;
// Offsets in `ints`, from twice the node.
const SIZE = 2 * MAX_KEYS;
const COUNTS = 2 * LEAF_DOUBLES;
const CHILDREN = 3 * LEAF_DOUBLES;

// The way down of the operation in progress: the branch at each level, and the entry taken there.
// Leaves are level 0.
const pathNodes = new Int32Array(32);
const pathEntries = new Int32Array(32);

export class RankTree {
  private keys: Float64Array;
  private ints: Int32Array;
  private used = 0;
  private readonly freeLeaves: number[] = [];
  private readonly freeBranches: number[] = [];
  private root: number;
  private height = 0;
  private size: number;

  /** Builds the tree of the ascending `values`. */
  constructor(values: Float64Array) {
    this.keys = new Float64Array(2 * values.length + BRANCH_DOUBLES);
    this.ints = new Int32Array(this.keys.buffer);
    this.size = values.length;
    let nodes: number[] = [];
    for (let at = 0; at === 0 || at < values.length; at += BUILD_FILL) {
      const leaf = this.allocate(0);
      const size = Math.min(BUILD_FILL, values.length - at);
      for (let i = 0; i < size; i++) this.keys[leaf + i] = values[at + i];
      this.ints[2 * leaf + SIZE] = size;
      nodes.push(leaf);
    }
    for (; nodes.length > 1; this.height++) {
      const parents: number[] = [];
      for (const [i, child] of nodes.entries()) {
        if (i % BUILD_FILL === 0) parents.push(this.allocate(this.height + 1));
        this.adopt(parents[parents.length - 1], i % BUILD_FILL, child, this.height);
      }
      nodes = parents;
    }
    this.root = nodes[0];
  }

  /** Whether removals have left the buffer mostly empty. */
  get sparse(): boolean {
    return this.used > 8 * (this.size + BRANCH_DOUBLES);
  }

  /** Inserts the values of the interleaved points in slots [from, to). */
  insert(points: Float64Array, from: number, to: number): void {
    for (let at = from + 1; at < to; at += 2) {
      const { keys, ints } = this;
      const value = points[at];
      let node = this.root;
      for (let level = this.height; level > 0; level--) {
        const last = node + ints[2 * node + SIZE] - 1;
        let key = node;
        if (keys[last] < value) keys[(key = last)] = value;
        while (keys[key] < value) key++;
        pathNodes[level] = node;
        pathEntries[level] = key - node;
        ints[node + key + COUNTS]++;
        node = ints[node + key + CHILDREN];
      }
      const size = ints[2 * node + SIZE]++;
      let key = node + size;
      for (; key > node && keys[key - 1] > value; key--) keys[key] = keys[key - 1];
      keys[key] = value;
      if (size + 1 === MAX_KEYS) this.split(node, 0);
    }
    this.size += (to - from) >> 1;
  }

  /** Removes the values of the interleaved points in slots [from, to), which must be present. */
  remove(points: Float64Array, from: number, to: number): void {
    const { keys, ints } = this;
    for (let at = from + 1; at < to; at += 2) {
      const value = points[at];
      let node = this.root;
      for (let level = this.height; level > 0; level--) {
        let key = node;
        while (keys[key] < value) key++;
        pathNodes[level] = node;
        pathEntries[level] = key - node;
        ints[node + key + COUNTS]--;
        node = ints[node + key + CHILDREN];
      }
      let key = node + --ints[2 * node + SIZE];
      let displaced = keys[key];
      if (displaced === value) this.lostGreatest(node, 0);
      while (displaced > value) {
        const below = keys[--key];
        keys[key] = displaced;
        displaced = below;
      }
    }
    this.size -= (to - from) >> 1;
  }

  /** Writes to `out[at]` the value that has `rank` others before it. */
  read(rank: number, out: Float64Array, at: number): void {
    const { ints } = this;
    let node = this.root;
    let rest = rank;
    for (let level = this.height; level > 0; level--) {
      let entry = 2 * node;
      while (rest >= ints[entry + COUNTS]) rest -= ints[entry++ + COUNTS];
      node = ints[entry + CHILDREN];
    }
    out[at] = this.keys[node + rest];
  }

  /** Splits the full `node` at the end of the path, and its ancestors if they fill up. */
  private split(node: number, level: number): void {
    if (level === this.height) {
      this.root = pathNodes[level + 1] = this.allocate(++this.height);
      pathEntries[level + 1] = 0;
      this.adopt(this.root, 0, node, level);
    }
    const upper = this.allocate(level);
    const half = MAX_KEYS >> 1;
    this.copyEntries(upper, 0, node, half, MAX_KEYS, level);
    this.ints[2 * node + SIZE] = half;
    this.ints[2 * upper + SIZE] = MAX_KEYS - half;
    const parent = pathNodes[level + 1];
    const entry = pathEntries[level + 1];
    this.describe(parent, entry, node, level);
    this.adopt(parent, entry + 1, upper, level);
    if (this.ints[2 * parent + SIZE] === MAX_KEYS) this.split(parent, level + 1);
  }

  /** Keeps the keys above `node` exact: with equal values in several leaves, removal needs that. */
  private lostGreatest(node: number, level: number): void {
    const { keys, ints } = this;
    const size = ints[2 * node + SIZE];
    if (level === this.height) {
      if (size === 0) this.height = 0;
      return;
    }
    const parent = pathNodes[level + 1];
    const entry = pathEntries[level + 1];
    const entries = ints[2 * parent + SIZE];
    if (size > 0) {
      keys[parent + entry] = keys[node + size - 1];
    } else {
      (level === 0 ? this.freeLeaves : this.freeBranches).push(node);
      this.copyEntries(parent, entry, parent, entry + 1, entries, level + 1);
      ints[2 * parent + SIZE]--;
    }
    if (entry === entries - 1) this.lostGreatest(parent, level + 1);
  }

  /** Inserts `child`, a node at `level`, into `parent` at `entry`. */
  private adopt(parent: number, entry: number, child: number, level: number): void {
    this.copyEntries(parent, entry + 1, parent, entry, this.ints[2 * parent + SIZE]++, level + 1);
    this.describe(parent, entry, child, level);
  }

  /** Makes `entry` of `parent` stand for `child`, a node at `level`. */
  private describe(parent: number, entry: number, child: number, level: number): void {
    const { keys, ints } = this;
    const size = ints[2 * child + SIZE];
    let count = level === 0 ? size : 0;
    if (level > 0) for (let i = 0; i < size; i++) count += ints[2 * child + COUNTS + i];
    keys[parent + entry] = keys[child + size - 1];
    ints[2 * parent + COUNTS + entry] = count;
    ints[2 * parent + CHILDREN + entry] = child;
  }

  /** Copies entries [from, to) of `source` to `target`, from `entry` on. Both are at `level`. */
  private copyEntries(
    target: number,
    entry: number,
    source: number,
    from: number,
    to: number,
    level: number,
  ): void {
    this.keys.copyWithin(target + entry, source + from, source + to);
    if (level === 0) return;
    const [into, outOf] = [2 * target + entry, 2 * source];
    this.ints.copyWithin(into + COUNTS, outOf + COUNTS + from, outOf + COUNTS + to);
    this.ints.copyWithin(into + CHILDREN, outOf + CHILDREN + from, outOf + CHILDREN + to);
  }

  /** An empty node for `level`. May replace `keys` and `ints`. */
  private allocate(level: number): number {
    const free = (level === 0 ? this.freeLeaves : this.freeBranches).pop();
    if (free !== undefined) return free;
    const node = this.used;
    this.used += level === 0 ? LEAF_DOUBLES : BRANCH_DOUBLES;
    if (this.used > this.keys.length) {
      const grown = new Int32Array(3 * this.used);
      grown.set(this.ints);
      this.ints = grown;
      this.keys = new Float64Array(grown.buffer);
    }
    return node;
  }
}

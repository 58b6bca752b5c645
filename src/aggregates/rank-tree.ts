/**
 * A sorted multiset of doubles that finds the value of any rank: a counted B-tree, O(log n) for
 * each operation. Nodes split when full and go when empty, but never merge: the owner builds a new
 * tree once this one is `sparse`.
 */
import { doubles } from "./doubles.js";

/** Small enough that scanning a node, with one mispredicted branch, beats a binary search. */
const FANOUT = 32;
const BUILD_FILL = 24;
const NO_CHILDREN: TreeNode[] = [];
const NO_COUNTS: number[] = [];

class TreeNode {
  size = 0;
  /** Ascending: the values of a leaf, or the greatest value under each child. */
  readonly keys = doubles(FANOUT);
  parent: TreeNode | undefined = undefined;
  readonly children: TreeNode[];
  /** How many values are under each child. */
  readonly counts: number[];

  constructor(readonly isLeaf: boolean) {
    this.children = isLeaf ? NO_CHILDREN : [];
    this.counts = isLeaf ? NO_COUNTS : [];
  }

  get total(): number {
    return this.isLeaf ? this.size : this.counts.reduce((sum, count) => sum + count, 0);
  }

  adopt(child: TreeNode, index: number): void {
    for (let i = this.size++; i > index; i--) this.keys[i] = this.keys[i - 1];
    this.keys[index] = child.keys[child.size - 1];
    this.children.splice(index, 0, child);
    this.counts.splice(index, 0, child.total);
    child.parent = this;
  }

  disown(index: number): void {
    this.size--;
    for (let i = index; i < this.size; i++) this.keys[i] = this.keys[i + 1];
    this.children.splice(index, 1);
    this.counts.splice(index, 1);
  }

  /** Moves the upper half into a new node. */
  split(): TreeNode {
    const upper = new TreeNode(this.isLeaf);
    const half = FANOUT / 2;
    this.size = upper.size = half;
    for (let i = 0; i < half; i++) upper.keys[i] = this.keys[half + i];
    if (!this.isLeaf) {
      upper.children.push(...this.children.splice(half));
      upper.counts.push(...this.counts.splice(half));
      for (const child of upper.children) child.parent = upper;
    }
    return upper;
  }
}

export class RankTree {
  private root: TreeNode;
  private size: number;
  private leaves: number;

  /** Builds the tree of the ascending `values`. */
  constructor(values: Float64Array) {
    let level: TreeNode[] = [];
    for (let i = 0; i < values.length; i++) {
      if (i % BUILD_FILL === 0) level.push(new TreeNode(true));
      const leaf = level[level.length - 1];
      leaf.keys[leaf.size++] = values[i];
    }
    this.size = values.length;
    this.leaves = Math.max(1, level.length);
    while (level.length > 1) {
      const parents: TreeNode[] = [];
      level.forEach((child, i) => {
        if (i % BUILD_FILL === 0) parents.push(new TreeNode(false));
        parents[parents.length - 1].adopt(child, i % BUILD_FILL);
      });
      level = parents;
    }
    this.root = level.at(0) ?? new TreeNode(true);
  }

  /** Whether removals have left the leaves mostly empty. */
  get sparse(): boolean {
    return this.leaves > 4 + this.size / 4;
  }

  /** Inserts the values of the interleaved points in slots [from, to). */
  insert(points: Float64Array, from: number, to: number): void {
    for (let at = from + 1; at < to; at += 2) {
      const value = points[at];
      let node = this.root;
      while (!node.isLeaf) {
        const { keys } = node;
        const last = node.size - 1;
        if (keys[last] < value) keys[last] = value;
        let i = 0;
        while (keys[i] < value) i++;
        node.counts[i]++;
        node = node.children[i];
      }
      const { keys } = node;
      let i = node.size++;
      for (; i > 0 && keys[i - 1] > value; i--) keys[i] = keys[i - 1];
      keys[i] = value;
      if (node.size === FANOUT) this.split(node);
    }
    this.size += (to - from) >> 1;
  }

  /** Removes the values of the interleaved points in slots [from, to), which must be present. */
  remove(points: Float64Array, from: number, to: number): void {
    for (let at = from + 1; at < to; at += 2) {
      const value = points[at];
      let node = this.root;
      while (!node.isLeaf) {
        const { keys } = node;
        let i = 0;
        while (keys[i] < value) i++;
        node.counts[i]--;
        node = node.children[i];
      }
      const { keys } = node;
      let i = --node.size;
      let displaced = keys[i];
      if (displaced === value) this.lostGreatest(node);
      while (displaced > value) {
        const below = keys[--i];
        keys[i] = displaced;
        displaced = below;
      }
    }
    this.size -= (to - from) >> 1;
  }

  /** Writes to `out[at]` the value that has `rank` others before it. */
  read(rank: number, out: Float64Array, at: number): void {
    let node = this.root;
    let rest = rank;
    while (!node.isLeaf) {
      const { counts } = node;
      let i = 0;
      while (rest >= counts[i]) rest -= counts[i++];
      node = node.children[i];
    }
    out[at] = node.keys[rest];
  }

  private split(node: TreeNode): void {
    let { parent } = node;
    if (parent === undefined) {
      this.root = parent = new TreeNode(false);
      parent.adopt(node, 0);
    }
    if (node.isLeaf) this.leaves++;
    const index = parent.children.indexOf(node);
    parent.adopt(node.split(), index + 1);
    parent.keys[index] = node.keys[node.size - 1];
    parent.counts[index] = node.total;
    if (parent.size === FANOUT) this.split(parent);
  }

  /** Keeps the keys above `leaf` exact: with equal values in several leaves, removal relies on it. */
  private lostGreatest(leaf: TreeNode): void {
    if (leaf.size === 0) this.leaves--;
    let node = leaf;
    for (let { parent } = node; parent !== undefined; node = parent, { parent } = node) {
      const index = parent.children.indexOf(node);
      const wasLast = index === parent.size - 1;
      if (node.size === 0) parent.disown(index);
      else parent.keys[index] = node.keys[node.size - 1];
      if (!wasLast) return;
    }
    if (node.size === 0) {
      this.root = new TreeNode(true);
      this.leaves = 1;
    }
  }
}

/**
 * Exact quantiles of a window, by whichever of two ways is cheaper for how it is being used.
 *
 * A rank tree costs O(log n) for each point and suits a window that is read after every few points.
 * Selection costs O(n) for each read and nothing in between, and suits one that is read after a
 * large share has changed. The way in use gives place once it has lost as much against the other as
 * building a tree costs, so the amortised cost stays O(log n) and bursts do not make it flap.
 */
import { interpolate, rankBelow } from "./interpolate.js";
import { RankTree } from "./rank-tree.js";
import { select } from "./select.js";

// Costs, in units of what selection spends on one value of the window.
const TREE_CHANGE_COST = 12;
const TREE_BUILD_COST = 12;
/** A window this small is not worth a tree's memory. */
const MIN_TREE_COUNT = 16;
/** A larger copy of a window is not kept between reads. */
const MAX_SCRATCH_COUNT = 1 << 20;

// Shared by all windows of a thread.
let scratch = new Float64Array(64);
let ranks = new Int32Array(8);
const neighbours = new Float64Array(2);

/** An array that starts with the values of the points in slots [head, tail). */
function copyValues(points: Float64Array, head: number, tail: number): Float64Array {
  const count = (tail - head) >> 1;
  if (count > scratch.length && count <= MAX_SCRATCH_COUNT) {
    scratch = new Float64Array(Math.min(2 * count, MAX_SCRATCH_COUNT));
  }
  const values = count <= scratch.length ? scratch : new Float64Array(count);
  for (let i = 0; i < count; i++) values[i] = points[head + 2 * i + 1];
  return values;
}

/** Writes the quantiles `qs` of the points in slots [head, tail), at least one, from `out[at]` on. */
export function selectQuantiles(
  points: Float64Array,
  head: number,
  tail: number,
  qs: readonly number[],
  out: Float64Array,
  at: number,
): void {
  const count = (tail - head) >> 1;
  if (ranks.length < 2 * qs.length) ranks = new Int32Array(2 * qs.length);
  for (let i = 0; i < qs.length; i++) {
    ranks[2 * i] = rankBelow(qs[i], count);
    ranks[2 * i + 1] = Math.min(ranks[2 * i] + 1, count - 1);
  }
  const values = copyValues(points, head, tail);
  select(values, count, ranks, 2 * qs.length);
  for (let i = 0; i < qs.length; i++) {
    out[at + i] = interpolate(qs[i], count, values[ranks[2 * i]], values[ranks[2 * i + 1]]);
  }
}

export class Quantiles {
  private tree: RankTree | undefined = undefined;
  /** Points added or removed since the last read. */
  private changes = 0;
  /** What the way in use has lately cost more than the other would have. */
  private regret = 0;

  /** The points in slots [from, to) enter (`sign` 1) or leave (-1) a window of about `count`. */
  apply(points: Float64Array, from: number, to: number, sign: 1 | -1, count: number): void {
    this.changes += (to - from) >> 1;
    const { tree } = this;
    if (tree === undefined) return;
    const excess = this.changes * TREE_CHANGE_COST - count;
    if (this.regret + excess > count * TREE_BUILD_COST || tree.sparse) this.reset();
    else if (sign === 1) tree.insert(points, from, to);
    else tree.remove(points, from, to);
  }

  /** Like `selectQuantiles`. */
  read(
    points: Float64Array,
    head: number,
    tail: number,
    qs: readonly number[],
    out: Float64Array,
    at: number,
  ): void {
    const count = (tail - head) >> 1;
    const tree = this.chooseTree(points, head, tail);
    if (tree === undefined) {
      selectQuantiles(points, head, tail, qs, out, at);
      return;
    }
    for (let i = 0; i < qs.length; i++) {
      const rank = rankBelow(qs[i], count);
      tree.read(rank, neighbours, 0);
      tree.read(Math.min(rank + 1, count - 1), neighbours, 1);
      out[at + i] = interpolate(qs[i], count, neighbours[0], neighbours[1]);
    }
  }

  /** The window now holds `count` points that it was not told of. */
  replaced(count: number): void {
    this.reset();
    this.changes = count;
  }

  /** Forgets the tree. Always safe: the window itself holds the values. */
  private reset(): void {
    this.tree = undefined;
    this.regret = 0;
  }

  /** Settles the account of the last interval, and returns the tree if that is the way to go. */
  private chooseTree(points: Float64Array, head: number, tail: number): RankTree | undefined {
    const count = (tail - head) >> 1;
    const treeExcess = this.changes * TREE_CHANGE_COST - count;
    this.changes = 0;
    this.regret = Math.max(0, this.regret + (this.tree ? treeExcess : -treeExcess));
    if (!this.tree && count >= MIN_TREE_COUNT && this.regret > count * TREE_BUILD_COST) {
      this.tree = new RankTree(copyValues(points, head, tail).subarray(0, count).sort());
      this.regret = 0;
    }
    return this.tree;
  }
}

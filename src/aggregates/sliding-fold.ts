/**
 * Folds the entries of a sliding window with any associative function, oldest first.
 *
 *     front: trees, oldest on top            back: trees, newest on top
 *     [a] [b c] [d e f g]          |          [h i j k] [l m] [n]
 *
 * The entries are the leaves of O(log n) balanced trees. A node holds the fold of its leaves, and a
 * place on a stack that of its tree and all below it. New entries join the back as a binary counter
 * carries, and old ones leave the front as it counts down. So either costs amortised O(1) calls of
 * `combine`, and a change anywhere else O(log n).
 *
 * A small tree that is complete is packed into two arrays until it is next needed. Otherwise the
 * collector would copy every node of a long window, which costs more than all the rest.
 *
 * Nothing is ever changed in place, so if `combine` throws, the old window is still there.
 */

/** Entries are ordered by time, then by arrival. A node has those of its first leaf. */
export interface Key {
  readonly time: number;
  readonly arrival: number;
}

interface Tree extends Key {
  readonly fold: unknown;
  readonly height: number;
  /** The least arrival of its leaves. */
  readonly earliest: number;
  readonly left: Tree | undefined;
  readonly right: Tree | undefined;
  /** Stands for `left` and `right`. */
  readonly packed: Packed | undefined;
}

/** Each node's fold and its height, parents first. A leaf's height is followed by its key. */
interface Packed {
  readonly folds: unknown[];
  readonly shape: number[];
}

const PACKED_HEIGHT = 5;

interface Stack {
  readonly tree: Tree;
  readonly below: Stack | undefined;
  readonly fold: unknown;
  readonly earliest: number;
}

export interface Folded {
  readonly front: Stack | undefined;
  readonly back: Stack | undefined;
  /** No entry has a later time. */
  readonly latest: number;
}

export const NO_ENTRIES: Folded = { front: undefined, back: undefined, latest: -Infinity };

type Change = (leaf: Tree) => Tree | undefined;

function isBefore(a: Key, b: Key): boolean {
  return a.time < b.time || (a.time === b.time && a.arrival < b.arrival);
}

function childless(
  time: number,
  arrival: number,
  fold: unknown,
  height = 0,
  earliest = arrival,
  packed?: Packed,
): Tree {
  return { time, arrival, fold, height, earliest, left: undefined, right: undefined, packed };
}

function parentOf(left: Tree, right: Tree, fold: unknown): Tree {
  return {
    time: left.time,
    arrival: left.arrival,
    fold,
    height: 1 + Math.max(left.height, right.height),
    earliest: Math.min(left.earliest, right.earliest),
    left,
    right,
    packed: undefined,
  };
}

function pack(tree: Tree): Tree {
  const folds: unknown[] = [];
  const shape: number[] = [];
  const write = (node: Tree): void => {
    folds.push(node.fold);
    shape.push(node.height);
    if (node.left && node.right) {
      write(node.left);
      write(node.right);
    } else {
      shape.push(node.time, node.arrival);
    }
  };
  write(tree);
  // Copies have no spare room.
  const packed = { folds: folds.slice(), shape: shape.slice() };
  return childless(tree.time, tree.arrival, tree.fold, tree.height, tree.earliest, packed);
}

/** The same tree, with its children if it is no leaf. */
function opened(tree: Tree): Tree {
  if (!tree.packed) return tree;
  const { folds, shape } = tree.packed;
  let node = 0;
  let at = 0;
  const read = (): Tree => {
    const fold = folds[node++];
    return shape[at++] > 0
      ? parentOf(read(), read(), fold)
      : childless(shape[at++], shape[at++], fold);
  };
  return read();
}

/** For a tree that is no leaf. */
function halvesOf(tree: Tree): { left: Tree; right: Tree } {
  return opened(tree) as { left: Tree; right: Tree };
}

function earliestIn(stack: Stack | undefined, arrival: number): Tree | undefined {
  while (stack && stack.tree.earliest !== arrival) stack = stack.below;
  let tree = stack?.tree;
  while (tree && tree.height > 0) {
    const { left, right } = halvesOf(tree);
    tree = left.earliest === arrival ? left : right;
  }
  return tree;
}

export class SlidingFold {
  constructor(private readonly combine: (older: unknown, newer: unknown) => unknown) {}

  /** For a window that is not empty. */
  total({ front, back }: Folded): unknown {
    return front && back ? this.combine(front.fold, back.fold) : front?.fold;
  }

  /** `key.arrival` must be above that of every entry with the same time. */
  insert(window: Folded, key: Key, lifted: unknown): Folded {
    const { front, latest } = window;
    const leaf = childless(key.time, key.arrival, lifted);
    if (!front) return { front: this.onFront(leaf, undefined), back: undefined, latest: key.time };
    if (key.time < latest) {
      return this.edit(window, key, (near) =>
        isBefore(key, near) ? this.node(leaf, near) : this.node(near, leaf),
      );
    }
    let { back } = window;
    let tree = leaf;
    for (; back && back.tree.height <= tree.height; back = back.below) {
      const joined = this.join(back.tree, tree);
      tree = joined.height === PACKED_HEIGHT ? pack(joined) : joined;
    }
    return { front, back: this.onBack(tree, back), latest: key.time };
  }

  replace(window: Folded, key: Key, lifted: unknown): Folded {
    return this.edit(window, key, () => childless(key.time, key.arrival, lifted));
  }

  /** Drops the entries with a time of at most `horizon`, and those that arrived before `firstArrival`. */
  evict(window: Folded, horizon: number, firstArrival: number): Folded {
    for (let { front, back } = window; front; { front, back } = window) {
      const earliest = Math.min(front.earliest, back ? back.earliest : Infinity);
      if (front.tree.time <= horizon || front.tree.arrival < firstArrival) {
        window = this.dropFirst(window, front);
      } else if (earliest < firstArrival) {
        const leaf = earliestIn(front, earliest) ?? earliestIn(back, earliest);
        window = this.edit(window, leaf as Tree, () => undefined);
      } else {
        break;
      }
    }
    return window;
  }

  private dropFirst({ back, latest }: Folded, top: Stack): Folded {
    let front = top.below;
    for (let { tree } = top; tree.height > 0;) {
      const { left, right } = halvesOf(tree);
      front = this.onFront(right, front);
      tree = left;
    }
    return this.windowOf(front, back, latest);
  }

  /** Only an empty window has an empty front. */
  private windowOf(front: Stack | undefined, back: Stack | undefined, latest: number): Folded {
    if (front) return { front, back, latest };
    for (; back; back = back.below) front = this.onFront(back.tree, front);
    return { front, back, latest };
  }

  /** Changes the last leaf that is not after `key`, or else the first. */
  private edit({ front, back, latest }: Folded, key: Key, change: Change): Folded {
    const inBack = ({ tree, below }: Stack): Stack | undefined => {
      if (below && isBefore(key, tree)) return this.onBack(tree, inBack(below));
      const changed = this.editTree(tree, key, change);
      return changed ? this.onBack(changed, below) : below;
    };
    const inFront = ({ tree, below }: Stack): Stack | undefined => {
      if (below && !isBefore(key, below.tree)) return this.onFront(tree, inFront(below));
      const changed = this.editTree(tree, key, change);
      return changed ? this.onFront(changed, below) : below;
    };
    let oldest = back;
    while (oldest?.below) oldest = oldest.below;
    if (back && oldest && !isBefore(key, oldest.tree)) return { front, back: inBack(back), latest };
    return this.windowOf(front && inFront(front), back, latest);
  }

  private editTree(tree: Tree, key: Key, change: Change): Tree | undefined {
    let { left, right } = opened(tree);
    if (!left || !right) return change(tree);
    if (isBefore(key, right)) left = this.editTree(left, key, change);
    else right = this.editTree(right, key, change);
    return left && right ? this.join(left, right) : (left ?? right);
  }

  /** An AVL tree of the leaves of both. */
  private join(left: Tree, right: Tree): Tree {
    if (Math.abs(left.height - right.height) <= 1) return this.node(left, right);
    const tall = halvesOf(left.height > right.height ? left : right);
    return left.height > right.height
      ? this.balanced(tall.left, this.join(tall.right, right))
      : this.balanced(this.join(left, tall.left), tall.right);
  }

  /** For heights that differ by at most 2. */
  private balanced(left: Tree, right: Tree): Tree {
    if (Math.abs(left.height - right.height) <= 1) return this.node(left, right);
    const leansLeft = left.height > right.height;
    const tall = halvesOf(leansLeft ? left : right);
    const [outer, inner] = leansLeft ? [tall.left, tall.right] : [tall.right, tall.left];
    if (inner.height <= outer.height) {
      return leansLeft
        ? this.node(outer, this.node(inner, right))
        : this.node(this.node(left, inner), outer);
    }
    const [first, last] = leansLeft ? [outer, right] : [left, outer];
    const middle = halvesOf(inner);
    return this.node(this.node(first, middle.left), this.node(middle.right, last));
  }

  private node(left: Tree, right: Tree): Tree {
    return parentOf(left, right, this.combine(left.fold, right.fold));
  }

  private onFront(tree: Tree, below: Stack | undefined): Stack {
    if (!below) return { tree, below, fold: tree.fold, earliest: tree.earliest };
    return {
      tree,
      below,
      fold: this.combine(tree.fold, below.fold),
      earliest: Math.min(tree.earliest, below.earliest),
    };
  }

  private onBack(tree: Tree, below: Stack | undefined): Stack {
    if (!below) return { tree, below, fold: tree.fold, earliest: tree.earliest };
    return {
      tree,
      below,
      fold: this.combine(below.fold, tree.fold),
      earliest: Math.min(tree.earliest, below.earliest),
    };
  }
}

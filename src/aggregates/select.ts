/** Finds the values of a few ranks without sorting everything: quickselect, O(n) on average. */

const SORT_BELOW = 8;

/**
 * Rearranges the first `length` values so that each of the first `rankCount` `ranks` holds what it
 * would hold if they were sorted. Once `patience` partitions in a row have not finished a range, it
 * is sorted instead, so that no input costs more than O(n log n).
 */
export function select(
  values: Float64Array,
  length: number,
  ranks: Int32Array,
  rankCount: number,
  patience = 2 * (32 - Math.clz32(length)),
): void {
  selectRange(values, 0, length, ranks, rankCount, patience);
}

function selectRange(
  values: Float64Array,
  from: number,
  to: number,
  ranks: Int32Array,
  rankCount: number,
  patience: number,
): void {
  let wanted = 0;
  while (wanted < rankCount && (ranks[wanted] < from || ranks[wanted] >= to)) wanted++;
  if (wanted === rankCount) return;
  if (to - from < SORT_BELOW) {
    insertionSort(values, from, to);
    return;
  }
  if (patience === 0) {
    values.subarray(from, to).sort();
    return;
  }

  const quarter = (to - from) >> 2;
  const a = values[from + quarter];
  const b = values[from + 2 * quarter];
  const c = values[from + 3 * quarter];
  const pivot = Math.max(Math.min(a, b), Math.min(Math.max(a, b), c));
  // Every value is swapped, and the comparison only moves the boundary: no branch to mispredict.
  let boundary = from;
  for (let i = from; i < to; i++) {
    const value = values[i];
    values[i] = values[boundary];
    values[boundary] = value;
    boundary += +(value < pivot);
  }
  if (boundary > from) {
    selectRange(values, from, boundary, ranks, rankCount, patience - 1);
  } else {
    // The pivot is the least value. Setting all its copies aside keeps repeated values linear.
    for (let i = from; i < to; i++) {
      const value = values[i];
      values[i] = values[boundary];
      values[boundary] = value;
      boundary += +(value === pivot);
    }
  }
  selectRange(values, boundary, to, ranks, rankCount, patience - 1);
}

function insertionSort(values: Float64Array, from: number, to: number): void {
  for (let next = from + 1; next < to; next++) {
    const value = values[next];
    let i = next;
    for (; i > from && values[i - 1] > value; i--) values[i] = values[i - 1];
    values[i] = value;
  }
}

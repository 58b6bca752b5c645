/** Keeps interleaved (time, value) points ordered by time, and equal times by arrival. */

/** The slot of the first point in the ordered slots [from, to) whose time is above `time`, or `to`. */
export function firstAfter(points: Float64Array, from: number, to: number, time: number): number {
  let low = from >> 1;
  let high = to >> 1;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (points[2 * middle] > time) high = middle;
    else low = middle + 1;
  }
  return 2 * low;
}

/** Like `firstAfter`, for the first point that is not before `time`. */
export function firstFrom(points: Float64Array, from: number, to: number, time: number): number {
  let low = from >> 1;
  let high = to >> 1;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (points[2 * middle] >= time) high = middle;
    else low = middle + 1;
  }
  return 2 * low;
}

/** The slot of the first point in slots [from, to) that is older than the one before it, or `to`. */
export function firstLate(points: Float64Array, from: number, to: number): number {
  let at = from + 2;
  while (at < to && points[at] >= points[at - 2]) at += 2;
  return Math.min(at, to);
}

/**
 * Orders slots [head, tail), of which [head, late) are in order already. Each of `columns` is
 * where a number for each point lies, at `column + slot / 2`; those move with their points.
 * Returns the first slot that changed.
 *
 * The late points are lifted out, sorted and merged back from the end, so however many there are,
 * no other point moves more than twice.
 */
export function mergeLate(
  points: Float64Array,
  columns: readonly number[],
  head: number,
  late: number,
  tail: number,
): number {
  const lifted: { time: number; value: number; tags: number[] }[] = [];
  let end = late;
  for (let at = late; at < tail; at += 2) {
    const time = points[at];
    if (time < points[end - 2]) {
      lifted.push({
        time,
        value: points[at + 1],
        tags: columns.map((column) => points[column + (at >> 1)]),
      });
    } else {
      points[end] = time;
      points[end + 1] = points[at + 1];
      for (const column of columns) points[column + (end >> 1)] = points[column + (at >> 1)];
      end += 2;
    }
  }
  if (lifted.length > 1) lifted.sort((a, b) => (a.time < b.time ? -1 : a.time > b.time ? 1 : 0));

  for (let rank = lifted.length - 1; rank >= 0; rank--) {
    const { time, value, tags } = lifted[rank];
    const place = firstAfter(points, head, end, time);
    const target = place + 2 * rank;
    if (place < end) points.copyWithin(target + 2, place, end);
    points[target] = time;
    points[target + 1] = value;
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index];
      points.copyWithin(column + (target >> 1) + 1, column + (place >> 1), column + (end >> 1));
      points[column + (target >> 1)] = tags[index];
    }
    end = place;
  }
  return end;
}

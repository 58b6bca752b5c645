/** Keeps interleaved (time, value) points ordered by time, and equal times by arrival. */

/** Holds the late points of a merge, unless they may be more than fit. */
const scratch = new Float64Array(64 * 1024);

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
  const stride = 2 + columns.length;
  const most = stride * ((tail - late) >> 1);
  // An object for each would outlive the young generation where nearly all points are late.
  const lifted = most <= scratch.length ? scratch : new Float64Array(most);
  let count = 0;
  let ascending = true;
  let end = late;
  for (let at = late; at < tail; at += 2) {
    const time = points[at];
    if (time < points[end - 2]) {
      const first = stride * count++;
      ascending &&= first === 0 || time >= lifted[first - stride];
      lifted[first] = time;
      lifted[first + 1] = points[at + 1];
      for (let index = 0; index < columns.length; index++) {
        lifted[first + 2 + index] = points[columns[index] + (at >> 1)];
      }
    } else {
      points[end] = time;
      points[end + 1] = points[at + 1];
      for (const column of columns) points[column + (end >> 1)] = points[column + (at >> 1)];
      end += 2;
    }
  }
  const order = ascending ? undefined : orderOf(lifted, stride, count);

  for (let rank = count - 1; rank >= 0; rank--) {
    const first = stride * (order ? order[rank] : rank);
    const time = lifted[first];
    const place = firstAfter(points, head, end, time);
    const target = place + 2 * rank;
    if (place < end) points.copyWithin(target + 2, place, end);
    points[target] = time;
    points[target + 1] = lifted[first + 1];
    for (let index = 0; index < columns.length; index++) {
      const column = columns[index];
      const to = column + (target >> 1);
      if (place < end) points.copyWithin(to + 1, column + (place >> 1), column + (end >> 1));
      points[to] = lifted[first + 2 + index];
    }
    end = place;
  }
  return end;
}

/** The indices of `count` entries that each begin with a time, by that time. The sort is stable. */
function orderOf(entries: Float64Array, stride: number, count: number): number[] {
  const order: number[] = [];
  for (let index = 0; index < count; index++) order.push(index);
  return order.sort((a, b) => Math.sign(entries[stride * a] - entries[stride * b]) | 0);
}

/** What the option `duplicates` needs of a window that is ordered by time. */
import { firstFrom } from "../aggregates/time-order.js";
import type { Row } from "../memory/rows.js";
import { type PointWindow, WindowInt } from "./point-window.js";
import type { Duplicates } from "./types.js";

/** Moving a point costs about so many times as much as looking at it. */
const MOVE_COST = 4;

/**
 * The slot of the last point with this time, in the window as it then is settled, or -1.
 *
 * Settling moves the points that are newer than a late one. So that a run of late points shares
 * that pass, the pending ones are looked through instead, for as long as that is less work.
 */
export function findHeld(window: PointWindow, row: Row, time: number): number {
  if (row.ints[2 * row.at + WindowInt.SHUFFLED] === 0) return window.find(time);
  const { points, head, tail } = window;
  const settled = row.ints[2 * row.at + WindowInt.SETTLED];
  if ((tail - settled) ** 2 > 4 * MOVE_COST * (tail - head)) return window.find(time);
  const place = firstFrom(points, head, settled, time);
  let isThere = place < settled && points[place] === time;
  for (let slot = settled; slot < tail && !isThere; slot += 2) isThere = points[slot] === time;
  return isThere ? window.find(time) : -1;
}

/** What a time holds after a second value, under a policy that takes it. */
export function mergeDuplicate(policy: Duplicates, held: number, value: number): number {
  if (policy === "sum") return held + value;
  const stays = (policy === "min" && held <= value) || (policy === "max" && held >= value);
  return stays ? held : value;
}

/**
 * How many points a window's buffer has room for. Spare room is what makes moving the window to
 * a new buffer rare. Small windows come in great numbers, so they get less of it.
 */

/** Few steps, since each costs an allocation and leaves a hole. */
const SMALL_CAPACITIES = [6, 30, 70];
const SMALL_COUNT = 256;
/** Up to this count, twice the room is little memory, and halves the moving. */
const ROOMY_COUNT = 4096;
const MIN_SPARE = 16;

/** The least capacity for `count` points at which moving costs amortised O(1). */
function enoughFor(count: number): number {
  return count + 1 + (count <= SMALL_COUNT ? count >> 2 : count >> 1);
}

/** The capacity to allocate for `count` points of a window that never holds more than `size`. */
export function capacityFor(count: number, size: number): number {
  const enough = enoughFor(count);
  for (const capacity of SMALL_CAPACITIES) {
    if (capacity >= enough) return Math.min(capacity, Math.max(2 * size, size + MIN_SPARE));
  }
  if (count <= ROOMY_COUNT) return 2 * count;
  return enough;
}

/** Whether a buffer is so empty that a smaller one should replace it. */
export function isOversized(capacity: number, count: number): boolean {
  return capacity > 128 && capacity > 8 * count;
}

/**
 * How many points a window's buffer has room for. Spare room is what makes moving the window back
 * to the start of the buffer rare. Small windows come in great numbers, so they get less of it.
 */

/** Few, large steps, so that growing leaves little garbage. Four points fit inside V8's heap. */
const SMALL_CAPACITIES = [4, 32, 128];
const SMALL_COUNT = 256;
/** Up to this size, twice the room is little memory, and halves the moving. */
const ROOMY_SIZE = 4096;
const MIN_SPARE = 16;

/** The least capacity at which a window of `count` points is moved rather than grown. */
function enoughFor(count: number): number {
  return count + 1 + (count <= SMALL_COUNT ? count >> 2 : count >> 1);
}

/** The capacity to allocate for `count` points of a window that never holds more than `size`. */
export function capacityFor(count: number, size: number): number {
  const wanted = SMALL_CAPACITIES.find((capacity) => capacity >= enoughFor(count)) ?? 2 * count;
  if (size >= wanted || (size > SMALL_COUNT && size <= ROOMY_SIZE))
    return Math.min(wanted, 2 * size);
  return Math.min(wanted, Math.max(enoughFor(size), size + MIN_SPARE));
}

/** Whether a full buffer that holds `count` live points has to grow. */
export function isCramped(capacity: number, count: number): boolean {
  return capacity < enoughFor(count);
}

/** Whether a buffer is so empty that a smaller one should replace it. */
export function isOversized(capacity: number, count: number): boolean {
  return capacity > 128 && capacity > 8 * count;
}

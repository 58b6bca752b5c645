// A few units in the last place: 456 is exactly 14% above 400, though 400 * 1.14 rounds below it.
const ROUNDING_ALLOWANCE = 4 * Number.EPSILON;

/**
 * Whether `key` lies within `percent` of the range from `min` to `max`, edges included.
 * Each edge moves outward by its own magnitude, so negative values get a band too.
 */
export function withinBand(key: number, min: number, max: number, percent: number): boolean {
  if (key >= min && key <= max) return true;
  if (percent === 0) return false;
  const edge = key < min ? min : max;
  const fraction = percent / 100;
  // A ratio, unlike a difference, cannot overflow for values that are near each other.
  return Math.abs(key / edge - 1) <= fraction + (1 + fraction) * ROUNDING_ALLOWANCE;
}

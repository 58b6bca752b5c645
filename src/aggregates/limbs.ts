/**
 * Big integers as runs of doubles, least significant first, in base 2^22.
 *
 * A limb is a signed integer. It is *loose* while it is anything below 2^53, and *carried* when it
 * is at most a little over 2^21 in magnitude. Carried limbs multiply exactly, and the sign of a run
 * of them is the sign of its highest limb that is not zero.
 */

const RADIX = 2 ** 22;
const PER_RADIX = 2 ** -22;
/** Adding and then subtracting this rounds a double to an integer. */
const TO_INTEGER = 1.5 * 2 ** 52;

/** 2^-1074 to 2^1023, by doubling: `**` is not promised to be exact. */
const POWERS_OF_TWO = new Float64Array(1074 + 1024);
for (let i = 0, power = Number.MIN_VALUE; i < POWERS_OF_TWO.length; i++, power *= 2) {
  POWERS_OF_TWO[i] = power;
}

/**
 * `value * 2^exponent`, rounded once, for any integer exponent. The first of the two steps is exact
 * unless the result is out of range anyway.
 */
export function timesPowerOfTwo(value: number, exponent: number): number {
  const clamped = Math.max(-2046, Math.min(2046, exponent));
  const half = clamped >> 1;
  return value * POWERS_OF_TWO[1074 + half] * POWERS_OF_TWO[1074 + clamped - half];
}

/**
 * Turns the first `length` limbs from loose into carried. The number must leave its top limb room.
 * A loose limb is three digits long, so each is cut twice and no carry ripples any further: the
 * processor can work on several limbs at once.
 */
export function carry(limbs: number[], length: number): void {
  let firstCarry = 0;
  let secondCarry = 0;
  for (let i = 0; i < length; i++) {
    const loose = limbs[i];
    const high = loose * PER_RADIX + TO_INTEGER - TO_INTEGER;
    const partial = loose - high * RADIX + firstCarry;
    const middle = partial * PER_RADIX + TO_INTEGER - TO_INTEGER;
    limbs[i] = partial - middle * RADIX + secondCarry;
    firstCarry = high;
    secondCarry = middle;
  }
}

/** The index of the highest limb in [from, to) that is not zero, or `from - 1`. */
export function highestLimb(limbs: readonly number[], from: number, to: number): number {
  let top = to - 1;
  while (top >= from && limbs[top] === 0) top--;
  return top;
}

/** The index of the lowest limb in [from, to) that is not zero, or `to`. */
export function lowestLimb(limbs: readonly number[], from: number, to: number): number {
  let bottom = from;
  while (bottom < to && limbs[bottom] === 0) bottom++;
  return bottom;
}

/**
 * The double nearest to the carried number whose highest limb is `top`, in units of limb `top - 3`.
 * Four limbs are at least 64 bits, so what lies below them can only break a tie: its sign is enough.
 */
export function roundLimbs(limbs: readonly number[], top: number): number {
  const high = limbs[top] * RADIX + (top >= 1 ? limbs[top - 1] : 0);
  let low = (top >= 2 ? limbs[top - 2] * RADIX : 0) + (top >= 3 ? limbs[top - 3] : 0);
  const rest = highestLimb(limbs, 0, top - 3);
  if (rest >= 0) low += (limbs[rest] / Math.abs(limbs[rest])) * 0.25;
  return high * RADIX * RADIX + low;
}

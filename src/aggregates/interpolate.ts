/**
 * Where a quantile lies among sorted values, and the value there.
 *
 * A quantile of up to seven decimals is taken as the decimal that was written, not as the double
 * nearest to it. In doubles 0.07 * 100 is 7.000000000000001, and that trace of the next value would
 * swamp the answer if the next value were a spike.
 */

/** The steps between two neighbouring ranks. */
const STEPS = 1e7;
/** Multiplying by this cuts a double into halves whose products with a step count are exact. */
const SPLITTER = 2 ** 27 + 1;

/** The position of quantile `q` among `count` values, in steps. */
function position(q: number, count: number): number {
  const decimal = Math.round(q * STEPS);
  return decimal / STEPS === q ? decimal * (count - 1) : q * (count - 1) * STEPS;
}

/** The rank of the value at or just below quantile `q` of `count` values. */
export function rankBelow(q: number, count: number): number {
  return Math.floor(position(q, count) / STEPS);
}

/** Quantile `q` of `count` values, from those at `rankBelow` and the next rank. Never -0. */
export function interpolate(q: number, count: number, below: number, above: number): number {
  const exact = position(q, count);
  const up = exact - Math.floor(exact / STEPS) * STEPS;
  const down = STEPS - up;
  if (up <= 0) return below + 0;
  // Starting from the end nearer to zero, nothing cancels and nothing overflows.
  if (below >= 0) return below + (above - below) * (up / STEPS) + 0;
  if (above <= 0) return above - (above - below) * (down / STEPS) + 0;
  return acrossZero(below, down, above, up) + 0;
}

/** The weighted mean of values of opposite signs. Where the terms cancel, they do so exactly. */
function acrossZero(a: number, aWeight: number, b: number, bWeight: number): number {
  if (b - a > 2 ** 960) {
    return acrossZero(a * 2 ** -64, aWeight, b * 2 ** -64, bWeight) * 2 ** 64;
  }
  const aHigh = a * SPLITTER - (a * SPLITTER - a);
  const bHigh = b * SPLITTER - (b * SPLITTER - b);
  const high = aHigh * aWeight + bHigh * bWeight;
  const low = (a - aHigh) * aWeight + (b - bHigh) * bWeight;
  return (high + low) / STEPS;
}

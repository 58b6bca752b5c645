/** The slow, obvious twin of a window's figures: exact rational arithmetic. */

const view = new DataView(new ArrayBuffer(8));
const UNIT = 1n << 1074n;

/** A double as a whole number of 2^-1074. */
export function toUnits(value) {
  view.setFloat64(0, value);
  const bits = view.getBigUint64(0);
  const exponent = (bits >> 52n) & 0x7ffn;
  const fraction = bits & ((1n << 52n) - 1n);
  const units = exponent === 0n ? fraction : (fraction | (1n << 52n)) << (exponent - 1n);
  return bits >> 63n ? -units : units;
}

/** The double nearest to `numerator / denominator` units of 2^-1074, ties to even. */
export function nearest(numerator, denominator = 1n) {
  if (numerator < 0n) return -nearest(-numerator, denominator) + 0;
  const shift = BigInt(Math.max(0, (numerator / denominator).toString(2).length - 53));
  const divisor = denominator << shift;
  let mantissa = numerator / divisor;
  const twiceRest = 2n * (numerator % divisor);
  if (twiceRest > divisor || (twiceRest === divisor && mantissa & 1n)) mantissa++;
  const bits = (shift << 52n) + mantissa;
  if (bits >= 0x7ffn << 52n) return Infinity;
  view.setBigUint64(0, bits);
  return view.getFloat64(0);
}

function squareRoot(n) {
  if (n < 2n) return n;
  let root = 1n << BigInt(2 * n.toString(16).length);
  for (let next = (root + n / root) / 2n; next < root; next = (root + n / root) / 2n) root = next;
  return root;
}

/** Quantile `q`, read as a decimal of up to seven places, of ascending values. */
export function exactQuantile(sorted, q) {
  const steps = 10_000_000n;
  const position = BigInt(Math.round(q * 1e7)) * BigInt(sorted.length - 1);
  const rank = Number(position / steps);
  const up = position % steps;
  const above = sorted[Math.min(rank + 1, sorted.length - 1)];
  return nearest(toUnits(sorted[rank]) * (steps - up) + toUnits(above) * up, steps);
}

/** The correctly rounded figures of at least one value. */
export function exactFigures(values, quantiles = []) {
  const count = BigInt(values.length);
  const units = values.map(toUnits);
  const sum = units.reduce((total, unit) => total + unit, 0n);
  const spread = count * units.reduce((total, unit) => total + unit * unit, 0n) - sum * sum;
  const pairs = count * (count - 1n);
  const sorted = values.toSorted((a, b) => (a < b ? -1 : a > b ? 1 : 0));
  return {
    count: values.length,
    sum: nearest(sum),
    mean: nearest(sum, count),
    min: sorted[0] + 0,
    max: sorted.at(-1) + 0,
    variance: pairs ? nearest(spread, pairs * UNIT) : NaN,
    stddev: pairs ? nearest(squareRoot((spread << 128n) / pairs), 1n << 64n) : NaN,
    quantiles: quantiles.map((q) => exactQuantile(sorted, q)),
  };
}

/** Whether `got` is within `ulps` units in the last place of `want`. */
export function isClose(got, want, ulps) {
  if (Object.is(got, want)) return true;
  if (Number.isNaN(got) || Number.isNaN(want)) return false;
  const [a, b] = [got, want].map((x) => Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, x)));
  return Math.abs(a - b) <= Math.max(Number.MIN_VALUE, Math.abs(b) * ulps * Number.EPSILON);
}

/** A seeded generator of numbers in [0, 1) that use all 53 bits. */
export function seeded(seed) {
  let state = seed | 0;
  const next = () => {
    state = (state + 0x9e3779b9) | 0;
    const mixed = Math.imul(state ^ (state >>> 16), 0x85ebca6b);
    return Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35) >>> 0;
  };
  return () => ((next() >>> 6) * 2 ** 27 + (next() >>> 5)) / 2 ** 53;
}

const EDGES = [0, -0, 1, Number.MIN_VALUE, 2 ** -1022, 2 ** 53, 2 ** 25, 1e300, Number.MAX_VALUE];

/** Makers of value streams, each hard in its own way. */
export const feeds = {
  walk:
    (random, level = 0) =>
    () =>
      (level += random() - 0.5),
  offset: (random) => () => 1e9 + random() * 1e-3,
  rising:
    (random, level = 0) =>
    () =>
      (level += random()),
  falling:
    (random, level = 0) =>
    () =>
      (level -= random()),
  repeats: (random) => () => Math.floor(random() * 4) - 1,
  constant: () => () => 0.1,
  zeroSum:
    (random, last = 0) =>
    () =>
      (last = last > 0 ? -last : random() * 1e6),
  spikes: (random) => () => (random() < 0.02 ? 10 ** (600 * random() - 300) : random()),
  wild: (random) => () => (random() - 0.5) * 2 ** Math.floor(random() * 2097 - 1073),
  denormal: (random) => () => Math.round((random() - 0.5) * 50) * Number.MIN_VALUE,
  edges: (random) => () => EDGES[Math.floor(random() * EDGES.length)] * (random() < 0.5 ? 1 : -1),
};

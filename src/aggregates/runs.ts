/**
 * Adds a run of interleaved points to the sums of a `Stretch`, or removes it.
 *
 * Most feeds have whole times that lie close together, and values of like size. Then a value is cut
 * into three digits, a time is counted from the run's first, and every product and sum is exact in
 * plain doubles. Only the totals of such a piece go to the wide sums. Other points go one by one.
 */
import { type Stretch, Sum } from "./figures.js";
import { timesPowerOfTwo } from "./limbs.js";
import { errorOfProduct, errorOfSum, isModerate, WideSum } from "./wide-sum.js";

const { RESETS, AREA, TIME, TIME_SQUARED, VALUE, TIME_VALUE, WEIGHT, WEIGHTED } = Sum;

/** A digit has 23 bits and a time 21, and the lower two digits 45, so 2^8 of each add up exactly. */
const PIECE_SLOTS = 2 << 8;
const TIME_SPAN = 2 ** 21;
const DIGIT = 2 ** -23;
/** A value may be this many times the first of its piece. That leaves 12 bits for smaller ones. */
const HEADROOM = 16;
/** Below this, the totals cost more than they save. */
const LEAST_PIECE_SLOTS = 16;

const partial = new WideSum();

/** The weight of the point in slot s is `points[weightsAt + s / 2]`. */
export function addRun(
  stretch: Stretch,
  points: Float64Array,
  weightsAt: number,
  from: number,
  to: number,
  sign: 1 | -1,
): void {
  if (stretch.hasWeights) {
    for (let slot = from; slot < to;) {
      slot = addWeightedPiece(stretch, points, weightsAt, slot, to, sign);
      for (const end = Math.min(to, slot + 2 * LEAST_PIECE_SLOTS); slot < end; slot += 2) {
        const weight = sign * points[weightsAt + (slot >> 1)];
        stretch.sums[WEIGHT].add(weight);
        stretch.sums[WEIGHTED].addProduct(weight, points[slot + 1]);
      }
    }
  }
  if (!stretch.hasResets && !stretch.hasArea && !stretch.hasSlope) return;
  for (let slot = from; slot < to;) {
    const start = slot;
    if (to - slot >= LEAST_PIECE_SLOTS)
      slot = addPiece(stretch, points, slot, Math.min(to, slot + PIECE_SLOTS), sign);
    if (start > from && slot > start) addPair(stretch, points, start, sign);
    if (slot - start >= LEAST_PIECE_SLOTS) continue;
    for (const end = Math.min(to, slot + 2 * LEAST_PIECE_SLOTS); slot < end; slot += 2) {
      if (stretch.hasSlope) stretch.trend(points[slot], points[slot + 1], sign);
      if (slot > from) addPair(stretch, points, slot, sign);
    }
  }
}

function addPair(stretch: Stretch, points: Float64Array, slot: number, sign: number): void {
  stretch.pair(points[slot - 2], points[slot - 1], points[slot], points[slot + 1], sign);
}

/** Takes points for as long as a few plain doubles hold their sums. Gives the slot of the first left. */
function addWeightedPiece(
  { sums }: Stretch,
  points: Float64Array,
  weightsAt: number,
  from: number,
  to: number,
  sign: number,
): number {
  if (to - from < LEAST_PIECE_SLOTS) return from;
  let weightHigh = 0;
  let weightLow = 0;
  // The rounded products, what adding those up has lost, and what rounding them has.
  let high = 0;
  let carried = 0;
  let rounded = 0;
  let low = 0;
  let slot = from;
  for (; slot < to; slot += 2) {
    const weight = points[weightsAt + (slot >> 1)];
    const value = points[slot + 1];
    const product = weight * value;
    if (!(weight < 2 ** 900 && (isModerate(product) || weight === 0 || value === 0))) break;
    const nextWeightHigh = weightHigh + weight;
    const weightError = errorOfSum(weightHigh, weight, nextWeightHigh);
    const nextHigh = high + product;
    const carry = errorOfSum(high, product, nextHigh);
    const error = errorOfProduct(weight, value, product);
    const tiny = errorOfSum(rounded, error, rounded + error);
    if (errorOfSum(weightLow, weightError, weightLow + weightError) !== 0) break;
    if (errorOfSum(carried, carry, carried + carry) !== 0) break;
    if (tiny !== 0 && errorOfSum(low, tiny, low + tiny) !== 0) break;
    weightHigh = nextWeightHigh;
    weightLow += weightError;
    high = nextHigh;
    carried += carry;
    rounded += error;
    low += tiny;
  }
  addDigits(sums[WEIGHT], weightHigh, weightLow, 0, sign);
  addDigits(sums[WEIGHTED], high, carried, rounded, sign);
  sums[WEIGHTED].add(sign * low);
  return slot;
}

/** Takes points for as long as they fit, with the pairs among them. Gives the slot of the first left. */
function addPiece(
  stretch: Stretch,
  points: Float64Array,
  from: number,
  to: number,
  sign: number,
): number {
  const origin = points[from];
  const size = Math.max(Math.abs(points[from + 1]), Math.abs(points[to - 1])) || 1;
  if (!Number.isSafeInteger(origin) || !(size > 2 ** -500 && size < 2 ** 500)) return from;
  const ceiling = HEADROOM * timesPowerOfTwo(1, Math.ceil(Math.log2(size)));
  // Adding and then subtracting one of these rounds to a multiple of a digit's unit.
  const toHigh = 1.5 * 2 ** 52 * ceiling * DIGIT;
  const toMiddle = toHigh * DIGIT;
  const toLow = toMiddle * DIGIT;
  let times = 0;
  let squares = 0;
  let sumHigh = 0;
  let sumRest = 0;
  let resetsHigh = 0;
  let resetsRest = 0;
  let timedHigh = 0;
  let timedMiddle = 0;
  let timedLow = 0;
  let areaHigh = 0;
  let areaMiddle = 0;
  let areaLow = 0;
  let lastTime = 0;
  let lastValue = -Infinity;
  let lastHigh = 0;
  let lastMiddle = 0;
  let lastLow = 0;
  let slot = from;
  for (; slot < to; slot += 2) {
    const value = points[slot + 1];
    const time = points[slot] - origin;
    const high = value + toHigh - toHigh;
    const rest = value - high;
    const middle = rest + toMiddle - toMiddle;
    const low = rest - middle;
    if (!(Math.abs(value) <= ceiling && low + toLow - toLow === low)) break;
    if (!(time >= lastTime && time < TIME_SPAN && Math.floor(points[slot]) === points[slot])) break;
    const elapsed = time - lastTime;
    const isReset = +(value < lastValue);
    resetsHigh += isReset * lastHigh;
    resetsRest += isReset * (lastMiddle + lastLow);
    areaHigh += elapsed * lastHigh;
    areaMiddle += elapsed * lastMiddle;
    areaLow += elapsed * lastLow;
    times += time;
    squares += time * time;
    sumHigh += high;
    sumRest += rest;
    timedHigh += time * high;
    timedMiddle += time * middle;
    timedLow += time * low;
    lastTime = time;
    lastValue = value;
    lastHigh = high;
    lastMiddle = middle;
    lastLow = low;
  }
  const { sums } = stretch;
  if (stretch.hasResets) addDigits(sums[RESETS], resetsHigh, resetsRest, 0, sign);
  if (stretch.hasArea) addDigits(sums[AREA], areaHigh, areaMiddle, areaLow, sign);
  if (!stretch.hasSlope) return slot;
  const count = (slot - from) >> 1;
  sums[TIME].addProduct(sign * count, origin);
  sums[TIME].add(sign * times);
  // Σ(origin + t)² = origin × (count × origin + 2 × Σt) + Σt²
  partial.clear().addProduct(count, origin);
  partial.add(2 * times);
  sums[TIME_SQUARED].addSum(partial, sign * origin);
  sums[TIME_SQUARED].add(sign * squares);
  addDigits(partial.clear(), sumHigh, sumRest, 0, sign);
  sums[VALUE].addSum(partial);
  sums[TIME_VALUE].addSum(partial, origin);
  addDigits(sums[TIME_VALUE], timedHigh, timedMiddle, timedLow, sign);
  return slot;
}

function addDigits(sum: WideSum, high: number, middle: number, low: number, sign: number): void {
  sum.add(sign * high);
  sum.add(sign * middle);
  sum.add(sign * low);
}

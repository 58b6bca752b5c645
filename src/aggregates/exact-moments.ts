/**
 * The sum and the sum of squares of a set of finite doubles, with no rounding at all. Removing a
 * value therefore undoes adding it, and the figures depend on nothing but the set.
 *
 * Every double is a multiple of 2^-1074, so both sums are integers, kept as limbs (see limbs.ts).
 * Only the limbs in use are stored:
 *
 *     limbs: [ sum: `width` limbs from number `low` | squares: 2 * `width` limbs from 2 * `low` ]
 *
 * A value is cut into the four limbs from `base` up. They span 87 bits, so one base serves values
 * within a factor of 2^35 of one another, and runs of those are summed in registers.
 */
import { doubles } from "./doubles.js";
import { carry, highestLimb, lowestLimb, roundLimbs, timesPowerOfTwo } from "./limbs.js";
import { Summary } from "./summary.js";

const { SUM, MEAN, VARIANCE, STDDEV } = Summary;

const LIMB_BITS = 22;
/** The exponent of limb number 0. */
const LEAST_EXPONENT = -1074;
/** Four limbs for a value and two for what adding up to 2^31 of them carries. */
const SPAN = 6;
/** Serves magnitudes from 0.001 to 33 million. */
const USUAL_BASE = 46;
/** A value adds at most 2^44 to a limb, so this many keep it below 2^53. */
const MAX_LOAD = 500;

// Values are scaled so that the base limb counts units of 2^-56. With that unit, the factor is a
// normal double for every base.
const UNIT_EXPONENT = -56;
const SCALES = Float64Array.from({ length: 93 }, (_, base) =>
  timesPowerOfTwo(1, UNIT_EXPONENT - LEAST_EXPONENT - LIMB_BITS * base),
);
/** A scaled value must be below this to fit the four limbs... */
const CEILING = 2 ** 31;
/** ...and at least this for its last bit to be a whole unit. */
const FLOOR = 2 ** -4;
// Adding and then subtracting one of these rounds to a multiple of the unit of limb 1, 2 or 3.
const TO_LIMB_1 = 1.5 * 2 ** 18;
const TO_LIMB_2 = 1.5 * 2 ** 40;
const TO_LIMB_3 = 1.5 * 2 ** 62;

/** The most that `save` writes. */
export const MAX_SAVED_MOMENTS = 1 + 3 * (SCALES.length + SPAN);

/** Room for count * squares - sum^2 at the greatest width. */
const spread = doubles(2 * (SCALES.length + 2 * SPAN));
const bits = new DataView(new ArrayBuffer(8));

/** The lowest base whose four limbs hold `points[at]`. */
function baseFor(points: Float64Array, at: number): number {
  bits.setFloat64(0, points[at]);
  const biasedExponent = (bits.getUint16(0) >> 4) & 0x7ff;
  // The value is below 2^(biasedExponent + 52) units of limb 0, and the limbs hold 87 bits.
  return Math.max(0, Math.ceil((biasedExponent + 52 - 87) / LIMB_BITS)) | 0;
}

export class ExactMoments {
  private limbs = doubles(3 * SPAN);
  private low = USUAL_BASE;
  private width = SPAN;
  private base = USUAL_BASE;
  /** Values added or removed since the limbs were last carried. */
  private load = 0;

  /** Adds (`sign` 1) or removes (-1) the values of the interleaved points in slots [from, to). */
  apply(points: Float64Array, from: number, to: number, sign: 1 | -1): void {
    let at = from;
    while (at < to) {
      if (this.load === MAX_LOAD) this.carry();
      const end = Math.min(to, at + 2 * (MAX_LOAD - this.load));
      const reached = this.applyRun(points, at, end, sign);
      this.load += (reached - at) >> 1;
      if (reached < end) this.rebase(baseFor(points, reached + 1));
      at = reached;
    }
  }

  clear(): void {
    const { limbs } = this;
    for (let i = 0; i < limbs.length; i++) limbs[i] = 0;
    this.load = 0;
  }

  /** Brings the state into the form that `save` writes, and gives its length. */
  normalize(): number {
    this.carry();
    if (this.width > SPAN + 2) this.narrow();
    return 1 + 3 * this.width;
  }

  /** The exact state: the number of the lowest limb, then the limbs. It ends up in storage. */
  save(out: Float64Array, at: number): void {
    const { limbs } = this;
    out[at] = this.low;
    for (let i = 0; i < limbs.length; i++) out[at + 1 + i] = limbs[i];
  }

  /** The sum is that of each `limb * 2^exponent`. */
  forEachLimb(visit: (limb: number, exponent: number) => void): void {
    for (let i = 0; i < this.width; i++)
      visit(this.limbs[i], LEAST_EXPONENT + LIMB_BITS * (this.low + i));
  }

  /** Takes over what `save` wrote. */
  restore(saved: Float64Array, at: number, length: number): void {
    this.low = saved[at] | 0;
    this.width = ((length - 1) / 3) | 0;
    if (this.base < this.low || this.base + SPAN > this.low + this.width) this.base = this.low;
    if (this.limbs.length !== length - 1) this.limbs = doubles(3 * this.width);
    const { limbs } = this;
    for (let i = 0; i < limbs.length; i++) limbs[i] = saved[at + 1 + i];
    this.load = 0;
  }

  /** Adds what `save` wrote of other values. */
  absorb(saved: Float64Array, at: number, length: number): void {
    const low = saved[at] | 0;
    const width = ((length - 1) / 3) | 0;
    this.carry();
    this.cover(Math.min(low, this.low), Math.max(low + width, this.low + this.width));
    const { limbs } = this;
    const first = low - this.low;
    for (let i = 0; i < width; i++) limbs[first + i] += saved[at + 1 + i];
    for (let i = 0; i < 2 * width; i++)
      limbs[this.width + 2 * first + i] += saved[at + 1 + width + i];
    this.carry();
  }

  /** Writes the sum, mean, variance and standard deviation of `count` >= 1 values to a summary. */
  summarize(count: number, out: Float64Array, at: number): void {
    this.normalize();
    const top = highestLimb(this.limbs, 0, this.width);
    const sum = top < 0 ? 0 : roundLimbs(this.limbs, top);
    const exponent = LEAST_EXPONENT + LIMB_BITS * (this.low + top - 3);
    out[at + SUM] = timesPowerOfTwo(sum, exponent);
    out[at + MEAN] = timesPowerOfTwo(sum / count, exponent);
    if (count > 1) this.summarizeSpread(count, top, out, at);
    else out[at + VARIANCE] = out[at + STDDEV] = NaN;
  }

  /** The variance is (count * squares - sum^2) / (count * (count - 1)), the numerator exact. */
  private summarizeSpread(count: number, sumTop: number, out: Float64Array, at: number): void {
    const { limbs, width } = this;
    const length = 2 * width;
    for (let i = 0; i < length; i++) spread[i] = count * limbs[width + i];
    for (let i = 0; i <= sumTop; i++) {
      const limb = limbs[i];
      if (limb === 0) continue;
      spread[2 * i] -= limb * limb;
      const twice = limb + limb;
      for (let j = i + 1; j <= sumTop; j++) spread[i + j] -= twice * limbs[j];
    }
    carry(spread, length);
    const top = highestLimb(spread, 0, length);
    const variance = top < 0 ? 0 : roundLimbs(spread, top) / (count * (count - 1));
    const halfExponent = LEAST_EXPONENT + (LIMB_BITS / 2) * (2 * this.low + top - 3);
    out[at + VARIANCE] = timesPowerOfTwo(variance, 2 * halfExponent);
    out[at + STDDEV] = timesPowerOfTwo(Math.sqrt(variance), halfExponent);
  }

  /** Applies values for as long as they fit the base. Returns the slot of the first point left. */
  private applyRun(points: Float64Array, from: number, to: number, sign: number): number {
    const scale = SCALES[this.base];
    const floor = this.base === 0 ? 0 : FLOOR;
    let sumLow = 0;
    let sumHigh = 0;
    // Column k of the square gathers the products of limbs i and j with i + j = k. Those of two
    // different limbs occur twice, and are doubled after the loop.
    let column0 = 0;
    let halfColumn1 = 0;
    let column2 = 0;
    let halfColumn2 = 0;
    let halfColumn3 = 0;
    let column4 = 0;
    let halfColumn4 = 0;
    let halfColumn5 = 0;
    let column6 = 0;
    let at = from;
    for (; at < to; at += 2) {
      const value = points[at + 1];
      const scaled = value * scale;
      const magnitude = Math.abs(scaled);
      if (magnitude >= CEILING || (magnitude < floor && value !== 0)) break;
      const high = scaled + TO_LIMB_2 - TO_LIMB_2;
      const limb3 = scaled + TO_LIMB_3 - TO_LIMB_3;
      const limb2 = high - limb3;
      const low = scaled - high;
      const limb1 = low + TO_LIMB_1 - TO_LIMB_1;
      const limb0 = low - limb1;
      sumLow += low;
      sumHigh += high;
      column0 += limb0 * limb0;
      halfColumn1 += limb0 * limb1;
      column2 += limb1 * limb1;
      halfColumn2 += limb0 * limb2;
      halfColumn3 += limb0 * limb3 + limb1 * limb2;
      column4 += limb2 * limb2;
      halfColumn4 += limb1 * limb3;
      halfColumn5 += limb2 * limb3;
      column6 += limb3 * limb3;
    }
    // The powers of two turn each total into units of its limb.
    const { limbs } = this;
    const sum = this.base - this.low;
    limbs[sum] += sign * sumLow * 2 ** 56;
    limbs[sum + 2] += sign * sumHigh * 2 ** 12;
    const squares = this.width + 2 * sum;
    limbs[squares] += sign * column0 * 2 ** 112;
    limbs[squares + 1] += sign * halfColumn1 * 2 ** 91;
    limbs[squares + 2] += sign * (column2 + 2 * halfColumn2) * 2 ** 68;
    limbs[squares + 3] += sign * halfColumn3 * 2 ** 47;
    limbs[squares + 4] += sign * (column4 + 2 * halfColumn4) * 2 ** 24;
    limbs[squares + 5] += sign * halfColumn5 * 2 ** 3;
    limbs[squares + 6] += sign * column6 * 2 ** -20;
    return at;
  }

  /** One pass serves both sums: the top limb of the first has room, so nothing crosses over. */
  private carry(): void {
    carry(this.limbs, 3 * this.width);
    this.load = 0;
  }

  private rebase(base: number): void {
    this.base = base;
    const high = this.low + this.width;
    if (base < this.low || base + SPAN > high) {
      this.cover(Math.min(base, this.low), Math.max(base + SPAN, high));
    }
  }

  /** Gives up the limbs that only departed values needed. The limbs must be carried. */
  private narrow(): void {
    const { limbs, low, width, base } = this;
    const lowestSquare = (lowestLimb(limbs, width, 3 * width) - width) >> 1;
    const highestSquare = (highestLimb(limbs, width, 3 * width) - width) >> 1;
    const from = Math.min(base, low + lowestLimb(limbs, 0, width), low + lowestSquare);
    // No value exceeds the root of the sum of squares, so that sum alone says how high to go.
    const to = Math.min(low + width, Math.max(base + SPAN, low + highestSquare + 3));
    if (to - from < width - 1) this.cover(from, to);
  }

  /** Stores limb numbers [from, to) from now on. Any others must be zero. */
  private cover(from: number, to: number): void {
    const { limbs, low, width } = this;
    const newWidth = to - from;
    const moved = doubles(3 * newWidth);
    for (let limb = Math.max(from, low); limb < Math.min(to, low + width); limb++) {
      const source = limb - low;
      const target = limb - from;
      moved[target] = limbs[source];
      moved[newWidth + 2 * target] = limbs[width + 2 * source];
      moved[newWidth + 2 * target + 1] = limbs[width + 2 * source + 1];
    }
    this.limbs = moved;
    this.low = from;
    this.width = newWidth;
  }
}

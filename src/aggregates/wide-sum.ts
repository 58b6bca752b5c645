/**
 * A sum of doubles and of products of two, with no rounding at all, so subtracting a term undoes
 * adding it. What it gives is rounded once, to nearest, and so depends on the exact value alone.
 *
 * It is `high + middle + low + rest`. The three doubles hold 159 bits, which is nearly always all of
 * it. What they cannot hold goes to `rest`, an integer in units of the least product, 2^-2148.
 */
import { timesPowerOfTwo } from "./limbs.js";

const UNIT_BITS = 2148;
/** Between these, no product of halves underflows, and no sum of terms overflows. */
const LEAST = 2 ** -900;
const GREATEST = 2 ** 900;
/** Cuts a double into halves of 26 bits, whose products are exact. */
const SPLITTER = 2 ** 27 + 1;
/** Far more than the relative error of a quotient's correction. */
const DOUBT = 2 ** -30;

const bits = new DataView(new ArrayBuffer(8));

/** What rounding `a + b` to `sum` has lost. It is exact, or NaN after an overflow. */
export function errorOfSum(a: number, b: number, sum: number): number {
  const fromB = sum - a;
  return a - (sum - fromB) + (b - fromB);
}

export function errorOfProduct(a: number, b: number, product: number): number {
  const aHigh = a * SPLITTER - (a * SPLITTER - a);
  const bHigh = b * SPLITTER - (b * SPLITTER - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

export function isModerate(value: number): boolean {
  return Math.abs(value) > LEAST && Math.abs(value) < GREATEST;
}

/**
 * Adds `a * b` to the three doubles of a sum, which lie in `doubles` from `at` on. If those
 * cannot hold it, it changes nothing and gives false.
 */
export function addInPlace(doubles: Float64Array, at: number, a: number, b: number): boolean {
  const product = a * b;
  if (!isModerate(product)) return a === 0 || b === 0;
  const high = doubles[at] + product;
  const carried = errorOfSum(doubles[at], product, high);
  const error = errorOfProduct(a, b, product);
  const small = carried + error;
  const middle = doubles[at + 1] + small;
  const first = errorOfSum(carried, error, small);
  const second = errorOfSum(doubles[at + 1], small, middle);
  if (first !== 0 || second !== 0) {
    const tiny = first + second;
    const low = doubles[at + 2] + tiny;
    if (errorOfSum(first, second, tiny) !== 0 || errorOfSum(doubles[at + 2], tiny, low) !== 0)
      return false;
    doubles[at + 2] = low;
  }
  doubles[at] = high;
  doubles[at + 1] = middle;
  return true;
}

/** A finite double as an integer, and the power of two that makes it a count of 2^-1074. */
function partsOf(value: number): [integer: bigint, shift: number] {
  bits.setFloat64(0, value);
  const shift = Math.max(0, ((bits.getUint16(0) >> 4) & 0x7ff) - 1);
  return [BigInt(timesPowerOfTwo(value, 1074 - shift)), shift];
}

function unitsOf(a: number, b = 1): bigint {
  if (a === 0) return 0n;
  const [[first, firstShift], [second, secondShift]] = [partsOf(a), partsOf(b)];
  return (first * second) << BigInt(firstShift + secondShift);
}

function bitLength(positive: bigint): number {
  const digits = positive.toString(16);
  return 4 * (digits.length - 1) + 32 - Math.clz32(parseInt(digits[0], 16));
}

/** The double nearest to a fraction whose denominator is positive, ties to even. */
function nearest(numerator: bigint, denominator: bigint): number {
  if (numerator <= 0n) return numerator === 0n ? 0 : -nearest(-numerator, denominator) + 0;
  const least = Math.max(-1074, bitLength(numerator) - bitLength(denominator) - 53);
  for (let exponent = least; ; exponent++) {
    const dividend = numerator << BigInt(Math.max(0, -exponent));
    const divisor = denominator << BigInt(Math.max(0, exponent));
    const whole = dividend / divisor;
    if (whole >= 2n ** 53n) continue;
    const twiceRest = 2n * (dividend - whole * divisor);
    const up = twiceRest > divisor || (twiceRest === divisor && (whole & 1n) === 1n);
    return timesPowerOfTwo(Number(whole) + Number(up), exponent);
  }
}

export class WideSum {
  // Starting as -0 makes the engine keep these as doubles from the first.
  high = -0;
  middle = -0;
  low = -0;
  rest: bigint | undefined = undefined;

  clear(): this {
    this.high = this.middle = this.low = 0;
    this.rest = undefined;
    return this;
  }

  copy(other: WideSum): this {
    this.high = other.high;
    this.middle = other.middle;
    this.low = other.low;
    this.rest = other.rest;
    return this;
  }

  clone(): WideSum {
    return new WideSum().copy(this);
  }

  add(value: number): void {
    if (Math.abs(value) < GREATEST) this.addModerate(value);
    else this.spill(unitsOf(value));
  }

  addProduct(a: number, b: number): void {
    const product = a * b;
    const error = errorOfProduct(a, b, product);
    if (isModerate(product) && error - error === 0) {
      this.addModerate(product);
      if (error !== 0) this.addSmall(error);
    } else if (a !== 0 && b !== 0) {
      this.spill(unitsOf(a, b));
    }
  }

  /** Adds `factor * (to - from)`, where the difference need not be a double. */
  addSpan(factor: number, from: number, to: number): void {
    const length = to - from;
    if (errorOfSum(to, -from, length) === 0) {
      this.addProduct(factor, length);
    } else {
      this.addProduct(factor, to);
      this.addProduct(factor, -from);
    }
  }

  /** Adds another sum, `times` times, which is a whole number. */
  addSum(other: WideSum, times = 1): void {
    this.addProduct(other.high, times);
    this.addProduct(other.middle, times);
    this.addProduct(other.low, times);
    if (other.rest !== undefined) this.spill(other.rest * BigInt(times));
  }

  /** Takes off the product of two sums of doubles, that is, of sums that hold no products. */
  subtractProduct(a: WideSum, b: WideSum): void {
    if (a.rest !== undefined || b.rest !== undefined) {
      this.spill(-(a.units() * b.units()) >> BigInt(UNIT_BITS));
      return;
    }
    for (const part of [a.high, a.middle, a.low]) {
      if (part === 0) continue;
      this.addProduct(-part, b.high);
      this.addProduct(-part, b.middle);
      this.addProduct(-part, b.low);
    }
  }

  /** Moves as much as possible into the highest doubles. A spike that has left frees `rest`. */
  normalize(): void {
    if (this.rest !== undefined) this.absorbRest();
    for (let pass = 0; pass < 2; pass++) {
      const { high, middle, low } = this;
      const tail = middle + low;
      const lost = errorOfSum(middle, low, tail);
      this.high = high + tail;
      const carried = errorOfSum(high, tail, this.high);
      this.middle = carried + lost;
      this.low = errorOfSum(carried, lost, this.middle);
      if (lost === 0) return;
    }
  }

  get value(): number {
    this.normalize();
    if (this.rest === undefined && this.low === 0) return this.high + this.middle + 0;
    return this.over(ONE) as number;
  }

  /** This divided by a sum that is not negative, or null if that is 0. */
  over(divisor: WideSum): number | null {
    this.normalize();
    divisor.normalize();
    const quotient = this.high / divisor.high;
    if (this.isPlain && divisor.isPlain && isModerate(quotient)) {
      const product = quotient * divisor.high;
      const left = this.high - product - errorOfProduct(quotient, divisor.high, product);
      const correction = (left + this.middle - quotient * divisor.middle) / divisor.high;
      const doubt = Math.abs(correction) * DOUBT + Math.abs(quotient) * DOUBT ** 3;
      const rounded = quotient + (correction + doubt);
      if (rounded === quotient + (correction - doubt)) return rounded;
    }
    if (divisor.isZero) return null;
    if (this.isZero) return 0;
    const denominator = divisor.units();
    return denominator === 0n ? null : nearest(this.units(), denominator);
  }

  /** The exact value as a few characters, which are the same for equal sums. It ends up in storage. */
  toString(): string {
    const units = this.units();
    const digits = (units < 0n ? -units : units).toString(16);
    const short = digits.replace(/(?<=.)0+$/, "");
    return `${units < 0n ? "-" : ""}${short}p${digits.length - short.length}`;
  }

  /** Takes the value that `toString` gave. */
  parse(text: string): this {
    const [digits, zeros] = text.replace("-", "").split("p");
    const units = BigInt(`0x${digits}`) << BigInt(4 * Number(zeros));
    this.clear().spill(text.startsWith("-") ? -units : units);
    this.normalize();
    return this;
  }

  private get isZero(): boolean {
    return this.high === 0 && this.middle === 0 && this.low === 0 && this.rest === undefined;
  }

  /** Whether `high + middle` is the sum, to 100 bits. */
  private get isPlain(): boolean {
    const { high, middle } = this;
    return (
      this.rest === undefined && isModerate(high) && Math.abs(middle) <= Math.abs(high) * 2 ** -51
    );
  }

  private units(): bigint {
    return unitsOf(this.high) + unitsOf(this.middle) + unitsOf(this.low) + (this.rest ?? 0n);
  }

  private addModerate(value: number): void {
    const { high } = this;
    const sum = (this.high = high + value);
    this.addSmall(errorOfSum(high, value, sum));
  }

  private addSmall(value: number): void {
    const { middle } = this;
    const sum = (this.middle = middle + value);
    const error = errorOfSum(middle, value, sum);
    if (error === 0) return;
    const { low } = this;
    const lost = errorOfSum(low, error, (this.low = low + error));
    if (lost !== 0) this.spill(unitsOf(lost));
  }

  private spill(units: bigint): void {
    this.rest = (this.rest ?? 0n) + units;
  }

  private absorbRest(): void {
    let units = this.units();
    const peel = (): number => {
      const part = nearest(units, 1n << BigInt(UNIT_BITS));
      if (!(Math.abs(part) < GREATEST)) return 0;
      units -= unitsOf(part);
      return part;
    };
    this.high = peel();
    this.middle = peel();
    this.low = peel();
    this.rest = units === 0n ? undefined : units;
  }
}

const ONE = new WideSum();
ONE.add(1);

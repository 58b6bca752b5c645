/**
 * An exact sum in three doubles. It is `high + low`, which holds 106 bits and so nearly always all
 * of it, plus whatever has spilled into a block of `ExactMoments`. That block is never overwritten.
 *
 *   block   length, then the saved moments
 */
import { ExactMoments, MAX_SAVED_MOMENTS } from "../../aggregates/exact-moments.js";
import { timesPowerOfTwo } from "../../aggregates/limbs.js";
import { Summary } from "../../aggregates/summary.js";
import { errorOfSum, type WideSum } from "../../aggregates/wide-sum.js";
import { type HeapPages, startOf } from "../../memory/heap-pages.js";
import type { Heap } from "../../memory/heap.js";

const HIGH = 0;
const LOW = 1;
const SPILL = 2;
export const SUM_DOUBLES = 3;

/** Below this, a quotient could be denormal, and would be rounded otherwise than `ExactMoments` does. */
const LEAST_PLAIN_SUM = 2 ** -900;

const moments = new ExactMoments();
const NO_MOMENTS = new Float64Array(moments.normalize());
moments.save(NO_MOMENTS, 0);
let savedSum = new Float64Array(0);
const pairs = new Float64Array(4);
const summary = new Float64Array(Summary.QUANTILES);

export function addToSum(doubles: Float64Array, at: number, value: number, heap: Heap): void {
  const high = doubles[at + HIGH] + value;
  const error = errorOfSum(doubles[at + HIGH], value, high);
  const low = doubles[at + LOW] + error;
  const lost = errorOfSum(doubles[at + LOW], error, low);
  if (lost !== 0) spill(doubles, at, Number.isNaN(lost) ? value : lost, heap);
  if (Number.isNaN(lost)) return;
  doubles[at + HIGH] = high;
  doubles[at + LOW] = low;
}

/** Adds another exact sum, whose fields are in `other` from `from` on. */
export function addSums(
  doubles: Float64Array,
  at: number,
  other: Float64Array,
  from: number,
  spilled: Float64Array | undefined,
  heap: Heap,
): void {
  addToSum(doubles, at, other[from + HIGH], heap);
  addToSum(doubles, at, other[from + LOW], heap);
  if (!spilled) return;
  load(copySpill(doubles, at, heap.pages), 0, 0);
  moments.absorb(spilled, 0, spilled.length);
  freeSum(doubles, at, heap);
  storeSpill(doubles, at, heap);
}

function spill(doubles: Float64Array, at: number, value: number, heap: Heap): void {
  load(copySpill(doubles, at, heap.pages), value, 0);
  freeSum(doubles, at, heap);
  storeSpill(doubles, at, heap);
}

function storeSpill(doubles: Float64Array, at: number, heap: Heap): void {
  const length = moments.normalize();
  const block = (doubles[at + SPILL] = heap.allocate(1 + length));
  heap.pages.doublesAt(block)[startOf(block)] = length;
  moments.save(heap.pages.doublesAt(block), startOf(block) + 1);
}

function load(spilled: Float64Array | undefined, a: number, b: number): void {
  if (spilled) moments.restore(spilled, 0, spilled.length);
  else moments.clear();
  pairs[1] = a;
  pairs[3] = b;
  moments.apply(pairs, 0, pairs.length, 1);
}

/** Adds the whole sum to a wider one. */
export function addSumTo(
  target: WideSum,
  doubles: Float64Array,
  at: number,
  spilled: Float64Array | undefined,
): void {
  target.add(doubles[at + HIGH]);
  target.add(doubles[at + LOW]);
  if (!spilled) return;
  load(spilled, 0, 0);
  // The highest limbs may be beyond any double, so each goes as a product.
  moments.forEachLimb((limb, exponent) => {
    target.addProduct(
      timesPowerOfTwo(limb, exponent >> 1),
      timesPowerOfTwo(1, exponent - (exponent >> 1)),
    );
  });
}

export function freeSum(doubles: Float64Array, at: number, heap: Heap): void {
  heap.free(doubles[at + SPILL] | 0);
}

/** Readers may call it too. */
export function copySpill(
  doubles: Float64Array,
  at: number,
  pages: HeapPages,
): Float64Array | undefined {
  const block = doubles[at + SPILL] | 0;
  if (block === 0) return undefined;
  const page = pages.doublesAt(block);
  const first = startOf(block) + 1;
  return page.slice(first, first + Math.min(MAX_SAVED_MOMENTS, page[first - 1]));
}

/** The sum, rounded once, and that over `count`. */
export function roundSum(
  doubles: Float64Array,
  at: number,
  spilled: Float64Array | undefined,
  count: number,
): { sum: number; mean: number } {
  const sum = doubles[at + HIGH] + doubles[at + LOW];
  const isPlain = sum === 0 || (Math.abs(sum) >= LEAST_PLAIN_SUM && Number.isFinite(sum));
  if (!spilled && isPlain) return { sum, mean: sum / count };
  load(spilled, doubles[at + HIGH], doubles[at + LOW]);
  moments.summarize(count, summary, 0);
  return { sum: summary[Summary.SUM], mean: summary[Summary.MEAN] };
}

/** For an image: the whole sum as saved moments, valid until the next call. Their squares mean nothing. */
export function saveSum(doubles: Float64Array, at: number, pages: HeapPages): Float64Array {
  // The limbs of the moments follow the sums before, and would show in the image.
  moments.restore(NO_MOMENTS, 0, NO_MOMENTS.length);
  load(copySpill(doubles, at, pages), doubles[at + HIGH], doubles[at + LOW]);
  const length = moments.normalize();
  if (savedSum.length !== length) savedSum = new Float64Array(length);
  moments.save(savedSum, 0);
  return savedSum;
}

/** Into doubles that are 0. */
export function restoreSum(
  doubles: Float64Array,
  at: number,
  saved: Float64Array,
  heap: Heap,
): void {
  load(saved, 0, 0);
  storeSpill(doubles, at, heap);
}

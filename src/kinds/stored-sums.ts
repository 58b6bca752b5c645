/**
 * The sums of a `Stretch` in shared memory, one after another.
 *
 *   sum   high, middle, low, and a blob with the digits of its rest or 0. A blob is never overwritten.
 */
import type { Stretch } from "../aggregates/figures.js";
import { addInPlace, WideSum } from "../aggregates/wide-sum.js";
import type { HeapPages } from "../memory/heap-pages.js";
import type { Heap } from "../memory/heap.js";
import type { WritableRow } from "../memory/rows.js";

const HIGH = 0;
const MIDDLE = 1;
const LOW = 2;
const REST = 3;
export const WIDE_SUM_DOUBLES = 4;

const single = { sums: [new WideSum()], used: [0] };

/** A reader's row can say whether what was read is sound. A worker's always is. */
export interface SumSource {
  readonly pages: HeapPages;
  isIntact?(): boolean;
}

function restOf(blob: number, source: SumSource): bigint | undefined {
  if (source.isIntact?.() === false) return undefined;
  const text = Buffer.from(source.pages.view(blob)).toString("latin1");
  if (source.isIntact?.() === false) return undefined;
  return text.startsWith("-") ? -BigInt(`0x${text.slice(1)}`) : BigInt(`0x${text}`);
}

export function loadSums(
  { sums, used }: Pick<Stretch, "sums" | "used">,
  doubles: Float64Array,
  from: number,
  source: SumSource,
): void {
  for (let index = 0, at = from; index < used.length; index++, at += WIDE_SUM_DOUBLES) {
    const sum = sums[used[index]];
    const blob = doubles[at + REST];
    sum.high = doubles[at + HIGH];
    sum.middle = doubles[at + MIDDLE];
    sum.low = doubles[at + LOW];
    sum.rest = blob === 0 ? undefined : restOf(blob, source);
  }
}

/** Over sums that are there, or over zeros. Storing a stretch that is clear frees them. */
export function storeSums(
  { sums, used }: Pick<Stretch, "sums" | "used">,
  doubles: Float64Array,
  from: number,
  heap: Heap,
): void {
  for (let index = 0, at = from; index < used.length; index++, at += WIDE_SUM_DOUBLES) {
    const sum = sums[used[index]];
    if (sum.rest !== undefined) sum.normalize();
    doubles[at + HIGH] = sum.high;
    doubles[at + MIDDLE] = sum.middle;
    doubles[at + LOW] = sum.low;
    if (doubles[at + REST] !== 0) heap.free(doubles[at + REST] | 0);
    doubles[at + REST] =
      sum.rest === undefined ? 0 : heap.store(Buffer.from(sum.rest.toString(16), "latin1"));
  }
}

/** Adds `a * b` to the one sum at `doubles[at]`. */
export function addToStored(
  doubles: Float64Array,
  at: number,
  a: number,
  b: number,
  row: WritableRow,
): void {
  if (addInPlace(doubles, at, a, b)) return;
  loadSums(single, doubles, at, row);
  single.sums[0].addProduct(a, b);
  storeSums(single, doubles, at, row.heap);
}

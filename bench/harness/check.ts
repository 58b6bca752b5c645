/** A figure counts only if the work behind it was right. */
import type { Result } from "./suite.js";

/** Baselines keep floating-point running sums, which drift. */
const TOLERANCE = 1e-6;

function agree(actual: number, expected: number): boolean {
  if (actual === expected) return true;
  // Counts are exact: one point lost in millions must show.
  if (Number.isInteger(actual) && Number.isInteger(expected)) return false;
  return Math.abs(actual - expected) / Math.abs(expected) <= TOLERANCE;
}

/** Throws unless `actual` has every field of `expected`, with the same value. */
export function checkResult(
  what: string,
  actual: Partial<Record<string, number | null>>,
  expected: Result,
): void {
  const fields = Object.entries(expected);
  if (fields.length === 0) throw new Error(`${what}: there is nothing to compare`);
  for (const [name, wanted] of fields) {
    const found = actual[name];
    if (typeof found !== "number" || !agree(found, wanted)) {
      throw new Error(`${what}: ${name} is ${String(found)}, but should be ${wanted}`);
    }
  }
}

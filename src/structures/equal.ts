/** Equality by content, for `equals`. */

/** What `Array.prototype.includes` and `Set` take for equal. */
export function sameValueZero(a: unknown, b: unknown): boolean {
  return a === b || Object.is(a, b);
}

/** Whether two iterables hold equal items in the same order. */
export function equalItems(
  left: Iterable<unknown>,
  right: Iterable<unknown>,
  open?: Open,
): boolean {
  const others = right[Symbol.iterator]();
  for (const item of left) {
    const other = others.next();
    if (other.done === true || !deepEqual(item, other.value, open)) return false;
  }
  return others.next().done === true;
}

/** The pairs being compared further up: meeting one again is a cycle, not a difference. */
type Open = [object, object][];

function equalContent(a: object, b: object, open: Open): boolean {
  if (a instanceof Date) return sameValueZero(a.getTime(), (b as Date).getTime());
  if (a instanceof RegExp) return a.toString() === (b as RegExp).toString();
  if (a instanceof Error && a.message !== (b as Error).message) return false;
  if (a instanceof ArrayBuffer) return equalItems(new Uint8Array(a), new Uint8Array(b as typeof a));
  if (a instanceof DataView) return equalItems(bytesOf(a), bytesOf(b as DataView));
  if (a instanceof Set && [...a].every((item) => (b as Set<unknown>).has(item))) {
    return a.size === (b as Set<unknown>).size;
  }
  if (a instanceof Map && [...a.keys()].every((key) => (b as typeof a).has(key))) {
    const other = b as typeof a;
    return a.size === other.size && [...a].every(([k, v]) => deepEqual(v, other.get(k), open));
  }
  if (Symbol.iterator in a) {
    if ("equals" in a && typeof a.equals === "function") {
      return (a as { equals(other: object): boolean }).equals(b);
    }
    return equalItems(a as Iterable<unknown>, b as Iterable<unknown>, open);
  }
  const entries = Object.entries(a);
  return (
    entries.length === Object.keys(b).length &&
    entries.every(([k, v]) => Object.hasOwn(b, k) && deepEqual(v, Reflect.get(b, k), open))
  );
}

function bytesOf(view: DataView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
}

export function deepEqual(a: unknown, b: unknown, open: Open = []): boolean {
  if (sameValueZero(a, b)) return true;
  if (typeof a !== "object" || typeof b !== "object" || a === null || b === null) return false;
  if (Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false;
  if (open.some(([left, right]) => left === a && right === b)) return true;
  return equalContent(a, b, [...open, [a, b]]);
}

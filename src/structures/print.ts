/** How the structures look in `console.log`. Node finds the hook by its symbol, with no import. */

interface InspectOptions {
  depth?: number | null;
  maxArrayLength?: number | null;
}

/** A heading, and what follows it. `limit` is the most items worth fetching for a list. */
type Summarise<S> = (structure: S, limit: number) => [heading: string, body: unknown];

const INSPECT = Symbol.for("nodejs.util.inspect.custom");

/** Gives a class its printed form, and keeps the hook out of its public type. */
export function printAs<S>(type: { prototype: S }, summarise: Summarise<S>): void {
  function print(
    this: S,
    depth: number | null,
    options: InspectOptions,
    inspect: (value: unknown, options: InspectOptions) => string,
  ): string {
    const [heading, body] = summarise(this, options.maxArrayLength ?? Infinity);
    if (depth !== null && depth < 0) return `[${heading}]`;
    return `${heading} ${inspect(body, { ...options, depth })}`;
  }
  Object.defineProperty(type.prototype, INSPECT, { value: print, configurable: true });
}

/** At most `limit` entries: the first of `size` items, and a note if some were left out. */
export function preview(items: Iterable<unknown>, size: number, limit: number): unknown[] {
  const room = size > limit ? limit - 1 : size;
  const shown: unknown[] = [];
  for (const item of items) {
    if (shown.length >= room) break;
    shown.push(item);
  }
  const hidden = size - shown.length;
  if (hidden > 0) shown.push({ [INSPECT]: () => `... ${hidden} more` });
  return shown;
}

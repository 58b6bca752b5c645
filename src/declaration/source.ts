/** What `start` was given, as checked definitions and as the way for a worker to get the same. */
import { describe } from "../describe.js";
import { VelariumError } from "../errors.js";
import { encode } from "../values/codec.js";
import { decodeBindings, encodeBindings } from "./bindings.js";
import {
  checkDefinitions,
  fingerprintOf,
  isDeclaration,
  resolveDeclaration,
} from "./declaration.js";
import type { SeriesSource } from "../protocol/protocol.js";
import { type WiredSeries, wireSeries } from "./flows.js";

export interface ResolvedSeries {
  definitions: WiredSeries[];
  source: SeriesSource;
}

export function resolveSeries(series: unknown, givenBindings: unknown): ResolvedSeries {
  const bindings = encodeBindings(givenBindings);
  if (isDeclaration(series)) {
    const definitions = resolveDeclaration(series, decodeBindings(bindings));
    const { url, ordinal } = series;
    return {
      definitions: wireSeries(definitions),
      source: { url, ordinal, bindings, fingerprint: fingerprintOf(definitions) },
    };
  }
  if (typeof series === "function") throw moduleRequired("The series are a function", undefined);
  const definitions = checkDefinitions(series);
  for (const { name, definition } of definitions) {
    const option =
      pathToFunction(definition.options, new Set()) ??
      pathToFunction({ from: definition.from }, new Set());
    if (option) {
      throw moduleRequired(`Option ${option.join(".")} of ${describe(name)} is a function`, name);
    }
  }
  return {
    definitions: wireSeries(definitions),
    source: { definitions: encode(definitions, { maxBytes: Infinity }) },
  };
}

function pathToFunction(value: unknown, seen: Set<unknown>): string[] | undefined {
  if (typeof value === "function") return [];
  if (typeof value !== "object" || value === null || seen.has(value)) return undefined;
  seen.add(value);
  for (const [name, field] of Object.entries(value)) {
    const path = pathToFunction(field, seen);
    if (path) return [name, ...path];
  }
  return undefined;
}

function moduleRequired(problem: string, series: string | undefined): VelariumError {
  return new VelariumError(
    "MODULE_REQUIRED",
    `${problem}, and functions cannot cross threads. Declare the series in a module of their own, ` +
      "as `export default defineSeries(import.meta.url, { ... })`, and pass that to start().",
    { series },
  );
}

/** A set of series with the module that declares it, and its resolution into checked definitions. */
import { isAbsolute } from "node:path";
import { pathToFileURL } from "node:url";
import { describe } from "../describe.js";
import { VelariumError } from "../errors.js";
import { isDefinition } from "../kinds/registry.js";
import { invalidOption, isRecord } from "../options.js";
import type { NamedDefinition } from "./flows.js";
import type { SelfContained, SeriesDeclaration } from "./types.js";

export type { NamedDefinition };

export interface Declaration {
  readonly url: string;
  /** How many declarations that module made before this one. */
  readonly ordinal: number;
  readonly definitions: unknown;
}

const BRAND = Symbol.for("velarium.declaration");
const declaredByUrl = new Map<string, number>();

/**
 * Declares series whose options have functions. Functions cannot cross threads, so each worker
 * imports `module` and finds this declaration among its exports. That module must only declare.
 *
 * @param module - `import.meta.url`, or the module's absolute path.
 * @param definitions - The series by name, or a function that makes them from `start`'s `bindings`.
 */
export function defineSeries<D extends SelfContained<keyof D>, Bindings = undefined>(
  module: string | URL,
  definitions: (bindings: Bindings) => D,
): SeriesDeclaration<D, Bindings>;
/** Declares series that take no bindings. */
export function defineSeries<D extends SelfContained<keyof D>>(
  module: string | URL,
  definitions: D,
): SeriesDeclaration<D>;
export function defineSeries(module: unknown, definitions: unknown): object {
  const url = moduleUrl(module);
  if (typeof definitions !== "function") checkDefinitions(definitions);
  const ordinal = declaredCount(url);
  declaredByUrl.set(url, ordinal + 1);
  return Object.freeze({ [BRAND]: true, url, ordinal, definitions });
}

export function declaredCount(url: string): number {
  return declaredByUrl.get(url) ?? 0;
}

function moduleUrl(module: unknown): string {
  const text = module instanceof URL ? module.href : module;
  if (typeof text === "string" && text.startsWith("file:")) return text;
  if (typeof text === "string" && isAbsolute(text)) return pathToFileURL(text).href;
  throw new VelariumError(
    "INVALID_ARGUMENT",
    `defineSeries needs import.meta.url or an absolute path first, not ${describe(text)}. ` +
      `In CommonJS, pass __filename. In a bundle, mark "velarium" as external and keep the series module a file of its own.`,
  );
}

export function isDeclaration(value: unknown): value is Declaration {
  return isRecord(value) && BRAND in value;
}

export function checkDefinitions(definitions: unknown): NamedDefinition[] {
  if (!isRecord(definitions) || isDefinition(definitions) || Object.keys(definitions).length < 1) {
    const expected = "an object that names at least one, as in { price: rolling({ size: 100 }) }";
    throw invalidOption("The series", expected, definitions);
  }
  return Object.entries(definitions).map(([name, definition]) => {
    if (isDefinition(definition)) return { name, definition };
    if (isDeclaration(definition)) {
      const message = `start() got a module's exports; pass its export ${describe(name)} itself`;
      throw new VelariumError("INVALID_ARGUMENT", message);
    }
    const expected = "made by rolling, buckets, history, vela, actor or alert";
    throw invalidOption(`Series ${describe(name)}`, expected, definition);
  });
}

export function resolveDeclaration(declaration: Declaration, bindings: unknown): NamedDefinition[] {
  const { definitions } = declaration;
  return checkDefinitions(
    typeof definitions === "function"
      ? (definitions as (bindings: unknown) => unknown)(bindings)
      : definitions,
  );
}

export function kindsByName(definitions: readonly NamedDefinition[]): Record<string, string> {
  return Object.fromEntries(definitions.map(({ name, definition }) => [name, definition.kind]));
}

const FINGERPRINT_DEPTH = 8;

/** The same for definitions that differ in nothing but their callbacks' code. */
export function fingerprintOf(value: unknown, depth = 0): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value !== "object" || value === null || depth > FINGERPRINT_DEPTH) {
    return describe(value);
  }
  const entries: [unknown, unknown][] = value instanceof Map ? [...value] : Object.entries(value);
  const fields = entries.map(
    ([name, field]) => `${fingerprintOf(name, depth + 1)}:${fingerprintOf(field, depth + 1)}`,
  );
  return `{${fields.join(",")}}`;
}

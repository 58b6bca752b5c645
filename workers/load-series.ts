/** Gets the definitions into a worker: from the main thread's copy, or by importing their module. */
import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { describe, messageOf } from "../src/describe.js";
import { VelariumError } from "../src/errors.js";
import type { Kind } from "../src/kinds/kind.js";
import { allKinds } from "../src/kinds/registry.js";
import { isRecord } from "../src/options.js";
import { decodeBindings } from "../src/declaration/bindings.js";
import {
  type Declaration,
  declaredCount,
  fingerprintOf,
  isDeclaration,
  type NamedDefinition,
  resolveDeclaration,
} from "../src/declaration/declaration.js";
import { wireSeries } from "../src/declaration/flows.js";
import { markAsHost } from "../src/declaration/hosting.js";
import type { SeriesSource } from "../src/protocol/protocol.js";
import { decode } from "../src/values/codec.js";
import type { HostedSeries } from "./state/seat-cursor.js";

type ModuleSource = Extract<SeriesSource, { url: string }>;

export async function loadSeries(source: SeriesSource): Promise<HostedSeries[]> {
  const definitions =
    "url" in source
      ? await loadUnderKinds(source)
      : (decode(source.definitions) as NamedDefinition[]);
  return wireSeries(definitions).map((series) => {
    const { name, behavior } = series;
    try {
      behavior.check?.();
    } catch (cause) {
      const message = `Series ${describe(name)} cannot start: ${messageOf(cause)}`;
      throw new VelariumError("INVALID_STATE", message, { series: name, cause });
    }
    return series;
  });
}

function loadUnderKinds(source: ModuleSource): Promise<NamedDefinition[]> {
  type Load = () => Promise<NamedDefinition[]>;
  const surround =
    (load: Load, kind: Kind): Load =>
    () =>
      kind.aroundModule?.(load) ?? load();
  return allKinds().reduce(surround, () => loadModule(source))();
}

async function loadModule(source: ModuleSource): Promise<NamedDefinition[]> {
  const hosting = markAsHost();
  // A `start` that the module did not await would otherwise end the thread before it can say why.
  const onRejection = (reason: unknown): void => {
    if (!hosting.startError) throw reason;
  };
  process.on("unhandledRejection", onRejection);
  try {
    const exports = await importModule(source.url);
    await new Promise(setImmediate);
    if (hosting.startError) throw hosting.startError;
    process.off("unhandledRejection", onRejection);
    return findDeclared(exports, source);
  } catch (cause) {
    const message = `A worker cannot load the series module ${source.url}: ${messageOf(cause)}`;
    throw hosting.startError ?? new VelariumError("MODULE_LOAD_FAILED", message, { cause });
  }
}

async function importModule(url: string): Promise<unknown> {
  const path = fileURLToPath(url);
  if (!existsSync(path)) {
    throw new Error(
      'there is no such file. It must be deployed beside a bundle; with Next.js, name it as defineSeries(join(process.cwd(), "lib/series.ts"), ...), and the build copies it',
    );
  }
  if (!/\.[cm]?tsx?$/.test(path)) {
    try {
      return await import(url);
    } catch (error) {
      if (!isRecord(error) || error.code !== "ERR_UNKNOWN_FILE_EXTENSION") throw error;
    }
  }
  // The loader that lets the main thread import TypeScript does not reach a worker.
  const { createJiti } = await import("jiti");
  const jiti = createJiti(url, {
    interopDefault: false,
    tsconfigPaths: true,
    // The module must get this thread's copy of the package, not one that jiti compiles anew.
    virtualModules: {
      velarium: await import("../src/index.js"),
      "velarium/structures": await import("../src/structures/index.js"),
    },
  });
  return jiti.import(path);
}

/** CommonJS puts its exports one level down, under `default`. */
function declarationsIn(exports: unknown, depth = 0): Declaration[] {
  if (isDeclaration(exports)) return [exports];
  if (!isRecord(exports) || depth === 2) return [];
  return Object.values(exports).flatMap((value) => declarationsIn(value, depth + 1));
}

function findDeclared(exports: unknown, source: ModuleSource): NamedDefinition[] {
  const candidates = [...new Set(declarationsIn(exports))];
  if (candidates.length === 0) throw new Error("it does not export what defineSeries returned");
  // A test runner may have evaluated the module several times on the main thread.
  const isLikely = ({ url, ordinal }: Declaration): number =>
    Number(url === source.url && ordinal === source.ordinal % declaredCount(url));
  const bindings = decodeBindings(source.bindings);
  for (const candidate of candidates.sort((a, b) => isLikely(b) - isLikely(a))) {
    try {
      const definitions = resolveDeclaration(candidate, bindings);
      if (fingerprintOf(definitions) === source.fingerprint) return definitions;
    } catch (error) {
      // The function of another declaration may well fail on these bindings.
      if (isLikely(candidate)) throw error;
    }
  }
  throw new Error(
    "it exports no declaration with the series and options that start() was given. Export it, and pass values that can differ between threads as bindings",
  );
}

/** What the nodes and handles of a namespace must agree on, and where a key belongs. */
import { createHash } from "node:crypto";
import { describe } from "../describe.js";
import { VelariumError } from "../errors.js";
import type { NamedDefinition } from "../declaration/declaration.js";
import { canonicalText, outlineOf } from "../kinds/outline.js";
import type { Definition } from "../kinds/types.js";
import { hashOf } from "../runtime/clients/routing.js";
import { releasedDigestOf } from "./released-digest.js";

/** Covers the keys, the scripts' fields, batches, replies and checkpoints. */
export const FORMAT = 1;
export const DEFAULT_PARTITIONS = 16;

export interface Catalog {
  format: number;
  partitions: number;
  /** Names with the digests of their definitions, by name. Batches number the series so. */
  series: [name: string, digest: string][];
}

export function digestOf(content: string | Uint8Array): string {
  return createHash("sha256").update(content).digest("base64url").slice(0, 16);
}

/** Wherever it can be, that of release 0.1, whose nodes and handles can then share the namespace. */
function catalogDigestOf(definition: Definition): string {
  const { options, members } = outlineOf(definition);
  return (
    releasedDigestOf(definition) ?? digestOf(canonicalText([definition.kind, options, members]))
  );
}

export function catalogOf(definitions: readonly NamedDefinition[], partitions: number): Catalog {
  const series = definitions
    .map(({ name, definition }): [string, string] => [name, catalogDigestOf(definition)])
    .sort(([a], [b]) => (a < b ? -1 : 1));
  return { format: FORMAT, partitions, series };
}

export function partitionOf({ partitions }: Catalog, series: string, key: string): number {
  return hashOf(series, key) % partitions;
}

/** Whether any actor changes with nothing but time. */
export function followsTime(
  series: readonly (Pick<NamedDefinition, "definition"> & {
    behavior: { hasDeadlines: boolean };
  })[],
): boolean {
  return series.some(
    ({ behavior, definition }) =>
      behavior.hasDeadlines || definition.policy.idleTimeoutMs < Infinity,
  );
}

export function mismatch(namespace: string, problem: string): VelariumError {
  const message = `Namespace ${describe(namespace)} ${problem}`;
  return new VelariumError("NAMESPACE_MISMATCH", message);
}

/** The catalog that Redis holds as `text`, if it is for these definitions. */
export function checkCatalog(
  namespace: string,
  text: string,
  definitions: readonly NamedDefinition[],
): Catalog {
  const stored = parse(text);
  if (stored?.format !== FORMAT) {
    const message = `Namespace ${describe(namespace)} is stored in format ${describe(stored?.format)}, and this release reads format ${FORMAT}`;
    throw new VelariumError("VERSION_MISMATCH", message);
  }
  const theirs = new Map(stored.series);
  const ours = new Map(catalogOf(definitions, stored.partitions).series);
  const differences = [...new Set([...ours.keys(), ...theirs.keys()])]
    .filter((name) => ours.get(name) !== theirs.get(name))
    .map((name) => {
      if (!theirs.has(name)) return `it has no series ${describe(name)}`;
      return `its series ${describe(name)} ${ours.has(name) ? "has other options" : "is missing here"}`;
    });
  if (differences.length === 0) return stored;
  const problem = `has other definitions: ${differences.join("; ")}. Changed definitions need a new namespace.`;
  throw mismatch(namespace, problem);
}

function parse(text: string): Catalog | null {
  try {
    return JSON.parse(text) as Catalog | null;
  } catch {
    return null;
  }
}

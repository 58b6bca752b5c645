/** What the nodes and handles of a namespace must agree on, and where a key belongs. */
import { createHash } from "node:crypto";
import { describe } from "../describe.js";
import { VelariumError } from "../errors.js";
import type { NamedDefinition, WiredSeries } from "../declaration/flows.js";
import { canonicalText, outlineOf } from "../kinds/outline.js";
import type { Definition } from "../kinds/types.js";
import { hashOf } from "../runtime/clients/routing.js";
import { releasedDigestOf } from "./released-digest.js";

/** Covers the keys, the scripts' fields, batches, replies and checkpoints. */
export const FORMAT = 1;
/** Of a batch or a checkpoint that goes beyond the catalog's definitions. Release 0.1 refuses it. */
export const EVOLVED_FORMAT = 2;
export const DEFAULT_PARTITIONS = 16;

/** What the first node or handle declared. It never changes. */
export interface Catalog {
  format: number;
  partitions: number;
  /** Names with the digests of their definitions, by name. Batches number the series so. */
  series: [name: string, digest: string][];
}

/** What is fixed about a series by the first node or handle that declares it. */
export interface Identity {
  kind: string;
  /** The series whose name places its keys in partitions. */
  root: string;
  /** For a series of the catalog, those of a batch that names it by its number. */
  members: readonly string[];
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

export function identityOf({ root, definition }: WiredSeries): Identity {
  return { kind: definition.kind, root, members: outlineOf(definition).members };
}

/** Whether a node of release 0.1 that joined the namespace would have these very definitions. */
export function matchesCatalog(catalog: Catalog, definitions: readonly NamedDefinition[]): boolean {
  return JSON.stringify(catalogOf(definitions, catalog.partitions)) === JSON.stringify(catalog);
}

/** The same for two nodes if their definitions mean the same. */
export function revisionDigestOf(definitions: readonly NamedDefinition[]): string {
  const texts = definitions.map(({ name, definition }) =>
    canonicalText([name, definition.kind, outlineOf(definition).options]),
  );
  return digestOf(texts.sort().join());
}

export function partitionOf({ partitions }: Catalog, root: string, key: string): number {
  return hashOf(root, key) % partitions;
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

export function checkFormat(what: string, format: unknown): void {
  if (format === FORMAT || format === EVOLVED_FORMAT) return;
  const message = `${what} is in format ${describe(format)}, and this release reads up to format ${EVOLVED_FORMAT}`;
  throw new VelariumError("VERSION_MISMATCH", message);
}

export function parseCatalog(namespace: string, text: string): Catalog {
  const stored = parse(text);
  if (stored?.format === FORMAT) return stored;
  const message = `Namespace ${describe(namespace)} is stored in format ${describe(stored?.format)}, and this release reads format ${FORMAT}`;
  throw new VelariumError("VERSION_MISMATCH", message);
}

/** Throws for a definition that cannot follow what the namespace has under its name. */
export function checkIdentities(
  namespace: string,
  catalog: Catalog,
  identities: ReadonlyMap<string, Identity>,
  definitions: readonly WiredSeries[],
): void {
  const digests = new Map(catalog.series);
  const differences = definitions.flatMap((named) => {
    const [theirs, ours] = [identities.get(named.name), identityOf(named)];
    const series = `Its series ${describe(named.name)}`;
    if (!theirs) {
      const digest = digests.get(named.name);
      if (digest === undefined || digest === catalogDigestOf(named.definition)) return [];
      return `${series} was stored with other options by release 0.1, which did not record its kind. Serve or connect once with the options as they were; after that they can change.`;
    }
    if (theirs.kind !== ours.kind) {
      return `${series} is ${theirs.kind}() and is declared as ${ours.kind}(). Give the new series another name.`;
    }
    if (theirs.root === ours.root) return [];
    return `${series} has its keys where ${describe(theirs.root)} has them, and this declaration would move them to ${describe(ours.root)}. Give the new series another name.`;
  });
  if (differences.length === 0) return;
  throw mismatch(namespace, `has other definitions. ${differences.join(" ")}`);
}

function parse(text: string): Catalog | null {
  try {
    return JSON.parse(text) as Catalog | null;
  } catch {
    return null;
  }
}

/**
 * A *survey* asks one worker, or one partition, about the actors of a series. `select` and
 * `summarize` merge the findings of all. A survey leaves nothing behind, so after a crash or a
 * take-over it is simply made again. Nodes and handles of different releases exchange these.
 */
import { VelariumError } from "../errors.js";
import { packParts, unpackParts } from "../memory/parts.js";
import { type CodecOptions, decode, encode, LEFT_BEHIND } from "../values/codec.js";
import type { Brackets, SavedTally } from "./ranks.js";
import type { Comparable } from "./types.js";

/** No answer has more. */
export const MAX_ROWS = 100_000;

/** The name of a label, or this. */
export const KEY_FIELD = "key";

export type Path = readonly (string | number)[];

export type Filter =
  | { readonly field: string; readonly among: readonly string[] }
  | { readonly field: string; readonly source: string; readonly flags: string };

export type Condition =
  | { readonly path: Path; readonly equals: Comparable | null }
  | { readonly path: Path; readonly min?: Comparable; readonly max?: Comparable };

export interface Selection {
  readonly type: "select";
  readonly where: readonly Filter[];
  readonly having: readonly Condition[];
  readonly orderBy: Path | undefined;
  readonly descending: boolean;
  readonly limit: number;
  /** If it finds more rows than this, it only counts them, and stops past `MAX_ROWS`. */
  readonly maxRows: number;
}

export interface Grouping {
  readonly type: "summarize";
  readonly where: readonly Filter[];
  readonly groupBy: readonly string[];
  /** Whether quantiles are wanted. */
  readonly ranks: boolean;
  /** After the first round: the groups that are still open, by id, and where to look in each. */
  readonly brackets: Map<string, Brackets> | undefined;
}

export type Survey = Selection | Grouping;

export type SelectedRecord = [key: string, view: unknown];
export type GroupRecord = [id: string, keys: number, pool: unknown, tally: SavedTally | undefined];

export interface Findings {
  readonly count: number;
  /** The records, which the asker decodes at its own pace. Undefined if they were only counted. */
  readonly packs: Uint8Array[] | undefined;
}

const PACK_BYTES = 128 * 1024;
const UNLIMITED: CodecOptions = { maxBytes: Infinity, maxDepth: Infinity, ...LEFT_BEHIND };

export function* packRecords<Item>(
  items: Iterable<Item>,
  recordOf: (item: Item) => SelectedRecord | GroupRecord,
): Generator<void, Findings> {
  const packs: Uint8Array[] = [];
  let parts: Uint8Array[] = [];
  let bytes = 0;
  let count = 0;
  for (const item of items) {
    const part = encode(recordOf(item), UNLIMITED);
    parts.push(part);
    count++;
    if ((bytes += part.length) >= PACK_BYTES) {
      packs.push(packParts(parts));
      [parts, bytes] = [[], 0];
    }
    yield;
  }
  if (parts.length > 0) packs.push(packParts(parts));
  return { count, packs };
}

export function* recordsOf<Found>(all: readonly Findings[]): Generator<Found, void> {
  for (const { packs = [] } of all) {
    for (const pack of packs)
      for (const part of unpackParts(pack)) yield decode(part, UNLIMITED) as Found;
  }
}

/** Values of labels as one text, which `JSON.parse` takes apart again. */
export function groupIdOf(values: readonly string[]): string {
  return JSON.stringify(values);
}

export function tooManyRows(series: string, advice: string): VelariumError {
  const message = `${series}: the answer would have more than ${MAX_ROWS} rows. ${advice}`;
  return new VelariumError("TOO_MANY_ROWS", message, { series });
}

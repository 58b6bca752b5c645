/**
 * A partition's actors at one position of its log.
 *
 *   checkpoint   parts: directory, the image of each actor, the bytes of each waiting batch
 *   directory    in the codec: [format, [series, key, time of the last write] for each actor,
 *                [handle, calls] for each waiting batch]
 *
 * Only a checkpoint of `EVOLVED_FORMAT` has waiting batches.
 */
import { packParts, unpackParts } from "../../memory/parts.js";
import type { ActorImage } from "../../protocol/protocol.js";
import { decode, encode } from "../../values/codec.js";
import { checkFormat, EVOLVED_FORMAT, FORMAT } from "../catalog.js";

export interface SavedActor extends ActorImage {
  writtenAt: number;
}

/** The records of one batch that could not be applied yet. */
export interface WaitingBatch {
  readonly bytes: Buffer;
  /** Who awaits its calls, unless they are answered already, and that handle's numbers for them. */
  readonly handle: string | undefined;
  readonly calls: readonly number[];
}

export interface Checkpoint {
  readonly actors: readonly SavedActor[];
  readonly waiting: readonly WaitingBatch[];
}

type Directory = [unknown, [string, string, number][], [string | undefined, number[]][]?];

/** `isEvolved` keeps out nodes of release 0.1, which know only the catalog's definitions. */
export function packCheckpoint({ actors, waiting }: Checkpoint, isEvolved: boolean): Uint8Array {
  const format = isEvolved || waiting.length > 0 ? EVOLVED_FORMAT : FORMAT;
  const rows = actors.map(({ series, key, writtenAt }) => [series, key, writtenAt]);
  const callers = waiting.map(({ handle, calls }) => [handle, calls]);
  return packParts([
    encode([format, rows, callers], { maxBytes: Infinity }),
    ...actors.map(({ image }) => image),
    ...waiting.map(({ bytes }) => bytes),
  ]);
}

export function unpackCheckpoint(bytes: Uint8Array): Checkpoint {
  const [directory, ...parts] = unpackParts(bytes);
  const [format, rows, callers = []] = decode(directory) as Directory;
  checkFormat("A checkpoint", format);
  return {
    actors: rows.map(([series, key, writtenAt], at) => ({
      series,
      key,
      writtenAt,
      image: parts[at],
    })),
    waiting: callers.map(([handle, calls], at) => ({
      bytes: Buffer.from(parts[rows.length + at]),
      handle,
      calls,
    })),
  };
}

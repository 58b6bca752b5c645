/**
 * A partition's actors at one position of its log.
 *
 *   checkpoint   parts: directory, then the image of each actor
 *   directory    in the codec: [format, [series, key, time of the last write] for each actor]
 */
import { describe } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import { packParts, unpackParts } from "../../memory/parts.js";
import type { ActorImage } from "../../protocol/protocol.js";
import { decode, encode } from "../../values/codec.js";
import { FORMAT } from "../catalog.js";

export interface SavedActor extends ActorImage {
  writtenAt: number;
}

export function packCheckpoint(actors: readonly SavedActor[]): Uint8Array {
  const rows = actors.map(({ series, key, writtenAt }) => [series, key, writtenAt]);
  const directory = encode([FORMAT, rows], { maxBytes: Infinity });
  return packParts([directory, ...actors.map(({ image }) => image)]);
}

export function unpackCheckpoint(bytes: Uint8Array): SavedActor[] {
  const [directory, ...images] = unpackParts(bytes);
  const [format, rows] = decode(directory) as [unknown, [string, string, number][]];
  if (format !== FORMAT) {
    const message = `A checkpoint is in format ${describe(format)}, and this release reads format ${FORMAT}`;
    throw new VelariumError("VERSION_MISMATCH", message);
  }
  return rows.map(([series, key, writtenAt], at) => ({
    series,
    key,
    writtenAt,
    image: images[at],
  }));
}

/**
 * The row that holds one actor, as packed parts:
 *
 *   place   doubles: the series, and the last log row that the checkpoint includes
 *   key     UTF-16
 *   and for each part of the image:
 *     blocks   doubles: `skip`, then the id and the checksum of each block
 *     rest     the bytes after the last block
 */
import { bytesOf, doublesOf, packParts, unpackParts } from "../memory/parts.js";
import type { Block, StoredPart } from "./rope.js";

export interface Checkpoint {
  series: number;
  through: number;
  key: Uint8Array;
  parts: StoredPart[];
}

export function packCheckpoint({ series, through, key, parts }: Checkpoint): Uint8Array {
  const packed = [bytesOf(Float64Array.of(series, through)), key];
  for (const { skip, blocks, rest } of parts) {
    const numbers = [skip, ...blocks.flatMap(({ id, checksum }) => [id, checksum])];
    packed.push(bytesOf(new Float64Array(numbers)), rest);
  }
  return packParts(packed);
}

export function unpackCheckpoint(body: Uint8Array): Checkpoint {
  const packed = unpackParts(body);
  const [series, through] = doublesOf(packed[0]);
  const parts: StoredPart[] = [];
  for (let index = 2; index < packed.length; index += 2) {
    const numbers = doublesOf(packed[index]);
    const blocks: Block[] = [];
    for (let at = 1; at < numbers.length; at += 2) {
      blocks.push({ id: numbers[at], checksum: numbers[at + 1] });
    }
    parts.push({ skip: numbers[0], blocks, rest: packed[index + 1] });
  }
  return { series, through, key: packed[1], parts };
}

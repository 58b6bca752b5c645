/**
 * A seat's checkpoint in the shared heap. It lasts only as long as the runtime.
 *
 *   checkpoint   parts: head, and for an occupied seat: key, then the parts of its image
 *   head         doubles: position, group, block, part, offset, length
 *
 * If one part of the image lies in the seat's own block, it is left empty here and the head says
 * where it is. Otherwise `block` is 0.
 */
import type { HeapPages } from "../../src/memory/heap-pages.js";
import type { Heap } from "../../src/memory/heap.js";
import {
  bytesOf,
  bytesOfText,
  doublesOf,
  NO_BYTES,
  packedLength,
  packParts,
  textOf,
  unpackParts,
} from "../../src/memory/parts.js";
import type { Seat } from "./seat.js";

const head = new Float64Array(6);
const headBytes = bytesOf(head);

/** Writes a checkpoint that is not yet committed, and gives its address and the block it needs. */
export function writeCheckpoint(
  seat: Seat,
  position: number,
  heap: Heap,
): { address: number; block: number } {
  const image = seat.actor ? seat.image() : [];
  const own = seat.block === 0 ? undefined : heap.pages.view(seat.block);
  const part = image.findIndex(({ buffer }) => buffer === own?.buffer);
  const block = part < 0 ? 0 : seat.block;
  head[0] = position;
  head[1] = seat.group;
  head[2] = block;
  if (own && part >= 0) {
    head[3] = part;
    head[4] = image[part].byteOffset - own.byteOffset;
    head[5] = image[part].length;
    image[part] = NO_BYTES;
  }
  const parts = seat.actor ? [headBytes, bytesOfText(seat.key), ...image] : [headBytes];
  const address = heap.allocate(packedLength(parts));
  packParts(parts, heap.pages.view(address));
  return { address, block };
}

export function pinnedBlockOf(address: number, pages: HeapPages): number {
  return doublesOf(unpackParts(pages.view(address))[0])[2] | 0;
}

export function readCheckpoint(seat: Seat, address: number, pages: HeapPages): void {
  const [stored, ...rest] = unpackParts(pages.view(address));
  const [position, group, block, part, offset, length] = doublesOf(stored);
  seat.checkpointedAt = position;
  seat.group = group | 0;
  if (rest.length === 0) return;
  const [key, ...image] = rest;
  if (block !== 0) image[part] = pages.view(block).subarray(offset, offset + length);
  seat.key = textOf(key);
  seat.restoreImage(image);
}

/** One part of an image as a list of pieces, so that a splice copies nothing and reads no block. */
import Denque from "denque";
import type { Splice } from "../kinds/kind.js";

export const BLOCK_BYTES = 64 * 1024;

/** A row of exactly `BLOCK_BYTES` that never changes. */
export interface Block {
  id: number;
  checksum: number;
}

export interface Blocks {
  read(block: Block): Uint8Array;
  write(bytes: Uint8Array): Block;
}

/** A part as a checkpoint holds it: its blocks without their first `skip` bytes, then `rest`. */
export interface StoredPart {
  skip: number;
  blocks: Block[];
  rest: Uint8Array;
}

interface Piece {
  source: Block | Uint8Array;
  from: number;
  to: number;
}

export class Rope {
  length = 0;
  /** Blocks come first. */
  private readonly pieces = new Denque<Piece>();

  constructor(stored?: StoredPart) {
    if (!stored) return;
    for (const block of stored.blocks) this.push(block, BLOCK_BYTES);
    this.push(stored.rest, stored.rest.length);
    this.dropFront(stored.skip);
  }

  splice({ drop, keep, append }: Splice): void {
    if (keep > 0) {
      if (drop + keep > this.length) throw new RangeError("a change keeps more than was stored");
      this.dropFront(drop);
    }
    while (this.length > keep) {
      const last = this.pieces.peekBack() as Piece;
      const cut = Math.min(this.length - keep, last.to - last.from);
      last.to -= cut;
      this.length -= cut;
      if (last.to === last.from) this.pieces.pop();
    }
    this.push(append, append.length);
  }

  bytes(blocks: Blocks): Uint8Array {
    return join(this.pieces.toArray(), blocks);
  }

  /** Keeps the blocks that are intact to their end, and writes new ones for what follows them. */
  store(blocks: Blocks): StoredPart {
    const pieces = this.pieces.toArray();
    const intact = pieces.filter(({ source, to }) => "id" in source && to === BLOCK_BYTES);
    const kept = intact.map(({ source }) => source as Block);
    let rest = join(pieces.slice(intact.length), blocks);
    for (; rest.length >= BLOCK_BYTES; rest = rest.subarray(BLOCK_BYTES)) {
      kept.push(blocks.write(rest.subarray(0, BLOCK_BYTES)));
    }
    return { skip: intact.at(0)?.from ?? 0, blocks: kept, rest };
  }

  private push(source: Piece["source"], length: number): void {
    if (length > 0) this.pieces.push({ source, from: 0, to: length });
    this.length += length;
  }

  private dropFront(bytes: number): void {
    for (const length = this.length - bytes; this.length > length;) {
      const first = this.pieces.peekFront() as Piece;
      const cut = Math.min(this.length - length, first.to - first.from);
      first.from += cut;
      this.length -= cut;
      if (first.from === first.to) this.pieces.shift();
    }
  }
}

function join(pieces: readonly Piece[], blocks: Blocks): Uint8Array {
  const views = pieces.map(({ source, from, to }) =>
    ("id" in source ? blocks.read(source) : source).subarray(from, to),
  );
  return views.length === 1 ? views[0] : Buffer.concat(views);
}

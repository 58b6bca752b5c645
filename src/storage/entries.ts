/**
 * The entries of a frame, and so of a log row. Each tells what became of one actor, as packed parts:
 *
 *   numbers   u32s: the series, then `drop` and `keep` for each part of the image
 *   key       UTF-16
 *   appends   one for each part of the image; none at all if the actor was removed
 *
 * Entries follow one another with no gap. A worker gives the series by its index in the runtime,
 * and the storage thread overwrites that with its index in the catalog.
 */
import type { Splice } from "../kinds/kind.js";
import { packedLength, packParts, unpackParts } from "../memory/parts.js";

/** An entry before it is packed. */
export type EntryParts = Uint8Array[];

export function entryParts(series: number, key: Uint8Array, splices: Splice[]): EntryParts {
  const numbers = new Uint32Array(1 + 2 * splices.length);
  const parts = [new Uint8Array(numbers.buffer), key];
  numbers[0] = series;
  splices.forEach(({ drop, keep, append }, index) => {
    numbers[1 + 2 * index] = drop;
    numbers[2 + 2 * index] = keep;
    parts.push(append);
  });
  return parts;
}

/** Copies the entries, `length` bytes in all, into a buffer of their own. */
export function packEntries(entries: readonly EntryParts[], length: number): Uint8Array {
  const packed = new Uint8Array(length);
  let at = 0;
  for (const parts of entries) {
    packParts(parts, packed.subarray(at));
    at += packedLength(parts);
  }
  return packed;
}

/** A view of one entry. */
export class Entry {
  readonly bytes: Uint8Array;
  readonly key: Uint8Array;
  private readonly numbers: Uint32Array;
  private readonly appends: Uint8Array[];

  /** `from` is aligned, and begins with the entry. */
  constructor(from: Uint8Array) {
    const parts = unpackParts(from);
    const [numbers, key] = parts;
    this.bytes = from.subarray(0, packedLength(parts));
    this.numbers = new Uint32Array(numbers.buffer, numbers.byteOffset, numbers.length / 4);
    this.key = key;
    this.appends = parts.slice(2);
  }

  get series(): number {
    return this.numbers[0];
  }

  set series(series: number) {
    this.numbers[0] = series;
  }

  get removes(): boolean {
    return this.appends.length === 0;
  }

  /** How much of the earlier image it needs. */
  get keptBytes(): number {
    return this.appends.reduce((sum, _, index) => sum + this.numbers[2 + 2 * index], 0);
  }

  /** The size of the image that it leaves. */
  get imageBytes(): number {
    return this.appends.reduce((sum, append) => sum + append.length, this.keptBytes);
  }

  splices(): Splice[] {
    const { numbers } = this;
    return this.appends.map((append, index) => ({
      drop: numbers[1 + 2 * index],
      keep: numbers[2 + 2 * index],
      append,
    }));
  }
}

export function entriesOf(packed: Uint8Array): Entry[] {
  const aligned = packed.byteOffset % 4 === 0 ? packed : new Uint8Array(packed);
  const entries: Entry[] = [];
  for (let at = 0; at < aligned.length;) {
    const entry = new Entry(aligned.subarray(at));
    entries.push(entry);
    at += entry.bytes.length;
  }
  return entries;
}

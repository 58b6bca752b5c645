/** An `ImageWriter` for where speed does not matter: it gives the parts as objects. */
import { bytesOf } from "../memory/parts.js";
import type { ImageWriter } from "./kind.js";

/** Turns one part of an earlier image into the present one: `old[drop, drop + keep) + append`. */
export interface Splice {
  readonly drop: number;
  readonly keep: number;
  readonly append: Uint8Array;
}

const NOTHING_KEPT = { drop: 0, keep: 0 };

class SpliceList implements ImageWriter {
  readonly splices: Splice[] = [];
  private kept = NOTHING_KEPT;

  keep(drop: number, keep: number): void {
    this.kept = { drop, keep };
  }

  bytes(append: Uint8Array): void {
    this.splices.push({ drop: this.kept.drop, keep: this.kept.keep, append });
    this.kept = NOTHING_KEPT;
  }

  doubles(doubles: Float64Array, from: number, to: number): void {
    this.bytes(bytesOf(doubles.subarray(from, to)));
  }

  numbers(numbers: Float64Array, count: number): void {
    this.bytes(bytesOf(numbers.slice(0, count)));
  }
}

/** What `write` writes. The bytes may be views of live state. */
export function splicesOf(write: (out: ImageWriter) => void): Splice[] {
  const list = new SpliceList();
  write(list);
  return list.splices;
}

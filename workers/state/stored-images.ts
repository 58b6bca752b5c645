/** The images that storage sends a worker while it loads, in the order of their Restore records. */
import type { MessagePort } from "node:worker_threads";
import type { ImageWriter } from "../../src/kinds/kind.js";
import { unpackParts } from "../../src/memory/parts.js";
import { ImageField } from "../../src/storage/protocol.js";
import { takeFromPort } from "../../src/protocol/ports.js";

const NO_DOUBLES = new Float64Array(0);

/** As an `ImageWriter`, it tells whether it is given the very image that it stands on. */
export class StoredImages implements ImageWriter {
  parts: Uint8Array[] = [];
  base = 0;
  stamp = NaN;
  length = 0;
  private readonly waiting: Float64Array[] = [];
  private batch: Float64Array = NO_DOUBLES;
  private at = 0;
  /** How many parts have been given, or -1 once one has differed. */
  private matched = 0;

  constructor(private readonly port: MessagePort) {}

  get matches(): boolean {
    return this.matched === this.parts.length;
  }

  add(batch: Float64Array): void {
    this.waiting.push(batch);
  }

  next(): void {
    if (this.at === this.batch.length) {
      const batch = this.waiting.shift() ?? takeFromPort(this.port)?.message;
      if (!batch) throw new Error("Its image went to a worker that has died");
      this.batch = batch as Float64Array;
      this.at = 0;
    }
    const { batch, at } = this;
    this.at += batch[at + ImageField.WORDS];
    this.base = batch[at + ImageField.BASE];
    this.stamp = batch[at + ImageField.STAMP];
    this.length = 8 * (this.at - at - ImageField.PARTS);
    this.parts = unpackParts(new Uint8Array(batch.buffer, 8 * this.at - this.length, this.length));
    this.matched = 0;
  }

  keep(): void {
    // It is given whole images.
  }

  bytes(bytes: Uint8Array): void {
    const part = this.nextPart(bytes.length);
    if (part && bytes.length > 0 && Buffer.compare(part, bytes) !== 0) this.matched = -1;
  }

  doubles(doubles: Float64Array, from: number, to: number): void {
    const part = this.nextPart(8 * (to - from));
    if (!part) return;
    const { batch } = this;
    for (let index = from, at = part.byteOffset / 8; index < to; index++, at++) {
      if (!Object.is(doubles[index], batch[at])) this.matched = -1;
    }
  }

  numbers(numbers: Float64Array, count: number): void {
    this.doubles(numbers, 0, count);
  }

  private nextPart(length: number): Uint8Array | undefined {
    const part = this.matched < 0 ? undefined : this.parts.at(this.matched);
    const fits = part?.length === length;
    this.matched = fits ? this.matched + 1 : -1;
    return fits ? part : undefined;
  }
}

/**
 * Rows of numbers that can be read again in either direction. All but the last block lie in a
 * temporary file, so memory does not grow with the length of the input.
 */
import { mkdtemp, open, rm, type FileHandle } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";

const BLOCK_NUMBERS = 128 * 1024;

export class Spool {
  readonly #block: Float64Array;
  #filled = 0;
  #storedBlocks = 0;
  #folder: string | undefined;
  #file: FileHandle | undefined;

  constructor(readonly width: number) {
    this.#block = new Float64Array(Math.ceil(BLOCK_NUMBERS / width) * width);
  }

  get rowCount(): number {
    return (this.#storedBlocks * this.#block.length + this.#filled) / this.width;
  }

  /** Returns false when the caller must await `spill` before it adds more. */
  add(row: readonly number[]): boolean {
    this.#block.set(row, this.#filled);
    this.#filled += this.width;
    return this.#filled < this.#block.length;
  }

  async spill(): Promise<void> {
    this.#folder ??= await mkdtemp(join(tmpdir(), "velarium-replay-"));
    this.#file ??= await open(join(this.#folder, "rows"), "a+");
    await this.#file.appendFile(new Uint8Array(this.#block.buffer));
    this.#storedBlocks++;
    this.#filled = 0;
  }

  /** Each item is a batch of rows, valid until the next. */
  async *batches(backwards: boolean): AsyncGenerator<Float64Array[]> {
    const stored = new Float64Array(this.#block.length);
    for (let step = 0; step <= this.#storedBlocks; step++) {
      const index = backwards ? this.#storedBlocks - step : step;
      const isStored = index < this.#storedBlocks;
      if (isStored) await this.#file?.read(stored, 0, stored.byteLength, index * stored.byteLength);
      const block = isStored ? stored : this.#block.subarray(0, this.#filled);
      const rows = Array.from({ length: block.length / this.width }, (_, i) =>
        block.subarray(i * this.width, (i + 1) * this.width),
      );
      yield backwards ? rows.reverse() : rows;
    }
  }

  async close(): Promise<void> {
    await this.#file?.close();
    if (this.#folder !== undefined) await rm(this.#folder, { recursive: true });
  }
}

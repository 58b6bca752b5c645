/** Reads the primitives of format.ts. Every read is bounds-checked and copies what it returns. */
import { Buffer } from "node:buffer";
import { Charset, CHARSET_SLOTS } from "./format.js";

const floatBytes = new Uint8Array(8);
const floatView = new DataView(floatBytes.buffer);

/** Keys repeat from value to value, and a string that V8 has seen as a key is much faster as one. */
const recentTexts = new Array<string>(1024).fill("");

const CHARSETS: Partial<Record<number, BufferEncoding>> = {
  [Charset.Utf8]: "utf8",
  [Charset.Utf16]: "utf16le",
};

export class ByteReader {
  readonly #bytes: Uint8Array;
  #position = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  get remaining(): number {
    return this.#bytes.length - this.#position;
  }

  byte(): number {
    return this.#bytes[this.#take(1)];
  }

  uint(): number {
    let value = 0;
    for (let scale = 1; scale <= Number.MAX_SAFE_INTEGER; scale *= 0x80) {
      const byte = this.byte();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new Error("a number does not end");
  }

  float(): number {
    const at = this.#take(8);
    for (let i = 0; i < 8; i++) floatBytes[i] = this.#bytes[at + i];
    return floatView.getFloat64(0, true);
  }

  blob(): ArrayBuffer {
    const size = this.uint();
    const at = this.#take(size);
    return new Uint8Array(this.#bytes.subarray(at, at + size)).buffer;
  }

  text(): string {
    const header = this.uint();
    const charset = header % CHARSET_SLOTS;
    const size = (header - charset) / CHARSET_SLOTS;
    const at = this.#take(size);
    if (charset === Charset.Latin1) return this.#latin1(at, size);
    const encoding = CHARSETS[charset];
    if (encoding === undefined) throw new Error("a text has an unknown character set");
    return Buffer.from(this.#bytes.buffer, this.#bytes.byteOffset + at, size).toString(encoding);
  }

  #latin1(at: number, size: number): string {
    const bytes = this.#bytes;
    let hash = size;
    for (let i = 0; i < size; i++) hash = (Math.imul(hash, 31) + bytes[at + i]) | 0;
    const slot = hash & (recentTexts.length - 1);
    const recent = recentTexts[slot];
    let same = recent.length === size;
    for (let i = 0; same && i < size; i++) same = recent.charCodeAt(i) === bytes[at + i];
    if (same) return recent;
    let text = "";
    for (let i = 0; i < size; i++) text += String.fromCharCode(bytes[at + i]);
    return (recentTexts[slot] = text);
  }

  #take(count: number): number {
    if (count > this.remaining) throw new Error("it ends too early");
    const at = this.#position;
    this.#position = at + count;
    return at;
  }
}

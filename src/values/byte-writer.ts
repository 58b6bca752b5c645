/** Appends the primitives of format.ts to a reused buffer that grows up to a limit. */
import { Buffer, constants } from "node:buffer";
import { Charset, CHARSET_SLOTS, SHORT_TEXT } from "./format.js";
import { EncodingFault } from "./encoding-fault.js";

const INITIAL_BYTES = 4096;
/** A buffer that one large value grew beyond this is not kept for the next. */
const RETAINED_BYTES = 2 * 1024 * 1024;
const LONE_SURROGATE = /\p{Surrogate}/u;

export class ByteWriter {
  #memory = new ArrayBuffer(INITIAL_BYTES);
  #bytes = Buffer.from(this.#memory);
  #view = new DataView(this.#memory);
  #length = 0;
  #maxBytes = 0;
  /** The lesser of the capacity and the limit, so that one comparison guards both. */
  #end = 0;

  begin(maxBytes: number): void {
    this.#length = 0;
    this.#maxBytes = Math.min(maxBytes, constants.MAX_LENGTH);
    this.#end = Math.min(this.#maxBytes, this.#bytes.length);
  }

  /** What was written, valid until the next `begin`. */
  finish(): Uint8Array {
    const written = new Uint8Array(this.#memory, 0, this.#length);
    if (this.#bytes.length > RETAINED_BYTES) this.#adopt(new ArrayBuffer(INITIAL_BYTES));
    return written;
  }

  /** Refuses at once what is known to need `count` more bytes than the limit leaves. */
  expect(count: number): void {
    if (this.#length + count <= this.#maxBytes) return;
    throw new EncodingFault(
      "VALUE_TOO_LARGE",
      `the whole value is larger than the limit of ${this.#maxBytes} bytes`,
    );
  }

  byte(value: number): void {
    const at = this.#claim(1);
    this.#bytes[at] = value;
  }

  uint(value: number): void {
    let rest = value;
    for (; rest > 0x7f; rest = Math.floor(rest / 0x80)) this.byte((rest & 0x7f) | 0x80);
    this.byte(rest);
  }

  float(value: number): void {
    const at = this.#claim(8);
    this.#view.setFloat64(at, value, true);
  }

  blob(bytes: Uint8Array): void {
    this.uint(bytes.length);
    const at = this.#claim(bytes.length);
    this.#bytes.set(bytes, at);
  }

  text(value: string): void {
    if (value.length < SHORT_TEXT && this.#tryLatin1(value)) return;
    this.expect(value.length);
    const utf8Bytes = Buffer.byteLength(value);
    const isUtf8 =
      utf8Bytes === value.length || (utf8Bytes <= value.length * 2 && !LONE_SURROGATE.test(value));
    const size = isUtf8 ? utf8Bytes : value.length * 2;
    this.uint(size * CHARSET_SLOTS + (isUtf8 ? Charset.Utf8 : Charset.Utf16));
    const at = this.#claim(size);
    this.#bytes.write(value, at, size, isUtf8 ? "utf8" : "utf16le");
  }

  /** The header of a short text fits one byte. */
  #tryLatin1(value: string): boolean {
    const count = value.length;
    const at = this.#claim(1 + count);
    const bytes = this.#bytes;
    let allBits = 0;
    bytes[at] = count * CHARSET_SLOTS + Charset.Latin1;
    for (let i = 0; i < count; i++) {
      const unit = value.charCodeAt(i);
      allBits |= unit;
      bytes[at + 1 + i] = unit;
    }
    if (allBits > 0xff) this.#length = at;
    return allBits <= 0xff;
  }

  /** May replace the buffer, so call it before reading `#bytes` or `#view`. */
  #claim(count: number): number {
    const at = this.#length;
    if (at + count > this.#end) this.#grow(count);
    this.#length = at + count;
    return at;
  }

  #grow(count: number): void {
    this.expect(count);
    const written = this.#bytes.subarray(0, this.#length);
    this.#end = Math.floor(Math.min(this.#maxBytes, (this.#length + count) * 2));
    this.#adopt(new ArrayBuffer(this.#end));
    this.#bytes.set(written);
  }

  #adopt(memory: ArrayBuffer): void {
    this.#memory = memory;
    this.#bytes = Buffer.from(memory);
    this.#view = new DataView(memory);
  }
}

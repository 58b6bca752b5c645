/** Reads the entries of a frame, and applies them to an image. It allocates nothing for an entry. */
import { Damage } from "./faults.js";
import { HEADER_BYTES, NumberCode, Tag } from "./frame.js";

const { BYTES, NUMBERS, KEEPS, END, NAMED, STAMPED } = Tag;
const { PLAIN, NAN, WHOLE } = NumberCode;
const COPY_BY_LOOP_BELOW = 96;

/** One part of an image: the bytes from `from` to `to`. */
class Part {
  bytes = new Uint8Array(256);
  view = new DataView(this.bytes.buffer);
  from = 0;
  to = 0;

  /** Keeps a stretch of it, and makes room for `more` bytes after that. */
  trim(drop: number, keep: number, more: number): void {
    if (drop + keep > this.to - this.from) throw new Damage("a change keeps more than was stored");
    this.from = keep > 0 ? this.from + drop : 0;
    this.to = this.from + keep;
    if (this.to + more <= this.bytes.length) return;
    const kept = this.bytes.subarray(this.from, this.to);
    if (2 * keep + more > this.bytes.length) {
      this.bytes = new Uint8Array(2 * keep + more);
      this.view = new DataView(this.bytes.buffer);
    }
    this.bytes.set(kept);
    this.from = 0;
    this.to = keep;
  }
}

/** One actor after another, as its entries build it up. */
export class Image {
  count = 0;
  private readonly all: Part[] = [];

  /** Views, valid until the next change. */
  parts(): Uint8Array[] {
    const parts: Uint8Array[] = [];
    for (let index = 0; index < this.count; index++) {
      const { bytes, from, to } = this.all[index];
      parts.push(bytes.subarray(from, to));
    }
    return parts;
  }

  /** Empty if the image has no such part so far. */
  part(index: number): Part {
    const part = (this.all[index] ??= new Part());
    if (index >= this.count) part.from = part.to = 0;
    return part;
  }
}

export class FrameReader {
  readonly stream: number;
  at = HEADER_BYTES;
  /** These are of the entry that was read last. The seat holds only if all before it were read. */
  seat = 0;
  parts = 0;
  keeps = false;
  /** -1 unless it is named. */
  series = -1;
  stamp = NaN;
  private keyAt = 0;
  private keyEnd = 0;
  private readonly bytes: Buffer;
  private readonly view: DataView;

  constructor({ buffer, byteOffset, length }: Uint8Array) {
    this.bytes = Buffer.from(buffer, byteOffset, length);
    this.view = new DataView(buffer, byteOffset, length);
    this.stream = this.view.getUint32(0, true) >>> 1;
  }

  get done(): boolean {
    return this.at >= this.bytes.length;
  }

  get key(): string {
    return this.bytes.toString("utf16le", this.keyAt, this.keyEnd);
  }

  /** Moves past the entry at `at`, and applies it to `image` if there is one. */
  read(image?: Image): void {
    const step = this.varint();
    this.seat += (step >>> 1) ^ -(step & 1);
    this.keeps = false;
    let parts = 0;
    let tag = this.bytes[this.at++];
    for (; tag < END; tag = this.bytes[this.at++], parts++) this.readPart(tag, image?.part(parts));
    this.parts = parts;
    if (image) image.count = parts;
    this.series = tag & NAMED ? this.varint() : -1;
    if (tag & NAMED) {
      const length = this.varint();
      this.keyAt = this.at;
      this.keyEnd = this.at += length;
    }
    this.stamp = tag & STAMPED ? this.double() : NaN;
    if (this.at > this.bytes.length) throw new Damage("an entry runs past the end of its frame");
  }

  private readPart(tag: number, part: Part | undefined): void {
    const drop = tag & KEEPS ? this.varint() : 0;
    const keep = tag & KEEPS ? this.varint() : 0;
    const count = tag & (BYTES | NUMBERS) ? this.varint() : 0;
    if (keep > 0) this.keeps = true;
    if (tag & NUMBERS) {
      part?.trim(drop, keep, 8 * count);
      this.readNumbers(count, part);
    } else {
      part?.trim(drop, keep, count);
      if (part) this.copy(count, part);
      this.at += count;
    }
  }

  private readNumbers(count: number, part: Part | undefined): void {
    for (let index = 0; index < count; index++) {
      const code = this.varint();
      const number = code === PLAIN ? this.double() : code === NAN ? NaN : code - WHOLE;
      if (!part) continue;
      part.view.setFloat64(part.to, number, true);
      part.to += 8;
    }
  }

  private copy(length: number, part: Part): void {
    const { bytes, at } = this;
    const { bytes: target, to } = part;
    if (length >= COPY_BY_LOOP_BELOW) target.set(bytes.subarray(at, at + length), to);
    else for (let index = 0; index < length; index++) target[to + index] = bytes[at + index];
    part.to += length;
  }

  private double(): number {
    this.at += 8;
    return this.view.getFloat64(this.at - 8, true);
  }

  private varint(): number {
    const { bytes } = this;
    let byte = bytes[this.at++];
    let number = byte & 0x7f;
    for (let shift = 7; byte >= 0x80; shift += 7) {
      byte = bytes[this.at++];
      number |= (byte & 0x7f) << shift;
    }
    return number >>> 0;
  }
}

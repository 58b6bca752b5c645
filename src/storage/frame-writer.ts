/** Writes entries straight into frames. It allocates nothing for an entry. */
import type { ImageWriter } from "../kinds/kind.js";
import { HEADER_BYTES, NumberCode, Tag } from "./frame.js";

const { BYTES, NUMBERS, KEEPS, END, NAMED, STAMPED } = Tag;
const { PLAIN, NAN, WHOLE } = NumberCode;

/** A frame ends with the entry that passes this. The copies that SQLite makes then stay in the cache. */
const FRAME_BYTES = 256 * 1024;
const OVERFLOW_BYTES = 8 * 1024 * 1024;
/** Enough for a tag with its varints and a time. */
const MARGIN_BYTES = 32;
const COPY_BY_LOOP_BELOW = 96;
/** About what an entry takes besides its image and its key. */
const ENTRY_BYTES = 16;

export class FrameWriter implements ImageWriter {
  /** Of the open entry: the size of the image that it leaves, and how much of that it keeps. */
  imageBytes = 0;
  keptBytes = 0;
  private frames: Uint8Array[] = [];
  private framedBytes = 0;
  private buffer: Buffer;
  private view: DataView;
  private start = 0;
  private at = HEADER_BYTES;
  private seat = 0;
  private drops = 0;
  private keeps = 0;

  /** Frames go into `home` while they fit, and from there on into buffers of their own. */
  constructor(
    private readonly stream: number,
    private readonly home: ArrayBufferLike = new ArrayBuffer(0),
  ) {
    this.buffer = Buffer.from(home);
    this.view = new DataView(home);
  }

  /** The bytes since the last `take`. */
  get length(): number {
    return this.framedBytes + this.at - this.start;
  }

  /** At least what the last entry would take if it were whole. */
  wholeBytes(keyBytes: number): number {
    return this.imageBytes + keyBytes + ENTRY_BYTES;
  }

  begin(seat: number): void {
    if (this.at - this.start >= FRAME_BYTES) this.endFrame();
    this.reserve(0);
    const step = (seat - this.seat) | 0;
    this.varint(((step << 1) ^ (step >> 31)) >>> 0);
    this.seat = seat;
    this.imageBytes = this.keptBytes = 0;
  }

  keep(drop: number, keep: number): void {
    this.drops = drop;
    this.keeps = keep;
  }

  bytes(bytes: Uint8Array): void {
    const { length } = bytes;
    this.beginPart(BYTES, length, length);
    if (length > 0) this.copy(bytes);
  }

  doubles(doubles: Float64Array, from: number, to: number): void {
    const length = 8 * (to - from);
    this.beginPart(BYTES, length, length);
    const { view } = this;
    let { at } = this;
    for (let index = from; index < to; index++, at += 8) view.setFloat64(at, doubles[index], true);
    this.at = at;
  }

  numbers(numbers: Float64Array, count: number): void {
    this.reserve(9 * count);
    this.beginPart(NUMBERS, count, 8 * count);
    for (let index = 0; index < count; index++) {
      const number = numbers[index];
      const whole = number & 0x3fffffff;
      if (whole === number && (whole !== 0 || 1 / number > 0)) {
        this.varint(WHOLE + whole);
      } else if (Number.isNaN(number)) {
        this.buffer[this.at++] = NAN;
      } else {
        this.buffer[this.at] = PLAIN;
        this.view.setFloat64(this.at + 1, number, true);
        this.at += 9;
      }
    }
  }

  /** `stamp` is the wall time of the actor's last write, or NaN. */
  end(stamp: number): void {
    this.reserve(0);
    this.buffer[this.at++] = Number.isNaN(stamp) ? END : END | STAMPED;
    this.stamp(stamp);
  }

  /** An entry that keeps nothing must end this way. With no parts at all, it removes the actor. */
  endNamed(series: number, key: Uint8Array, stamp: number): void {
    this.reserve(key.length);
    this.buffer[this.at++] = Number.isNaN(stamp) ? END | NAMED : END | NAMED | STAMPED;
    this.varint(series);
    this.varint(key.length);
    this.copy(key);
    this.stamp(stamp);
  }

  /** The frames so far. Those in `home` are valid until the next entry begins. */
  take(): Uint8Array[] {
    if (this.at - this.start > HEADER_BYTES) this.endFrame();
    const { frames } = this;
    this.frames = [];
    this.framedBytes = this.start = 0;
    this.at = HEADER_BYTES;
    if (this.buffer.buffer !== this.home) this.moveTo(this.home);
    return frames;
  }

  private beginPart(tag: number, count: number, length: number): void {
    this.reserve(length);
    const { keeps } = this;
    this.buffer[this.at++] = (count > 0 ? tag : 0) | (keeps > 0 ? KEEPS : 0);
    if (keeps > 0) {
      this.varint(this.drops);
      this.varint(keeps);
      this.keptBytes += keeps;
      this.keeps = 0;
    }
    if (count > 0) this.varint(count);
    this.imageBytes += keeps + length;
  }

  private stamp(stamp: number): void {
    if (Number.isNaN(stamp)) return;
    this.view.setFloat64(this.at, stamp, true);
    this.at += 8;
  }

  private varint(number: number): void {
    const { buffer } = this;
    let { at } = this;
    let rest = number >>> 0;
    for (; rest >= 0x80; rest >>>= 7) buffer[at++] = rest | 0x80;
    buffer[at] = rest;
    this.at = at + 1;
  }

  private copy(bytes: Uint8Array): void {
    const { buffer, at } = this;
    const { length } = bytes;
    // `set` would copy shared memory a byte at a time.
    if (length >= COPY_BY_LOOP_BELOW) buffer.fill(bytes, at, at + length);
    else for (let index = 0; index < length; index++) buffer[at + index] = bytes[index];
    this.at = at + length;
  }

  private endFrame(): void {
    const { start, at } = this;
    this.view.setUint32(start, 2 * this.stream, true);
    this.frames.push(this.buffer.subarray(start, at));
    this.framedBytes += at - start;
    this.start = at;
    this.at = at + HEADER_BYTES;
    this.seat = 0;
  }

  private reserve(bytes: number): void {
    if (this.at + bytes + MARGIN_BYTES > this.buffer.length) this.overflow(bytes);
  }

  /** Takes the open frame to a new buffer. */
  private overflow(bytes: number): void {
    const open = this.buffer.subarray(this.start, this.at);
    this.at -= this.start;
    this.start = 0;
    this.moveTo(new ArrayBuffer(this.at + bytes + OVERFLOW_BYTES));
    this.buffer.set(open);
  }

  private moveTo(memory: ArrayBufferLike): void {
    this.buffer = Buffer.from(memory);
    this.view = new DataView(memory);
  }
}

/** Writes the batches that batch.ts draws, one after another, in a reused buffer. */
import { bytesOf, NO_BYTES } from "../../memory/parts.js";
import { EVOLVED_FORMAT, FORMAT } from "../catalog.js";
import {
  ACTOR_SHIFT,
  FIRST_INTRODUCED,
  Op,
  TIMED,
  WEIGHTED,
  WIDE,
  type WireSeries,
} from "./batch.js";
import type { BatchReader } from "./batch-reader.js";

const INITIAL_BYTES = 1024;
/** A buffer that one large value grew beyond this is not kept. */
const RETAINED_BYTES = 1024 * 1024;
/** No record's fixed fields, with a clock and an actor's before them, take more. */
export const RECORD_OVERHEAD_BYTES = 56;

function isLatin1(text: string): boolean {
  let bits = 0;
  for (let index = 0; index < text.length; index++) bits |= text.charCodeAt(index);
  return bits <= 0xff;
}

export class BatchWriter {
  /** 0 until the batch has a record. */
  length = 0;
  /** The clock of the batch's first record. */
  startedAt = NaN;
  private buffer = Buffer.alloc(0);
  private view = new DataView(this.buffer.buffer);
  private now = NaN;
  private actors = 0;
  private introduced: string[] = [];
  /** The most that the record being written may take. */
  private reserved = 0;

  /** Comes before each record: makes room for `bytes` and notes the time. */
  begin(bytes: number, now: number): void {
    if (this.length + bytes > this.buffer.length) this.grow(this.length + bytes);
    this.reserved = bytes;
    if (now === this.now) return;
    if (this.length === 0) {
      this.buffer[this.length++] = FORMAT;
      this.startedAt = now;
    }
    this.now = now;
    this.uint(Op.Clock);
    this.float(now);
  }

  /** Gives the bits that name this actor in the heads of this batch. */
  actor(series: WireSeries, key: string): number {
    const number = typeof series === "number" ? series : this.introduce(series);
    const wide = !isLatin1(key);
    this.uint(wide ? Op.Actor | WIDE : Op.Actor);
    this.uint(number);
    const { buffer } = this;
    const at = this.length + 2;
    if (wide) buffer.write(key, at, "utf16le");
    else
      for (let index = 0; index < key.length; index++) buffer[at + index] = key.charCodeAt(index);
    const length = wide ? 2 * key.length : key.length;
    this.view.setUint16(this.length, length, true);
    this.length = at + length;
    return this.actors++ << ACTOR_SHIFT;
  }

  point(bits: number, value: number, time: number | undefined, weight?: number): void {
    this.head(bits | Op.Point | (weight === undefined ? 0 : this.weighted()), time);
    this.float(value);
    if (time !== undefined) this.float(time);
    if (weight !== undefined) this.float(weight);
  }

  points(
    bits: number,
    values: Float64Array,
    times: Float64Array | undefined,
    weights?: Float64Array,
  ): void {
    this.head(bits | Op.Points | (weights ? this.weighted() : 0), times);
    this.blob(bytesOf(values));
    if (times) this.raw(bytesOf(times));
    if (weights) this.raw(bytesOf(weights));
  }

  message(bits: number, method: number, number: number, time?: number, bytes = NO_BYTES): void {
    this.head(bits | Op.Message, time);
    this.uint(method);
    this.float(number);
    if (time !== undefined) this.float(time);
    this.blob(bytes);
  }

  request(bits: number, bytes: Uint8Array): void {
    this.uint(bits | Op.Request);
    this.blob(bytes);
  }

  /** Writes the record that a reader is at, for another actor. */
  copy(actorBits: number, record: BatchReader): void {
    if (record.flags & WEIGHTED) this.weighted();
    this.uint(actorBits | record.flags);
    this.raw(record.body);
  }

  tick(time: number): void {
    this.uint(Op.Tick);
    this.float(time);
  }

  /** Changes the time of the tick that ended when the open batch had this `length`. */
  retick(length: number, time: number): void {
    this.view.setFloat64(length - 8, time, true);
  }

  sweep(): void {
    this.uint(Op.Sweep);
  }

  /** A copy of the batch. The next record starts another. */
  finish(): Buffer {
    const batch = Buffer.from(this.buffer.subarray(0, this.length));
    this.length = this.actors = 0;
    this.now = NaN;
    if (this.introduced.length > 0) this.introduced = [];
    if (this.buffer.length > RETAINED_BYTES) this.grow(0);
    return batch;
  }

  private introduce(introduction: string): number {
    const known = this.introduced.indexOf(introduction);
    if (known >= 0) return FIRST_INTRODUCED + known;
    const bytes = Buffer.from(introduction);
    this.begin(this.reserved + RECORD_OVERHEAD_BYTES + bytes.length, this.now);
    this.buffer[0] = EVOLVED_FORMAT;
    this.uint(Op.Series);
    this.blob(bytes);
    return FIRST_INTRODUCED + this.introduced.push(introduction) - 1;
  }

  /** Gives the flag. A release that knows no weights must refuse the batch, not misread it. */
  private weighted(): number {
    this.buffer[0] = EVOLVED_FORMAT;
    return WEIGHTED;
  }

  private head(bits: number, time: unknown): void {
    this.uint(time === undefined ? bits : bits | TIMED);
  }

  private uint(value: number): void {
    this.view.setUint32(this.length, value, true);
    this.length += 4;
  }

  private float(value: number): void {
    this.view.setFloat64(this.length, value, true);
    this.length += 8;
  }

  private blob(bytes: Uint8Array): void {
    this.uint(bytes.length);
    if (bytes.length > 0) this.raw(bytes);
  }

  private raw(bytes: Uint8Array): void {
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  private grow(needed: number): void {
    const buffer = Buffer.alloc(Math.max(INITIAL_BYTES, 2 * needed));
    this.buffer.copy(buffer, 0, 0, this.length);
    this.buffer = buffer;
    this.view = new DataView(buffer.buffer);
  }
}

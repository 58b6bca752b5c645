/**
 * The bytes of a history's entries, the same in the worker, in an image and in a query's answer.
 * Records follow one another with no padding; numbers are little-endian.
 *
 *   time f64 | arrival number f64 | length u32 | the encoded value
 */
import { decode } from "../../values/codec.js";
import type { Point } from "../types.js";

const ARRIVAL = 8;
const LENGTH = 16;
export const HEADER_BYTES = 20;

/** Reads and writes the records in one buffer. An address is the offset of a record. */
export class Records {
  private readonly view: DataView;

  constructor(readonly bytes: Uint8Array) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  time(address: number): number {
    return this.view.getFloat64(address, true);
  }

  arrival(address: number): number {
    return this.view.getFloat64(address + ARRIVAL, true);
  }

  /** The size of the whole record. */
  size(address: number): number {
    return HEADER_BYTES + this.view.getUint32(address + LENGTH, true);
  }

  value(address: number): Uint8Array {
    return this.bytes.subarray(address + HEADER_BYTES, address + this.size(address));
  }

  write(address: number, time: number, arrival: number, value: Uint8Array): void {
    this.view.setFloat64(address, time, true);
    this.view.setFloat64(address + ARRIVAL, arrival, true);
    this.view.setUint32(address + LENGTH, value.length, true);
    this.bytes.set(value, address + HEADER_BYTES);
  }

  /** Every address, for a buffer that is full of records. */
  *addresses(): Generator<number> {
    for (let address = 0; address < this.bytes.length; address += this.size(address)) yield address;
  }
}

/** The points in a buffer of records, last record first. */
export function pointsOf<Value>(bytes: Uint8Array): Point<Value>[] {
  const records = new Records(bytes);
  const points = Array.from(records.addresses(), (address) => ({
    time: records.time(address),
    value: decode(records.value(address)) as Value,
  }));
  return points.reverse();
}

/**
 * The bytes of a history's entries, the same in a blob, in an image and in a query's answer.
 * Records follow one another with no padding; numbers are little-endian.
 *
 *   time f64 | arrival number f64 | length u32 | the encoded value
 */
import { Blob, type HeapPages, startOf } from "../../memory/heap-pages.js";
import { decode } from "../../values/codec.js";
import type { Point } from "../types.js";

const TIME = 0;
const ARRIVAL = 8;
const LENGTH = 16;
export const HEADER_BYTES = LENGTH + 4;
export const HEADER_INTS = HEADER_BYTES / 4;

/** The index of a blob's record among the doubles of its page. */
function recordOf(blob: number): number {
  return startOf(blob) + Blob.BYTES / 2;
}

/** Completes a blob that has the value behind room for the header. */
export function writeHeader(pages: HeapPages, blob: number, time: number, arrival: number): void {
  const at = recordOf(blob);
  pages.doublesAt(blob)[at + TIME / 8] = time;
  pages.doublesAt(blob)[at + ARRIVAL / 8] = arrival;
  pages.intsAt(blob)[2 * at + LENGTH / 4] = pages.lengthOf(blob) - HEADER_BYTES;
}

export function timeOf(pages: HeapPages, blob: number): number {
  return pages.doublesAt(blob)[recordOf(blob) + TIME / 8];
}

export function arrivalOf(pages: HeapPages, blob: number): number {
  return pages.doublesAt(blob)[recordOf(blob) + ARRIVAL / 8];
}

/** A new copy. */
export function valueOf(pages: HeapPages, blob: number): unknown {
  return decode(pages.view(blob).subarray(HEADER_BYTES));
}

/** A copy of the records of `blobs`, one after another. */
export function joinRecords(pages: HeapPages, blobs: readonly number[]): Uint8Array {
  const joined = new Uint8Array(blobs.reduce((sum, blob) => sum + pages.lengthOf(blob), 0));
  let at = 0;
  for (const blob of blobs) {
    joined.set(pages.view(blob), at);
    at += pages.lengthOf(blob);
  }
  return joined;
}

/** Views of the records in a buffer that is full of them. */
export function splitRecords(bytes: Uint8Array): { time: number; record: Uint8Array }[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const records = [];
  for (let at = 0; at < bytes.length;) {
    const end = at + HEADER_BYTES + view.getUint32(at + LENGTH, true);
    records.push({ time: view.getFloat64(at + TIME, true), record: bytes.subarray(at, end) });
    at = end;
  }
  return records;
}

/** The points in a buffer of records, last record first. */
export function pointsOf<Value>(bytes: Uint8Array): Point<Value>[] {
  return splitRecords(bytes)
    .map(({ time, record }) => ({ time, value: decode(record.subarray(HEADER_BYTES)) as Value }))
    .reverse();
}

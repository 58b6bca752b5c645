/**
 * The bytes of an encoded value. They are kept on disk and in Redis, so a number in this file never
 * changes its meaning and the tables only grow at their ends.
 *
 * A value is one tag byte and the payload named beside the tag, built from:
 *
 *     uint        7 bits a byte, lowest first; the top bit says that more follow
 *     float       8 bytes, IEEE 754, little-endian
 *     text        uint (byte length * 4 + Charset), then the bytes
 *     blob        uint byte length, then the bytes
 *     properties  uint count, then count * (text key, value)
 *
 * Objects are numbered from 0 in the order in which their tags appear; `Reference` repeats one.
 */
import { VelariumError } from "../errors.js";

/** The first byte of a value. Zero is unused, so blank memory never reads as a value. */
export const Tag = {
  Undefined: 1,
  Null: 2,
  False: 3,
  True: 4,
  Uint: 5, // uint
  Float: 6, // float
  String: 7, // text
  BigInt: 8, // text: the hexadecimal digits
  NegativeBigInt: 9, // text: the hexadecimal digits of the magnitude
  Reference: 10, // uint object number
  Object: 11, // properties
  BareObject: 12, // properties, of an object with no prototype
  Array: 13, // uint length, uint n, the n values before the first hole, properties for the rest
  Date: 14, // float
  RegExp: 15, // text source, text flags, value lastIndex
  Map: 16, // uint count, count * (value, value)
  Set: 17, // uint count, count * value
  Boxed: 18, // value
  Error: 19, // uint index in ERROR_CLASSES, hidden properties, enumerable properties
  ArrayBuffer: 20, // blob
  View: 21, // uint index in VIEW_CLASSES, blob
  ViewOfBuffer: 22, // uint index in VIEW_CLASSES, uint byte offset, uint byte length, value
  Structure: 23, // text tag, value parts
  Function: 24, // text name
} as const;

/** How the bytes of a text spell it. Only UTF-16 can hold a lone surrogate. */
export const Charset = {
  Latin1: 0,
  Utf8: 1,
  Utf16: 2,
} as const;

/** The factor that leaves room for a {@link Charset} beside the length of a text. */
export const CHARSET_SLOTS = 4;

/** Up to this length a loop over the characters beats a call into Node. */
export const SHORT_TEXT = 32;

export const VIEW_CLASSES: readonly string[] = [
  "Buffer",
  "DataView",
  "Int8Array",
  "Uint8Array",
  "Uint8ClampedArray",
  "Int16Array",
  "Uint16Array",
  "Int32Array",
  "Uint32Array",
  "Float32Array",
  "Float64Array",
  "BigInt64Array",
  "BigUint64Array",
  "Float16Array",
];

export const ERROR_CLASSES: readonly { name: string; prototype: object }[] = [
  Error,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
  AggregateError,
  VelariumError,
];

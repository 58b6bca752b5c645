/**
 * The one binary encoding of users' values and actor state, for shared memory, disk and Redis.
 * It carries what structured clone does, and Velarium's own structures; format.ts draws the bytes.
 *
 * It is written by hand because nothing ready-made is both exact and fast. MessagePack and CBOR
 * (msgpackr, cbor-x) spell text as UTF-8, which has no lone surrogates, and have no holes in arrays.
 * `v8.serialize` takes microseconds a call, has no hook for our structures, and an older Node
 * cannot read what a newer one wrote.
 */
import { messageOf } from "../describe.js";
import { VelariumError } from "../errors.js";
import { Decoder } from "./decoder.js";
import { Encoder } from "./encoder.js";
import type { CodecOptions } from "./options.js";
import { isStackOverflow } from "./encoding-fault.js";

export {
  MAX_VALUE_BYTES,
  MAX_VALUE_DEPTH,
  type CodecOptions,
  type FunctionNames,
} from "./options.js";

function leftBehind(): never {
  throw new VelariumError(
    "INVALID_STATE",
    "This Vela came from an actor, and its callbacks stayed in the worker. It can be read here, but changed only there.",
  );
}

/** For what leaves an actor. A Vela comes across with its values but not its callbacks. */
export const LEFT_BEHIND: CodecOptions = {
  functions: { nameOf: () => "", byName: () => leftBehind },
};

/** Taken while in use, so a getter that encodes something else gets an encoder of its own. */
let idleEncoder: Encoder | undefined;

/**
 * Encodes into a reused buffer: the result is valid until the next call of this or {@link encode}.
 * Throws `INVALID_VALUE`, `VALUE_TOO_LARGE` or `VALUE_TOO_DEEP` with the path to the culprit.
 */
export function encodeTransient(value: unknown, options?: CodecOptions): Uint8Array {
  const encoder = idleEncoder ?? new Encoder();
  idleEncoder = undefined;
  const bytes = encoder.encode(value, options);
  idleEncoder = encoder;
  return bytes;
}

/** Like {@link encodeTransient}, but the caller owns the result and its whole buffer. */
export function encode(value: unknown, options?: CodecOptions): Uint8Array {
  return encodeTransient(value, options).slice();
}

/**
 * Rebuilds a value that shares no memory with `bytes`, which may be any view of any buffer.
 * Throws `VALUE_UNREADABLE` if they are malformed or name a function that `functions` lacks.
 */
export function decode(bytes: Uint8Array, options?: CodecOptions): unknown {
  try {
    return new Decoder(bytes, options?.functions).decode();
  } catch (cause) {
    throw new VelariumError(
      isStackOverflow(cause) ? "VALUE_TOO_DEEP" : "VALUE_UNREADABLE",
      `Cannot read a stored value: ${messageOf(cause)}`,
      { cause },
    );
  }
}

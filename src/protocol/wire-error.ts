/** Carries what was thrown across threads, with its class, code and cause, which cloning loses. */
import { types } from "node:util";
import { describe } from "../describe.js";
import { type ErrorCode, VelariumError } from "../errors.js";
import { decode, encode } from "../values/codec.js";

export type WireError =
  | { value: Uint8Array }
  | {
      name: string;
      message: string;
      stack: string | undefined;
      fields: [string, WireError][];
      cause?: WireError;
    };

const MAX_CAUSES = 8;
const STANDARD_ERRORS = [TypeError, RangeError, SyntaxError, ReferenceError, EvalError, URIError];

export function toWire(thrown: unknown, depth = 0): WireError {
  try {
    if (!types.isNativeError(thrown) && !(thrown instanceof Error))
      return { value: encode(thrown) };
    const text = (field: unknown): string => (typeof field === "string" ? field : describe(field));
    const fields = depth < MAX_CAUSES ? Object.entries(thrown) : [];
    return {
      name: text(thrown.name),
      message: text(thrown.message),
      stack: typeof thrown.stack === "string" ? thrown.stack : undefined,
      fields: fields
        .filter(([name]) => name !== "cause" && name !== "name")
        .map(([name, value]) => [name, toWire(value, MAX_CAUSES)]),
      ...("cause" in thrown && depth < MAX_CAUSES && { cause: toWire(thrown.cause, depth + 1) }),
    };
  } catch {
    return { value: encode(describe(thrown)) };
  }
}

export function fromWire(wire: WireError): unknown {
  if ("value" in wire) return decode(wire.value);
  const fields = Object.fromEntries(wire.fields.map(([name, value]) => [name, fromWire(value)]));
  const details = wire.cause ? { cause: fromWire(wire.cause) } : {};
  const Class = STANDARD_ERRORS.find(({ name }) => name === wire.name) ?? Error;
  const error =
    wire.name === "VelariumError"
      ? new VelariumError(fields.code as ErrorCode, wire.message, details)
      : new Class(wire.message, details);
  if (error.name !== wire.name) Object.assign(error, { name: wire.name });
  error.stack = wire.stack;
  return Object.defineProperties(error, Object.getOwnPropertyDescriptors(fields));
}

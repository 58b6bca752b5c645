/** Values given to `start` for the series module. Every thread decodes its own frozen copy. */
import { messageOf } from "../describe.js";
import { VelariumError } from "../errors.js";
import { decode, encode } from "../values/codec.js";

const DATE_SETTERS = Object.getOwnPropertyNames(Date.prototype).filter((name) =>
  name.startsWith("set"),
);

export function encodeBindings(bindings: unknown): Uint8Array {
  try {
    return encode(bindings, { strict: true, maxBytes: Infinity });
  } catch (cause) {
    const message = `bindings must be plain data that can cross threads: ${messageOf(cause)}`;
    throw new VelariumError("INVALID_OPTION", message, { cause });
  }
}

export function decodeBindings(bytes: Uint8Array): unknown {
  const bindings = decode(bytes);
  deepFreeze(bindings);
  return bindings;
}

/** Typed arrays cannot be frozen, and Velarium's own structures need not be. */
function deepFreeze(value: unknown): void {
  if (typeof value !== "object" || value === null || Object.isFrozen(value)) return;
  const prototype: unknown = Object.getPrototypeOf(value);
  let children: unknown[] = [];
  if (value instanceof Map) {
    disable(value, ["set", "delete", "clear"]);
    children = [...value].flat();
  } else if (value instanceof Set) {
    disable(value, ["add", "delete", "clear"]);
    children = [...value];
  } else if (value instanceof Date) {
    disable(value, DATE_SETTERS);
  } else if (Array.isArray(value) || prototype === Object.prototype || prototype === null) {
    children = Object.values(value);
  } else {
    return;
  }
  Object.freeze(value);
  children.forEach(deepFreeze);
}

function disable(target: object, methods: readonly string[]): void {
  for (const method of methods) {
    Object.defineProperty(target, method, {
      value: () => {
        throw new TypeError(`Cannot call ${method}: bindings are frozen`);
      },
    });
  }
}

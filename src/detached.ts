/** Explains a method that was called without its object, as in `values.forEach(client.push)`. */
import { VelariumError } from "./errors.js";

type Class = abstract new (...args: never[]) => object;
type Method = (this: unknown, ...args: unknown[]) => unknown;

/** `owner` is what a user calls the object, such as "client". */
export function detached(owner: string, method: string): VelariumError {
  return new VelariumError(
    "INVALID_ARGUMENT",
    `${method} was called without its ${owner}. Call it as ${owner}.${method}(...), or pass on ${owner}.${method}.bind(${owner}).`,
  );
}

/** Makes the methods of a class check their object, but for those that do so themselves. */
export function guardMethods(type: Class, owner: string, except: string[] = []): void {
  const members = Object.getOwnPropertyDescriptors(type.prototype as object);
  for (const [name, { value }] of Object.entries<PropertyDescriptor>(members)) {
    if (typeof value !== "function" || name === "constructor" || except.includes(name)) continue;
    const method = value as Method;
    const guarded: Method = function (...args) {
      if (this instanceof type) return method.apply(this, args);
      throw detached(owner, name);
    };
    Object.defineProperties(guarded, { name: { value: name }, length: { value: method.length } });
    Object.defineProperty(type.prototype, name, { value: guarded });
  }
}

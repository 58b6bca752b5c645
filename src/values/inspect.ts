/** Tells what an object is. Objects from another realm (`node:vm`, Jest) count as their own kind. */
import { Buffer } from "node:buffer";
import { types } from "node:util";
import { ERROR_CLASSES } from "./format.js";
import { invalid, EncodingFault, stepTo } from "./encoding-fault.js";

const TYPED_ARRAY = Object.getPrototypeOf(Uint8Array.prototype) as object;

export function prototypeOf(value: object): object | null {
  return Object.getPrototypeOf(value) as object | null;
}

/** The name of the class that `prototype` belongs to, or "" if it is no class's. */
function classOf(prototype: object | null): string {
  const owner: unknown =
    prototype && Object.getOwnPropertyDescriptor(prototype, "constructor")?.value;
  return typeof owner === "function" ? owner.name : "";
}

export function viewClassOf(view: ArrayBufferView): string {
  if (Buffer.isBuffer(view)) return "Buffer";
  return (Reflect.get(TYPED_ARRAY, Symbol.toStringTag, view) as string | undefined) ?? "DataView";
}

/** The index in ERROR_CLASSES of the nearest class that `error` descends from. */
export function errorClassOf(error: object): number {
  for (let at = prototypeOf(error); at !== null; at = prototypeOf(at)) {
    const name = classOf(at);
    const index = ERROR_CLASSES.findIndex((known) => known.name === name);
    if (index >= 0) return index;
  }
  return 0;
}

/** Refuses an object whose content is out of reach, such as a Promise, a WeakMap or a URL. */
export function refuseOpaque(value: object): void {
  const tag = Object.prototype.toString.call(value).slice("[object ".length, -1);
  if (tag === "Object") return;
  // A user's class may have a tag too, but then its content is in its properties.
  const isBuiltIn = types.isPromise(value) || tag in globalThis;
  if (isBuiltIn || Object.keys(value).length === 0)
    throw invalid(`${tag} objects cannot be copied`);
}

/** For `strict`: refuses an instance of any class but the built-in one called `name`. */
export function requireClass(value: object, name: string): void {
  const actual = classOf(prototypeOf(value));
  if (actual === name) return;
  const what = actual === "" ? "an object with a custom prototype" : `an instance of ${actual}`;
  throw invalid(`${what} would come back as a plain ${name}; keep plain data instead`);
}

/** For `strict`: refuses getters, and the properties that `Object.keys` leaves out. */
export function requireDataProperties(value: object): void {
  for (const key of Reflect.ownKeys(value)) {
    if (typeof key === "symbol") throw invalid(`its key ${key.toString()} would be lost`);
    const property = Object.getOwnPropertyDescriptor(value, key);
    if (property?.enumerable && "value" in property) continue;
    const reason = property?.enumerable
      ? "a getter would come back as a fixed value"
      : "a property that is not enumerable would be lost";
    throw EncodingFault.of(invalid(reason), stepTo(key));
  }
}

/** For `strict`: refuses a subclass of the built-in `name`, and properties added to an instance. */
export function requireUnadorned(value: object, name: string): void {
  requireClass(value, name);
  const added = Object.keys(value).at(0);
  if (added === undefined) return;
  throw EncodingFault.of(invalid(`a property added to a ${name} would be lost`), stepTo(added));
}

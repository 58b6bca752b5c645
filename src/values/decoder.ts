/**
 * Rebuilds one value from the format of format.ts. Every step consumes a byte and nothing is
 * allocated on the word of a length alone, so damaged input costs time and memory in proportion to
 * its size.
 */
import { Buffer } from "node:buffer";
import { assemble } from "../structures/portable.js";
import { ByteReader } from "./byte-reader.js";
import { ERROR_CLASSES, Tag, VIEW_CLASSES } from "./format.js";
import type { FunctionNames } from "./options.js";

interface ViewClass {
  new (buffer: ArrayBuffer, byteOffset: number, length: number): object;
  BYTES_PER_ELEMENT?: number;
}

export class Decoder {
  readonly #in: ByteReader;
  readonly #size: number;
  readonly #functions: FunctionNames | undefined;
  /** The objects so far, by number; `undefined` while one waits for its parts. */
  readonly #objects: unknown[] = [];

  constructor(bytes: Uint8Array, functions: FunctionNames | undefined) {
    this.#in = new ByteReader(bytes);
    this.#size = bytes.length;
    this.#functions = functions;
  }

  decode(): unknown {
    const value = this.#value();
    if (this.#in.remaining > 0) throw new Error("bytes follow its end");
    return value;
  }

  #value(): unknown {
    const input = this.#in;
    const tag = input.byte();
    switch (tag) {
      case Tag.Undefined:
        return undefined;
      case Tag.Null:
        return null;
      case Tag.False:
        return false;
      case Tag.True:
        return true;
      case Tag.Uint:
        return input.uint();
      case Tag.Float:
        return input.float();
      case Tag.String:
        return input.text();
      case Tag.BigInt:
        return BigInt(`0x${input.text()}`);
      case Tag.NegativeBigInt:
        return -BigInt(`0x${input.text()}`);
      case Tag.Reference:
        return this.#reference();
      case Tag.Object:
        return this.#properties(this.#number({}));
      case Tag.BareObject:
        return this.#properties(this.#number(Object.create(null) as object));
      case Tag.Array:
        return this.#array();
      case Tag.Date:
        return this.#number(new Date(input.float()));
      case Tag.RegExp:
        return this.#regExp();
      case Tag.Map:
        return this.#map();
      case Tag.Set:
        return this.#set();
      case Tag.Boxed:
        return this.#number(Object(this.#value()));
      case Tag.Error:
        return this.#error();
      case Tag.ArrayBuffer:
        return this.#number(input.blob());
      case Tag.View:
        return this.#view();
      case Tag.ViewOfBuffer:
        return this.#viewOfBuffer();
      case Tag.Structure:
        return this.#structure();
      case Tag.Function:
        return this.#function();
      default:
        throw new Error(`tag ${String(tag)} is unknown`);
    }
  }

  #number<T>(object: T): T {
    this.#objects.push(object);
    return object;
  }

  #reserveNumber(): number {
    return this.#objects.push(undefined) - 1;
  }

  #reference(): unknown {
    const object = this.#objects[this.#in.uint()];
    if (object === undefined) throw new Error("a reference points at nothing");
    return object;
  }

  #properties(owner: object): object {
    for (let left = this.#in.uint(); left > 0; left--) {
      const key = this.#in.text();
      if (key === "__proto__") define(owner, key, this.#value(), true);
      else (owner as Record<string, unknown>)[key] = this.#value();
    }
    return owner;
  }

  #definedProperties(owner: object, enumerable: boolean): void {
    for (let left = this.#in.uint(); left > 0; left--) {
      define(owner, this.#in.text(), this.#value(), enumerable);
    }
  }

  #array(): unknown[] {
    const array = this.#number<unknown[]>([]);
    const length = this.#in.uint();
    for (let left = this.#in.uint(); left > 0; left--) array.push(this.#value());
    if (length > array.length) {
      // Setting `length` would allocate every hole; a far index makes the array sparse.
      array[length - 1] = undefined;
      Reflect.deleteProperty(array, length - 1);
    }
    this.#definedProperties(array, true);
    if (array.length !== length) throw new Error("an array has the wrong length");
    return array;
  }

  #regExp(): RegExp {
    const regExp = this.#number(new RegExp(this.#in.text(), this.#in.text()));
    regExp.lastIndex = this.#value() as number;
    return regExp;
  }

  #map(): Map<unknown, unknown> {
    const map = this.#number(new Map<unknown, unknown>());
    for (let left = this.#in.uint(); left > 0; left--) map.set(this.#value(), this.#value());
    return map;
  }

  #set(): Set<unknown> {
    const set = this.#number(new Set<unknown>());
    for (let left = this.#in.uint(); left > 0; left--) set.add(this.#value());
    return set;
  }

  #error(): Error {
    const known = ERROR_CLASSES.at(this.#in.uint());
    if (known === undefined) throw new Error("an error is of an unknown class");
    const error = this.#number(new Error());
    delete error.stack;
    Object.setPrototypeOf(error, known.prototype);
    this.#definedProperties(error, false);
    this.#definedProperties(error, true);
    return error;
  }

  #view(): object {
    const index = this.#in.uint();
    const buffer = this.#in.blob();
    return this.#number(makeView(index, buffer, 0, buffer.byteLength));
  }

  #viewOfBuffer(): object {
    const number = this.#reserveNumber();
    const index = this.#in.uint();
    const byteOffset = this.#in.uint();
    const byteLength = this.#in.uint();
    const buffer = this.#value();
    if (!(buffer instanceof ArrayBuffer)) throw new Error("a typed array has no buffer");
    return (this.#objects[number] = makeView(index, buffer, byteOffset, byteLength));
  }

  #structure(): object {
    const number = this.#reserveNumber();
    const tag = this.#in.text();
    const parts = this.#value();
    // Assembling walks the lists, and a damaged length could claim billions of holes.
    const isWhole = (part: unknown): boolean => !Array.isArray(part) || part.length <= this.#size;
    if (!Array.isArray(parts) || !isWhole(parts) || !parts.every(isWhole)) {
      throw new Error("a structure has lost its parts");
    }
    return (this.#objects[number] = assemble(tag, parts));
  }

  #function(): unknown {
    const name = this.#in.text();
    const fn = this.#functions?.byName(name);
    if (fn === undefined) throw new Error(`no function is named ${JSON.stringify(name)}`);
    return fn;
  }
}

/** Unlike an assignment, this runs no setter, so "__proto__" is a key like any other. */
function define(owner: object, key: string, value: unknown, enumerable: boolean): void {
  Object.defineProperty(owner, key, { value, enumerable, writable: true, configurable: true });
}

function makeView(index: number, buffer: ArrayBuffer, offset: number, byteLength: number): object {
  const name = VIEW_CLASSES.at(index) ?? `typed array of class ${index}`;
  if (name === "Buffer") return Buffer.from(buffer, offset, byteLength);
  const View = Reflect.get(globalThis, name) as ViewClass | undefined;
  if (View === undefined) throw new Error(`this version of Node has no ${name}`);
  return new View(buffer, offset, byteLength / (View.BYTES_PER_ELEMENT ?? 1));
}

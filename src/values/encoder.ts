/** Walks a value and writes it in the format of format.ts. One encoder serves one call at a time. */
import { types } from "node:util";
import { describe } from "../describe.js";
import { disassemble } from "../structures/portable.js";
import { ByteWriter } from "./byte-writer.js";
import { ERROR_CLASSES, Tag, VIEW_CLASSES } from "./format.js";
import {
  errorClassOf,
  prototypeOf,
  refuseOpaque,
  requireClass,
  requireDataProperties,
  requireUnadorned,
  viewClassOf,
} from "./inspect.js";
import { ObjectNumbers } from "./object-numbers.js";
import {
  MAX_VALUE_BYTES,
  MAX_VALUE_DEPTH,
  type CodecOptions,
  type FunctionNames,
} from "./options.js";
import { invalid, EncodingFault, stepTo } from "./encoding-fault.js";

export class Encoder {
  readonly #out = new ByteWriter();
  readonly #numbers = new ObjectNumbers();
  /** The structures whose parts are being written. */
  readonly #openStructures: object[] = [];
  #maxDepth = 0;
  #strict = false;
  #functions: FunctionNames | undefined;

  /** The bytes are valid until the next call. After a throw, the encoder must not be used again. */
  encode(value: unknown, options: CodecOptions | undefined): Uint8Array {
    this.#maxDepth = options?.maxDepth ?? MAX_VALUE_DEPTH;
    this.#strict = options?.strict ?? false;
    this.#functions = options?.functions;
    this.#out.begin(options?.maxBytes ?? MAX_VALUE_BYTES);
    try {
      this.#value(value, 0);
    } catch (thrown) {
      throw EncodingFault.of(thrown).toError();
    }
    this.#numbers.clear();
    this.#functions = undefined;
    return this.#out.finish();
  }

  /** `depth` counts the containers around `value`. */
  #value(value: unknown, depth: number): void {
    const out = this.#out;
    if (typeof value === "number") {
      const isUint = value >>> 0 === value && !Object.is(value, -0);
      out.byte(isUint ? Tag.Uint : Tag.Float);
      if (isUint) out.uint(value);
      else out.float(value);
    } else if (typeof value === "string") {
      out.byte(Tag.String);
      out.text(value);
    } else if (typeof value === "object") {
      if (value === null) out.byte(Tag.Null);
      else this.#object(value, depth);
    } else if (typeof value === "boolean") {
      out.byte(value ? Tag.True : Tag.False);
    } else if (value === undefined) {
      out.byte(Tag.Undefined);
    } else if (typeof value === "bigint") {
      out.byte(value < 0n ? Tag.NegativeBigInt : Tag.BigInt);
      out.text((value < 0n ? -value : value).toString(16));
    } else if (typeof value === "function") {
      this.#function(value);
    } else {
      throw invalid("a symbol cannot be copied");
    }
  }

  #object(value: object, depth: number): void {
    const number = this.#numbers.find(value);
    if (number >= 0) {
      this.#reference(value, number);
      return;
    }
    this.#numbers.add(value);
    const prototype = prototypeOf(value);
    if (Array.isArray(value)) this.#array(value, this.#inside(depth));
    else if (prototype === Object.prototype) this.#record(Tag.Object, value, depth);
    else if (prototype === null) this.#record(Tag.BareObject, value, depth);
    else if (types.isDate(value)) this.#date(value);
    else if (ArrayBuffer.isView(value)) this.#view(value, depth);
    else if (types.isMap(value)) this.#map(value, this.#inside(depth));
    else if (types.isSet(value)) this.#set(value, this.#inside(depth));
    else this.#uncommon(value, depth);
  }

  #uncommon(value: object, depth: number): void {
    const structure = disassemble(value);
    if (structure) this.#structure(value, structure.tag, structure.parts, depth);
    else if (types.isArrayBuffer(value)) this.#arrayBuffer(value);
    else if (types.isRegExp(value)) this.#regExp(value, depth);
    else if (types.isNativeError(value) || value instanceof Error) this.#error(value, depth);
    else if (types.isBoxedPrimitive(value)) this.#boxed(value, depth);
    else {
      refuseOpaque(value);
      if (this.#strict) requireClass(value, "Object");
      this.#record(Tag.Object, value, depth);
    }
  }

  #inside(depth: number): number {
    if (depth < this.#maxDepth) return depth + 1;
    throw new EncodingFault(
      "VALUE_TOO_DEEP",
      `it is nested deeper than the limit of ${this.#maxDepth}`,
    );
  }

  #reference(value: object, number: number): void {
    // A structure is built from finished parts, so none of them can point back at it.
    if (this.#openStructures.includes(value)) throw invalid("a structure cannot contain itself");
    this.#out.byte(Tag.Reference);
    this.#out.uint(number);
  }

  #record(tag: number, value: object, depth: number): void {
    if (this.#strict) requireDataProperties(value);
    this.#out.byte(tag);
    this.#properties(value, Object.keys(value), this.#inside(depth));
  }

  #properties(owner: object, keys: readonly string[], depth: number): void {
    this.#out.uint(keys.length);
    let i = 0;
    try {
      for (; i < keys.length; i++) {
        this.#out.text(keys[i]);
        this.#value((owner as Record<string, unknown>)[keys[i]], depth);
      }
    } catch (thrown) {
      throw EncodingFault.of(thrown, stepTo(keys[i]));
    }
  }

  #array(array: unknown[], depth: number): void {
    if (this.#strict) requireClass(array, "Array");
    const out = this.#out;
    const { length } = array;
    let dense = 0;
    while (dense < length && dense in array) out.expect(++dense);
    out.byte(Tag.Array);
    out.uint(length);
    out.uint(dense);
    let i = 0;
    try {
      for (; i < dense; i++) this.#value(array[i], depth);
    } catch (thrown) {
      throw EncodingFault.of(thrown, `[${i}]`);
    }
    // Counting the values finds added properties without making a string of every index.
    const isPlain = dense === length && Object.values(array).length === length;
    this.#properties(array, isPlain ? [] : Object.keys(array).slice(dense), depth);
  }

  #date(date: Date): void {
    if (this.#strict) requireUnadorned(date, "Date");
    this.#out.byte(Tag.Date);
    this.#out.float(Date.prototype.getTime.call(date));
  }

  #map(map: Map<unknown, unknown>, depth: number): void {
    if (this.#strict) requireUnadorned(map, "Map");
    this.#out.expect(map.size * 2);
    // A copy, because a getter further down may change the Map after its size is written.
    const entries = [...Map.prototype.entries.call(map)] as [unknown, unknown][];
    this.#out.byte(Tag.Map);
    this.#out.uint(entries.length);
    for (let i = 0; i < entries.length; i++) {
      const [key, value] = entries[i];
      let isKeyWritten = false;
      try {
        this.#value(key, depth);
        isKeyWritten = true;
        this.#value(value, depth);
      } catch (thrown) {
        throw EncodingFault.of(thrown, isKeyWritten ? `.get(${describe(key)})` : `.keys()[${i}]`);
      }
    }
  }

  #set(set: Set<unknown>, depth: number): void {
    if (this.#strict) requireUnadorned(set, "Set");
    this.#out.expect(set.size);
    const members = [...Set.prototype.values.call(set)] as unknown[];
    this.#out.byte(Tag.Set);
    this.#out.uint(members.length);
    let i = 0;
    try {
      for (; i < members.length; i++) this.#value(members[i], depth);
    } catch (thrown) {
      throw EncodingFault.of(thrown, `.values()[${i}]`);
    }
  }

  #view(view: ArrayBufferView, depth: number): void {
    const out = this.#out;
    const name = viewClassOf(view);
    const index = VIEW_CLASSES.indexOf(name);
    if (index < 0) throw invalid(`a ${name} cannot be copied`);
    if (this.#strict) requireClass(view, name);
    const { buffer, byteOffset, byteLength } = view;
    // A slice leaves the rest of its buffer behind, unless that is state or is here anyway.
    // The rest of a Buffer's is Node's pool, which holds other people's data.
    const keepsBuffer =
      !types.isSharedArrayBuffer(buffer) &&
      (byteLength === buffer.byteLength ||
        (this.#strict && name !== "Buffer") ||
        this.#numbers.find(buffer) >= 0);
    out.byte(keepsBuffer ? Tag.ViewOfBuffer : Tag.View);
    out.uint(index);
    if (keepsBuffer) {
      out.uint(byteOffset);
      out.uint(byteLength);
      this.#object(buffer, depth);
    } else {
      out.blob(new Uint8Array(buffer, byteOffset, byteLength));
    }
  }

  #arrayBuffer(buffer: ArrayBuffer): void {
    if (this.#strict) {
      requireUnadorned(buffer, "ArrayBuffer");
      if (Reflect.get(buffer, "resizable")) throw invalid("it would come back with a fixed size");
    }
    this.#out.byte(Tag.ArrayBuffer);
    this.#out.blob(new Uint8Array(buffer));
  }

  #regExp(regExp: RegExp, depth: number): void {
    if (this.#strict) requireUnadorned(regExp, "RegExp");
    this.#out.byte(Tag.RegExp);
    this.#out.text(regExp.source);
    this.#out.text(regExp.flags);
    this.#value(typeof regExp.lastIndex === "number" ? regExp.lastIndex : 0, depth);
  }

  #boxed(box: object, depth: number): void {
    const primitive: unknown = box.valueOf();
    if (typeof primitive === "object") throw invalid("its valueOf gives no primitive");
    this.#out.byte(Tag.Boxed);
    this.#value(primitive, depth);
  }

  #error(error: Error, depth: number): void {
    const index = errorClassOf(error);
    const { name } = ERROR_CLASSES[index];
    if (this.#strict) requireClass(error, name);
    const enumerable = Object.keys(error);
    const hidden = new Set(Object.getOwnPropertyNames(error));
    // A subclass may keep these two on its prototype, which does not come along.
    if (error.name !== name) hidden.add("name");
    if (error.message !== "") hidden.add("message");
    for (const key of enumerable) hidden.delete(key);
    this.#out.byte(Tag.Error);
    this.#out.uint(index);
    this.#properties(error, [...hidden], this.#inside(depth));
    this.#properties(error, enumerable, this.#inside(depth));
  }

  #structure(value: object, tag: string, parts: unknown[], depth: number): void {
    this.#out.byte(Tag.Structure);
    this.#out.text(tag);
    this.#openStructures.push(value);
    try {
      // The array of parts is not the user's nesting: a Vector is as deep as an array.
      this.#object(parts, depth - 1);
    } catch (thrown) {
      throw EncodingFault.of(thrown, `<${tag}>`);
    }
    this.#openStructures.pop();
  }

  #function(fn: unknown): void {
    if (this.#openStructures.length === 0) throw invalid("a function cannot be copied");
    const name = this.#functions?.nameOf(fn);
    if (name === undefined) {
      throw invalid("this structure holds a function that other threads cannot find by name");
    }
    this.#out.byte(Tag.Function);
    this.#out.text(name);
  }
}

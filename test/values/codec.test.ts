import fc from "fast-check";
import { runInNewContext } from "node:vm";
import { describe, expect, test } from "vitest";
import { VelariumError } from "../../src/errors.js";
import { decode, encode, encodeTransient, MAX_VALUE_BYTES } from "../../src/values/codec.js";
import { deepStrictEqual } from "node:assert";

const copy = (value, options?) => decode(encode(value, options), options);
const nest = (depth) => Array.from({ length: depth }).reduce((inner) => [inner], 0);

function refusal(value, options?) {
  try {
    encode(value, options);
  } catch (error) {
    expect(error).toBeInstanceOf(VelariumError);
    return `${error.code} ${error.message}`;
  }
  return "accepted";
}

const anything = fc.anything({
  withBigInt: true,
  withBoxedValues: true,
  withMap: true,
  withSet: true,
  withNullPrototype: true,
  withSparseArray: true,
  withTypedArray: true,
  stringUnit: fc.integer({ min: 0, max: 0xffff }).map((unit) => String.fromCharCode(unit)),
  maxDepth: 3,
});

describe("a round trip", () => {
  test("gives back any generated value", () => {
    const property = fc.property(anything, (value) => deepStrictEqual(copy(value), value));
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  test.each([
    ["numbers", [0, -0, NaN, -Infinity, 127, 128, 2 ** 32 - 1, 2 ** 32, -1, 5e-324]],
    ["BigInts", [0n, -1n, 2n ** 64n, -(7n ** 500n)]],
    ["short text", ["", "é", "\ud800", "a\udc00b", "\ufeffa", "😀", "\0"]],
    ["long text", ["é", "\ud800a", "\ufeffa", "😀a", "漢"].map((unit) => unit.repeat(5000))],
    ["Dates and RegExps", [new Date(-1), new Date(8.64e15), /a\/b/giu]],
    ["a match with its added properties", /(?<word>b)/.exec("abc")],
    ["an array with a hole and a property", Object.assign(new Array(2), { 0: 1, note: "x" })],
    ["binary data", [Buffer.from("abc"), new DataView(new ArrayBuffer(3)), new ArrayBuffer(2)]],
    ["typed arrays", [BigInt64Array.of(-1n), Float64Array.of(1, -0, 3).subarray(1)]],
  ])("keeps %s", (_, value) => {
    deepStrictEqual(copy(value), value);
    deepStrictEqual(copy(value, { strict: true }), value);
  });

  test("keeps an invalid Date and the longest sparse array", () => {
    expect(copy(new Date(NaN)).getTime()).toBeNaN();
    const back = copy(Object.assign([], { 4_294_967_294: "last" }));
    expect([back.length, Object.entries(back)]).toEqual([2 ** 32 - 1, [["4294967294", "last"]]]);
  });

  test("keeps an error's class, stack, cause and properties", () => {
    const cause = new VelariumError("CLOSED", "closed", { key: "k" });
    const error = Object.assign(new AggregateError([new TypeError("t")], "m", { cause }), { n: 1 });
    const back = copy(error);
    deepStrictEqual(back, error);
    deepStrictEqual([back.stack, back.cause, back.errors], [error.stack, cause, error.errors]);
    expect(copy(new DOMException("late", "TimeoutError"))).toMatchObject({
      name: "TimeoutError",
      message: "late",
    });
  });

  test("keeps an own __proto__ key as data", () => {
    const back = copy(JSON.parse('{ "__proto__": { "polluted": true } }'));
    expect(Object.entries(back)).toEqual([["__proto__", { polluted: true }]]);
    expect(Object.getPrototypeOf(back)).toBe(Object.prototype);
  });

  test("keeps shared references and cycles", () => {
    const items = Array.from({ length: 40 }, (_, i) => (i % 2 ? new Date(i) : Int8Array.of(i)));
    const map = new Map([["items", [...items, ...items]]]);
    const back = copy(map.set(map, new Set([map])));
    expect(back.get(back).has(back)).toBe(true);
    deepStrictEqual(back.get("items").slice(40), items);
    expect(new Set(back.get("items")).size).toBe(40);
  });

  test("carries the rest of a slice's buffer only as state", () => {
    const whole = new Float64Array(1000);
    expect(encode(whole.subarray(1, 2)).length).toBeLessThan(16);
    const [slice, all] = copy([whole.subarray(1, 2), whole], { strict: true });
    slice[0] = 7;
    expect(all[1]).toBe(7);
  });

  test("recognises objects from another realm", () => {
    const source = `({ list: [1], at: new Date(5), map: new Map([[1, new Set([/a/g])]]),
      bytes: new Uint16Array([1]), raw: new ArrayBuffer(1), error: new RangeError("r") })`;
    deepStrictEqual(copy(runInNewContext(source), { strict: true }), (0, eval)(source));
  });
});

describe("a refusal", () => {
  test.each([
    [{ items: [0, 1, 2, { onTick() {} }] }, "value.items[3].onTick: a function"],
    [{ "a b": new Map([["k", Symbol()]]) }, 'value["a b"].get("k"): a symbol'],
    [new Set([1, Promise.resolve()]), "value.values()[1]: Promise objects"],
    [new Map([[new WeakMap(), 1]]), "value.keys()[0]: WeakMap objects"],
    [[new URL("file:///")], "value[0]: URL objects"],
    [[new SharedArrayBuffer(1)], "value[0]: SharedArrayBuffer objects"],
    [[[].values()], "value[0]: Array Iterator objects"],
  ])("names the path to the culprit: %#", (value, expected) => {
    expect(refusal(value)).toContain(`INVALID_VALUE Cannot store ${expected}`);
  });

  test("under strict covers what would otherwise be flattened", () => {
    class Point {
      x = 1;
    }
    class Registry extends Map {}
    const computed = {
      get x() {
        return 1;
      },
    };
    deepStrictEqual(copy([new Point(), computed]), [{ x: 1 }, { x: 1 }]);
    const strict = { strict: true };
    expect(refusal({ at: new Point() }, strict)).toContain("value.at: an instance of Point");
    expect(refusal(new Registry(), strict)).toContain("an instance of Registry");
    expect(refusal(computed, strict)).toContain("value.x: a getter");
    expect(refusal({ [Symbol("s")]: 1 }, strict)).toContain("Symbol(s)");
    expect(refusal(Object.assign(new Set(), { n: 1 }), strict)).toContain("value.n");
  });

  test("comes exactly past the size limit", () => {
    expect(encode("x".repeat(MAX_VALUE_BYTES - 5)).length).toBe(MAX_VALUE_BYTES);
    expect(refusal("x".repeat(MAX_VALUE_BYTES - 4))).toMatch(/^VALUE_TOO_LARGE/);
    expect(refusal([1, 2, 3], { maxBytes: 8 })).toMatch(/^VALUE_TOO_LARGE/);
    expect(copy(new Uint8Array(5e6), { maxBytes: Infinity }).length).toBe(5e6);
  });

  test("comes exactly past the depth limit, or at the end of the stack", () => {
    expect(copy(nest(100))).toEqual(nest(100));
    expect(refusal(nest(101))).toMatch(/^VALUE_TOO_DEEP/);
    expect(refusal(nest(100_000), { maxDepth: Infinity })).toMatch(/^VALUE_TOO_DEEP.{0,400}$/);
  });
});

describe("the bytes", () => {
  test("survive a getter that encodes, or grows the Map that holds it", () => {
    const map = new Map();
    map.set("a", {
      get size() {
        map.set("b", 1);
        return encodeTransient("inner").length;
      },
    });
    expect(decode(encodeTransient(["before", map]))).toEqual([
      "before",
      new Map([["a", { size: 7 }]]),
    ]);
  });

  test("may be an unaligned view of shared memory, which the result does not keep", () => {
    const value = [1.5, "漢".repeat(40), Float64Array.of(2.5), Buffer.from("abc")];
    const bytes = encode(value);
    const shared = Buffer.from(new SharedArrayBuffer(bytes.length + 3), 3);
    shared.set(bytes);
    const back = decode(shared);
    shared.fill(0);
    deepStrictEqual(back, value);
    expect(back[2].buffer).toBeInstanceOf(ArrayBuffer);
  });

  test("are refused when cut short or followed by more", () => {
    const bytes = encode({ a: [1.5, "text", new Map([[1n, Int16Array.of(1)]])] });
    const unreadable = expect.objectContaining({ code: "VALUE_UNREADABLE" });
    for (let length = 0; length < bytes.length; length++) {
      expect(() => decode(bytes.subarray(0, length))).toThrow(unreadable);
    }
    expect(() => decode(Uint8Array.of(...bytes, 1))).toThrow(unreadable);
  });

  test("give a value or a VelariumError whichever of them is changed", () => {
    const property = fc.property(anything, fc.nat(), fc.nat(255), (value, at, byte) => {
      const bytes = encode(value);
      bytes[at % bytes.length] = byte;
      try {
        decode(bytes);
      } catch (error) {
        expect(error).toBeInstanceOf(VelariumError);
      }
    });
    fc.assert(property, { seed: 2, numRuns: 500 });
  });

  // Stored data depends on these. A change here is a change of format.
  test.each([
    [[undefined, null, false, true], "0d0404 01 02 03 04 00"],
    [{ a: 300, é: -0 }, "0b02 0461 05ac02 04e9 060000000000000080"],
    [["\ud800", 255n, -1n], "0d0303 070a00d8 08086666 090431 00"],
    ["a".repeat(32), `078101 ${"61".repeat(32)}`],
    [Object.assign(new Array(2), { 1: Object.create(null) }), "0d0200 01 0431 0c00"],
    [new Map([[new Date(1), new Set([/a/g])]]), "1001 0e000000000000f03f 1101 0f046104670500"],
    [Array(2).fill(Object(true)), "0d0202 1204 0a01 00"],
    [Uint16Array.of(258), "16060002 14020201"],
    [Buffer.from("xab").subarray(1), "1500 026162"],
    [Object.assign(new TypeError(), { stack: "" }), "1305 01 14737461636b 0700 00"],
  ])("never change: %#", (value, spaced) => {
    const hex = spaced.replaceAll(" ", "");
    expect(Buffer.from(encode(value)).toString("hex")).toBe(hex);
    deepStrictEqual(decode(Buffer.from(hex, "hex")), value);
  });
});

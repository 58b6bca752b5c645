import fc from "fast-check";
import { expect, test } from "vitest";
import { bytesOf, bytesOfText, packParts } from "../../src/memory/parts.js";
import { DataFile } from "../../src/storage/data-file.js";
import { FrameWriter } from "../../src/storage/frame-writer.js";
import { Store } from "../../src/storage/store.js";
import { randomOf } from "../support/runtime.js";
import { newFolder } from "./support.js";

const MIB = 1024 * 1024;
const random = randomOf(1);
const NOISE = new Uint8Array(2.25 * MIB).map(() => 256 * random());
const EMPTY = new Uint8Array(0);
const KEYS = ["a", "b", "c", "d"];

const length = fc.oneof(
  { arbitrary: fc.nat(300), weight: 8 },
  { arbitrary: fc.nat(200_000), weight: 4 },
  // Around the length of a row.
  fc.oneof(fc.integer({ min: MIB - 40, max: MIB }), fc.constant(2 * MIB)),
);
const edit = fc.record({ drop: length, cut: fc.oneof(fc.constant(0), length), append: length });
const numbers = fc
  .float64Array({ maxLength: 4 })
  .map((some) => Float64Array.of(...some, -0, 2 ** 30, 7));
/** By key: an edit of two parts and the numbers of a third, or null for a removal. */
const cut = fc.dictionary(
  fc.constantFrom(...KEYS),
  fc.option(fc.tuple(edit, edit, numbers), { freq: 12 }),
  { minKeys: 1 },
);
const steps = fc.array(
  fc.oneof({ arbitrary: cut, weight: 8 }, fc.constantFrom("close", "abandon", "compact")),
  { maxLength: 40, size: "max" },
);

/** Applies the changes to plain byte strings, and gives the frames that say the same. */
function applyTo(twin, changes, out) {
  for (const [key, edits] of Object.entries(changes)) {
    const old = twin.get(key) ?? [EMPTY, EMPTY];
    out.begin(1000 * KEYS.indexOf(key));
    twin.delete(key);
    if (edits) {
      const parts = edits.slice(0, 2).map(({ drop, cut, append }, index) => {
        const from = Math.floor(random() * 1000);
        const keep = Math.max(0, old[index].length - drop - cut);
        const bytes = NOISE.subarray(from, from + append);
        out.keep(drop, keep);
        out.bytes(bytes);
        return Buffer.concat([old[index].subarray(drop, drop + keep), bytes]);
      });
      out.numbers(edits[2], edits[2].length);
      twin.set(key, [...parts, bytesOf(edits[2])]);
    }
    out.endNamed(0, bytesOfText(key), NaN);
  }
  return out.take();
}

function wholeOf(twin, out) {
  for (const [key, parts] of twin) {
    out.begin(0);
    for (const part of parts) out.bytes(part);
    out.endNamed(0, bytesOfText(key), NaN);
  }
  return out.take();
}

function reopen(dir, twin) {
  const store = new Store(new DataFile(dir));
  const matches = Array.from(store.load().all(), ({ key, image }) => [
    key,
    Buffer.compare(packParts(image), packParts(twin.get(key) ?? [])) === 0,
  ]);
  expect(matches.sort()).toEqual([...twin.keys()].sort().map((key) => [key, true]));
  store.begin();
  return store;
}

test("the store reads back what plain byte strings would hold, and leaks no row", () => {
  const property = fc.property(steps, (script) => {
    const dir = newFolder();
    const twin = new Map();
    const out = new FrameWriter(1, new SharedArrayBuffer(100_000));
    let store = reopen(dir, twin);
    for (const step of [...script, "abandon"]) {
      if (step === "close") store.close(0);
      else if (step === "abandon") store.file.abandon();
      else if (step === "compact") store.commit(wholeOf(twin, out), store.nextRow);
      else store.commit(applyTo(twin, step, out), 0);
      if (typeof step === "string" && step !== "compact") store = reopen(dir, twin);
    }
    while (store.isUntidy(store.nextRow)) store.commit([], store.nextRow);
    expect([store.bytes, ...store.file.log.all()]).toEqual([0]);
    store.close(0);
  });
  fc.assert(property, { seed: 6, numRuns: 10, endOnFailure: true });
});

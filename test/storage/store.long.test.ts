import fc from "fast-check";
import { expect, test } from "vitest";
import { bytesOfText, packedLength, packParts } from "../../src/memory/parts.js";
import { DataFile } from "../../src/storage/data-file.js";
import { entryParts, packEntries } from "../../src/storage/entries.js";
import { BLOCK_BYTES } from "../../src/storage/rope.js";
import { Store } from "../../src/storage/store.js";
import { randomOf } from "../support/runtime.js";
import { newFolder } from "./support.js";

const random = randomOf(1);
const NOISE = new Uint8Array(8 * BLOCK_BYTES).map(() => 256 * random());
const EMPTY = new Uint8Array(0);

const length = fc.oneof(
  fc.nat(300),
  fc.nat(3 * BLOCK_BYTES),
  fc.constantFrom(0, BLOCK_BYTES - 1, BLOCK_BYTES, 2 * BLOCK_BYTES),
);
const edit = fc.record({ drop: length, cut: fc.oneof(fc.constant(0), length), append: length });
/** By key: an edit of both parts, or null for a removal. */
const frame = fc.dictionary(
  fc.constantFrom("a", "b", "c", "d"),
  fc.option(fc.tuple(edit, edit), { freq: 12 }),
  { minKeys: 1 },
);
const steps = fc.array(
  fc.oneof({ arbitrary: frame, weight: 8 }, fc.constantFrom("close", "abandon")),
  { maxLength: 60, size: "max" },
);

/** Applies the changes to plain byte strings, and gives the frame that says the same. */
function applyTo(twin, changes) {
  const entries = Object.entries(changes).map(([key, edits]) => {
    const old = twin.get(key) ?? [EMPTY, EMPTY];
    const splices = (edits ?? []).map(({ drop, cut, append }, index) => {
      const from = Math.floor(random() * BLOCK_BYTES);
      const keep = Math.max(0, old[index].length - drop - cut);
      return { drop, keep, append: NOISE.subarray(from, from + append) };
    });
    const parts = splices.map(({ drop, keep, append }, index) =>
      Buffer.concat([old[index].subarray(drop, drop + keep), append]),
    );
    if (edits) twin.set(key, parts);
    else twin.delete(key);
    return entryParts(0, bytesOfText(key), splices);
  });
  return packEntries(
    entries,
    entries.reduce((sum, entry) => sum + packedLength(entry), 0),
  );
}

function reopen(dir, twin) {
  const file = new DataFile(dir);
  const store = new Store(file);
  const matches = [];
  for (const { key, image } of store.load()) {
    matches.push([key, Buffer.compare(image(), packParts(twin.get(key) ?? [])) === 0]);
  }
  expect(matches.sort()).toEqual([...twin.keys()].sort().map((key) => [key, true]));
  file.makeWritable();
  return { file, store };
}

test("the store reads back what plain byte strings would hold, and leaks no block", () => {
  const property = fc.property(steps, (script) => {
    const dir = newFolder();
    const twin = new Map();
    let { file, store } = reopen(dir, twin);
    for (const step of [...script, "abandon"]) {
      if (step === "close") store.close();
      else if (step === "abandon") file.abandon();
      else store.commit([applyTo(twin, step)], [0]);
      if (typeof step === "string") ({ file, store } = reopen(dir, twin));
    }
    store.commit([applyTo(twin, { a: null, b: null, c: null, d: null })], [0]);
    expect([...file.blocks.all(), ...file.checkpoints.all()]).toEqual([]);
    store.close();
  });
  fc.assert(property, { seed: 6, numRuns: 12, endOnFailure: true });
});

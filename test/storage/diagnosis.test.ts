import { expect, test } from "vitest";
import { Damage, storageError } from "../../src/storage/faults.js";
import { FrameReader, Image } from "../../src/storage/frame-reader.js";
import { FrameWriter } from "../../src/storage/frame-writer.js";

/** An image of four bytes, and then a change that keeps a stretch of it. */
function afterKeeping(drop, keep) {
  const out = new FrameWriter(1);
  out.begin(0);
  out.bytes(Uint8Array.of(1, 2, 3, 4));
  out.endNamed(0, new Uint8Array(0), NaN);
  out.begin(0);
  out.keep(drop, keep);
  out.bytes(Uint8Array.of(5));
  out.end(NaN);
  const reader = new FrameReader(out.take()[0]);
  const image = new Image();
  while (!reader.done) reader.read(image);
  return [...image.parts()[0]];
}

test("a change that keeps more than was stored is damage", () => {
  expect(afterKeeping(1, 3)).toEqual([2, 3, 4, 5]);
  expect(() => afterKeeping(1, 4)).toThrow(Damage);
});

test.each(["ENOSPC", "EDQUOT", "EFBIG", "SQLITE_FULL"])("%s means a full disk", (code) => {
  const cause = Object.assign(new Error("no room"), { code });
  expect(storageError("data", cause).code).toBe("STORAGE_FULL");
});

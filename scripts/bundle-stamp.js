/** Tells whether dist/lib was made from what tsc last wrote. */
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";

const at = (path) => new URL(`../${path}`, import.meta.url);
const STAMP = at("dist/.bundled");
const INPUTS = ["dist/.tsbuildinfo", "scripts/bundle.js", "scripts/to-commonjs.js"].map(at);

function digest() {
  return INPUTS.reduce(
    (hash, file) => hash.update(readFileSync(file)),
    createHash("sha1"),
  ).digest();
}

export function isBundleCurrent() {
  return [STAMP, ...INPUTS].every(existsSync) && readFileSync(STAMP).equals(digest());
}

export function markBundleCurrent() {
  writeFileSync(STAMP, digest());
}

// Tests and benchmarks load dist/lib, which `tsc` alone does not update.
import { isBundleCurrent } from "./bundle-stamp.js";

if (!isBundleCurrent()) throw new Error("dist/lib is missing or stale. Run `npm run build`.");

/** vitest's global setup must export one. */
export function setup() {}

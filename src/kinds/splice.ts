import type { Splice } from "./kind.js";

/** The splice that keeps nothing of a part and replaces it with `append`. */
export function whole(append: Uint8Array): Splice {
  return { drop: 0, keep: 0, append };
}

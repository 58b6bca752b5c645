/** The hash of tables that stay within one thread. */
import { randomInt } from "node:crypto";

/** Keys may come from outside, so nobody must be able to choose ones that collide. */
const SEED = randomInt(2 ** 31) | 0;

/** `salt` may be the hash of the text before it. */
export function hashOfText(text: string, salt: number): number {
  let hash = (SEED + Math.imul(salt, 0x85ebca6b)) ^ text.length;
  let at = text.length & 1;
  if (at === 1) hash = Math.imul(hash ^ text.charCodeAt(0), 0x9e3779b1);
  for (; at < text.length; at += 2) {
    hash = Math.imul(hash ^ text.charCodeAt(at) ^ (text.charCodeAt(at + 1) << 16), 0x9e3779b1);
    hash = (hash << 13) | (hash >>> 19);
    hash = (hash + SEED) | 0;
  }
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  return hash ^ (hash >>> 15);
}

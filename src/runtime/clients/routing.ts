/** Which shard or partition owns a key. Cluster nodes of different releases must agree on it. */
import { describe } from "../../describe.js";
import { VelariumError } from "../../errors.js";

function fnv1a(seed: number, text: string): number {
  let hash = seed;
  for (let index = 0; index < text.length; index++) {
    hash = Math.imul(hash ^ text.charCodeAt(index), 0x01000193);
  }
  return hash;
}

/** An unsigned 32-bit hash, the same in every process. */
export function hashOf(series: string, key: string): number {
  let hash = fnv1a(fnv1a(0x811c9dc5, series) ^ series.length, key);
  // FNV's low bits are weak, and a remainder uses those: mix the high ones in.
  hash = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
  return (hash ^ (hash >>> 16)) >>> 0;
}

const MAX_KEY_BYTES = 1024;

export function checkKey(series: string, key: unknown): asserts key is string {
  if (typeof key !== "string") {
    const message = `${series}: a key must be a string, not ${describe(key)}`;
    throw new VelariumError("INVALID_ARGUMENT", message, { series });
  }
  if (key.length > MAX_KEY_BYTES || Buffer.byteLength(key) > MAX_KEY_BYTES) {
    const message = `${series}: the key ${describe(key)} is longer than ${MAX_KEY_BYTES} bytes of UTF-8`;
    throw new VelariumError("KEY_TOO_LONG", message, { series, key });
  }
}

export function unknownSeries(name: unknown, known: Iterable<string>): VelariumError {
  return new VelariumError(
    "UNKNOWN_SERIES",
    `There is no series ${describe(name)}; the series are ${[...known].join(", ")}`,
    { series: typeof name === "string" ? name : undefined },
  );
}

/**
 * Several byte strings packed into one. Checkpoints, stored actors and the cluster share it.
 *
 *   count u32, a u32 length for each part, then the parts; little-endian
 *
 * The table and every part are padded to 8 bytes, so parts of an aligned whole are aligned.
 */

function padded(bytes: number): number {
  return Math.ceil(bytes / 8) * 8;
}

export function packedLength(parts: readonly Uint8Array[]): number {
  let length = padded(4 + 4 * parts.length);
  for (const part of parts) length += padded(part.length);
  return length;
}

export function packParts(
  parts: readonly Uint8Array[],
  target: Uint8Array = new Uint8Array(packedLength(parts)),
): Uint8Array {
  const table = new DataView(target.buffer, target.byteOffset);
  table.setUint32(0, parts.length, true);
  let at = padded(4 + 4 * parts.length);
  parts.forEach((part, index) => {
    table.setUint32(4 + 4 * index, part.length, true);
    if (part.length > 0) target.set(part, at);
    at += padded(part.length);
  });
  return target;
}

/** Views of the parts inside `packed`. */
export function unpackParts(packed: Uint8Array): Uint8Array[] {
  const table = new DataView(packed.buffer, packed.byteOffset, packed.length);
  const count = table.getUint32(0, true);
  const parts: Uint8Array[] = [];
  let at = padded(4 + 4 * count);
  for (let index = 0; index < count; index++) {
    const length = table.getUint32(4 + 4 * index, true);
    if (at + length > packed.length) throw new RangeError("A packed part runs past the end");
    parts.push(packed.subarray(at, at + length));
    at += padded(length);
  }
  return parts;
}

export const NO_BYTES: Uint8Array = new Uint8Array(0);

export function bytesOf(doubles: Float64Array): Uint8Array {
  return new Uint8Array(doubles.buffer, doubles.byteOffset, doubles.byteLength);
}

/** A view where `bytes` is aligned, otherwise a copy. */
export function doublesOf(bytes: Uint8Array): Float64Array {
  const aligned = bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes);
  return new Float64Array(aligned.buffer, aligned.byteOffset, aligned.length / 8);
}

/** UTF-16, since UTF-8 would turn different lone surrogates into the same text. */
export function bytesOfText(text: string): Uint8Array {
  return Buffer.from(text, "utf16le");
}

export function textOf(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("utf16le");
}

/** How a Vela's values and calls travel between its client, its actor and its images. */
import type { VelaReason } from "../../structures/vela/types.js";
import type { Schema } from "../../structures/vela/schema.js";
import { restoreVela, type Vela } from "../../structures/vela/vela.js";
import { decode, encode } from "../../values/codec.js";

/** A number as itself, and any other value encoded, in bytes that never change. */
export type Packed = number | Uint8Array;

export function pack(value: unknown): Packed {
  return typeof value === "number" ? value : encode(value);
}

/** Always a new copy. */
export function unpack(packed: Packed): unknown {
  return typeof packed === "number" ? packed : decode(packed);
}

export interface PackedError {
  readonly name: string;
  readonly reason: VelaReason;
  readonly time: number;
  readonly value: Packed;
}

/** A whole Vela: the lists in series order, each head first, and the rejections, newest first. */
export interface Contents {
  readonly lists: readonly (readonly Packed[])[];
  readonly errors: readonly PackedError[];
}

export function structureOf(schema: Schema, contents: Contents): Vela<Record<string, unknown>> {
  return restoreVela(
    schema,
    contents.lists.map((list) => list.map(unpack)),
    contents.errors.map(({ name, value, reason }) => ({
      series: name,
      value: unpack(value),
      reason,
    })),
  );
}

/** A message's method holds one of these in its low bits, and the index of a series above them. */
export const Call = { PUT: 0, POP: 1, PURGE: 2, CLEAR: 3 } as const;
export const CALL_BITS = 2;
export const CALL_MASK = (1 << CALL_BITS) - 1;

export function methodOf(call: number, series: number): number {
  return (series << CALL_BITS) | call;
}

/** The rejections that an actor remembers for `errors()`, bounded in count and in bytes. */
import { List, LIST_WORDS } from "../memory/list.js";
import { NO_BYTES } from "../memory/parts.js";
import type { WritableRow } from "../memory/rows.js";
import { decode, encode } from "../values/codec.js";
import type { ImageWriter, PackedRejection } from "./kind.js";
import type { Rejection, RejectionReason } from "./types.js";

const REASONS: readonly RejectionReason[] = [
  "not-finite",
  "late",
  "future",
  "out-of-bounds",
  "threshold",
  "invalid",
  "full",
  "duplicate",
];

/** An entry. A value that is not a number is in the blob. The ordinal is the owner's to give. */
const Field = { REASON: 0, TIME: 1, NUMBER: 2, BLOB: 3, ORDINAL: 4, LENGTH: 5 } as const;

/** The list, then the length of its part of the stored image, or 0 if it has changed since. */
export const REJECTION_WORDS = LIST_WORDS + 1;

const USUAL_LIMITS = { count: 100, bytes: 2 * 1024 * 1024 };

export function rejectionOf({ value, ...rest }: PackedRejection): Rejection {
  return { ...rest, value: typeof value === "number" ? value : decode(value) };
}

export class RejectionLog {
  private readonly list: List;
  private readonly storedLength: number;

  constructor(
    private readonly row: WritableRow,
    word: number,
    private readonly limits: { count: number; bytes: number } = USUAL_LIMITS,
  ) {
    this.list = new List(row, word, Field.LENGTH);
    this.storedLength = word + LIST_WORDS;
  }

  add<Added extends PackedRejection>(rejection: Added, ordinal = 0): Added {
    const { list, row, limits } = this;
    const { value } = rejection;
    const blob = typeof value === "number" ? 0 : row.heap.store(value);
    const at = list.append();
    const { doubles } = list;
    doubles[at + Field.REASON] = REASONS.indexOf(rejection.reason);
    doubles[at + Field.TIME] = rejection.time;
    doubles[at + Field.NUMBER] = typeof value === "number" ? value : 0;
    doubles[at + Field.BLOB] = blob;
    doubles[at + Field.ORDINAL] = ordinal;
    row.doubles[row.at + this.storedLength] = 0;
    if (list.count > limits.count) this.dropOldest();
    if (blob !== 0 && limits.bytes !== Infinity) {
      for (let bytes = this.bytes(); bytes > limits.bytes;) bytes -= this.dropOldest();
    }
    return rejection;
  }

  oldestFirst(): PackedRejection[] {
    const { doubles, from, to } = this.list;
    const rejections: PackedRejection[] = [];
    for (let at = from; at < to; at += Field.LENGTH) {
      const blob = doubles[at + Field.BLOB];
      rejections.push({
        reason: REASONS[doubles[at + Field.REASON]],
        value: blob === 0 ? doubles[at + Field.NUMBER] : this.row.pages.view(blob).slice(),
        time: doubles[at + Field.TIME],
      });
    }
    return rejections;
  }

  newestFirst(): PackedRejection[] {
    return this.oldestFirst().reverse();
  }

  /** Of the entry at `place`, counted from the oldest. */
  ordinalAt(place: number): number {
    return this.list.doubles[this.list.indexOf(place) + Field.ORDINAL];
  }

  clear(): void {
    while (this.list.count > 0) this.dropOldest();
    this.list.clear();
  }

  save(): Uint8Array {
    return this.list.count === 0 ? NO_BYTES : encode(this.oldestFirst(), { maxBytes: Infinity });
  }

  /** For `Actor.changes`. */
  change(out: ImageWriter, anew: boolean): void {
    const { doubles, at } = this.row;
    const keep = anew ? 0 : doubles[at + this.storedLength];
    const append = keep > 0 ? NO_BYTES : this.save();
    doubles[at + this.storedLength] = keep + append.length;
    out.keep(0, keep);
    out.bytes(append);
  }

  restore(bytes: Uint8Array): void {
    if (bytes.length > 0) for (const each of decode(bytes) as PackedRejection[]) this.add(each);
  }

  private bytes(): number {
    const { doubles, from, to } = this.list;
    let bytes = 0;
    for (let at = from + Field.BLOB; at < to; at += Field.LENGTH) {
      if (doubles[at] !== 0) bytes += this.row.pages.lengthOf(doubles[at]);
    }
    return bytes;
  }

  /** Gives the bytes that it frees. */
  private dropOldest(): number {
    const blob = this.list.doubles[this.list.from + Field.BLOB];
    const bytes = blob === 0 ? 0 : this.row.pages.lengthOf(blob);
    this.row.heap.free(blob);
    this.list.dropFirst(1);
    return bytes;
  }
}

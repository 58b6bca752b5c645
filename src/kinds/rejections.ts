/** The rejections that an actor remembers for `errors()`, bounded in count and in bytes. */
import { NO_BYTES } from "../memory/parts.js";
import { decode, encode } from "../values/codec.js";
import type { Refusal, Splice } from "./kind.js";
import { whole } from "./splice.js";
import type { Rejection } from "./types.js";

const KEPT = 100;
const KEPT_BYTES = 2 * 1024 * 1024;

export function rejectionOf({ value, ...rest }: Refusal): Rejection {
  return { ...rest, value: typeof value === "number" ? value : decode(value) };
}

function sizeOf({ value }: Refusal): number {
  return typeof value === "number" ? 0 : value.length;
}

export class RejectionLog {
  /** Oldest first. */
  private refusals: Refusal[] = [];
  private bytes = 0;
  private saved: Uint8Array | undefined = NO_BYTES;
  private stored: Uint8Array | undefined;

  add(refusal: Refusal): Refusal {
    this.refusals.push(refusal);
    this.bytes += sizeOf(refusal);
    this.saved = undefined;
    while (this.refusals.length > KEPT || this.bytes > KEPT_BYTES) {
      this.bytes -= sizeOf(this.refusals.shift() as Refusal);
    }
    return refusal;
  }

  newestFirst(): Refusal[] {
    return this.refusals.toReversed();
  }

  save(): Uint8Array {
    return (this.saved ??= encode(this.refusals, { maxBytes: Infinity }));
  }

  /** For `Actor.changes`. */
  change(): Splice {
    const saved = this.save();
    if (saved === this.stored) return { drop: 0, keep: saved.length, append: NO_BYTES };
    this.stored = saved;
    return whole(saved);
  }

  static restore(bytes: Uint8Array): RejectionLog {
    const log = new RejectionLog();
    if (bytes.length > 0) for (const refusal of decode(bytes) as Refusal[]) log.add(refusal);
    return log;
  }
}

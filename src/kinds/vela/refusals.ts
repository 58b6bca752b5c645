/** The rejections that a Vela actor remembers: for each series, as many as its option `errors`. */
import type { Rules } from "../../structures/vela/schema.js";
import type { PackedRefusal } from "./wire.js";

interface Kept {
  /** Circular once it is full. */
  readonly entries: { readonly refusal: PackedRefusal; readonly ordinal: number }[];
  next: number;
}

export class Refusals {
  private readonly bySeries: (Kept | undefined)[] = [];
  private count = 0;

  add({ index, errors: limit }: Rules, refusal: PackedRefusal): void {
    if (limit === 0) return;
    const kept = (this.bySeries[index] ??= { entries: [], next: 0 });
    kept.entries[kept.next] = { refusal, ordinal: this.count++ };
    kept.next = (kept.next + 1) % limit;
  }

  newestFirst(): PackedRefusal[] {
    return this.bySeries
      .flatMap((kept) => kept?.entries ?? [])
      .sort((a, b) => b.ordinal - a.ordinal)
      .map(({ refusal }) => refusal);
  }
}

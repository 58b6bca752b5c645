/**
 * The open bars of an actor, oldest first. The newest lies in the row, where nearly every point and
 * every reader finds it. The others, which take a `grace` or a point ahead, have a block each, and a
 * list has those in order. So a bar that opens among them moves one word for each of its neighbours.
 */
import { startOf } from "../../memory/heap-pages.js";
import { List } from "../../memory/list.js";
import type { WritableRow } from "../../memory/rows.js";
import { Word } from "./format.js";
import { beginBar, OpenBar } from "./open-bar.js";

const { NEWEST } = Word;
const { COUNT, END } = OpenBar;

export class OpenBars {
  private readonly older: List;

  constructor(
    private readonly row: WritableRow,
    private readonly length: number,
  ) {
    this.older = new List(row, Word.OLDER, 1);
  }

  get count(): number {
    return this.row.doubles[this.row.at + NEWEST + COUNT] === 0 ? 0 : this.older.count + 1;
  }

  /** Bar `index` is in `doublesOf(index)` from `indexOf(index)` on. */
  doublesOf(index: number): Float64Array {
    return index === this.older.count
      ? this.row.doubles
      : this.row.pages.doublesAt(this.blockOf(index));
  }

  indexOf(index: number): number {
    return index === this.older.count ? this.row.at + NEWEST : startOf(this.blockOf(index));
  }

  /** Like `indexOf`, for a bar that is about to change. */
  edit(index: number): number {
    const at = this.indexOf(index);
    if (index < this.older.count) this.row.heap.preserve(this.blockOf(index), at, at + this.length);
    return at;
  }

  field(index: number, field: number): number {
    return this.doublesOf(index)[this.indexOf(index) + field];
  }

  /** The index of the first bar that ends after `time`, or `count`. */
  firstEndingAfter(time: number): number {
    let low = 0;
    let high = this.count;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.field(middle, END) > time) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** The new bar must get a point before anything else is asked. */
  insert(index: number, start: number, end: number): void {
    const { row, older, count, length } = this;
    if (count > 0) {
      const block = row.heap.allocate(length);
      const place = older.insert(Math.min(index, count - 1));
      older.doubles[place] = block;
      const doubles = row.pages.doublesAt(block);
      const at = startOf(block);
      // If the new bar is the newest, the block is for the one that was.
      for (let field = 0; index === count && field < length; field++) {
        doubles[at + field] = row.doubles[row.at + NEWEST + field];
      }
    }
    beginBar(this.doublesOf(index), this.indexOf(index), start, end, length);
  }

  /** The caller frees what the bar's sum holds. */
  dropOldest(): void {
    if (this.older.count > 0) {
      this.row.heap.free(this.blockOf(0));
      this.older.dropFirst(1);
    } else {
      this.older.clear();
      this.row.doubles[this.row.at + NEWEST + COUNT] = 0;
    }
  }

  private blockOf(index: number): number {
    return this.older.doubles[this.older.indexOf(index)] | 0;
  }
}

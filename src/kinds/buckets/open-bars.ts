/**
 * The open bars of an actor, oldest first. The newest lies in the row, where nearly every point and
 * every reader finds it; the others, which take a `grace` or a point ahead, lie in a list.
 */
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
    this.older = new List(row, Word.OLDER, length);
  }

  get count(): number {
    return this.row.doubles[this.row.at + NEWEST + COUNT] === 0 ? 0 : this.older.count + 1;
  }

  /** Bar `index` is in `doublesOf(index)` from `indexOf(index)` on. */
  doublesOf(index: number): Float64Array {
    return index === this.older.count ? this.row.doubles : this.older.doubles;
  }

  indexOf(index: number): number {
    return index === this.older.count ? this.row.at + NEWEST : this.older.indexOf(index);
  }

  /** Like `indexOf`, for a bar that is about to change. */
  edit(index: number): number {
    return index === this.older.count ? this.row.at + NEWEST : this.older.edit(index);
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
    const { row, older, count } = this;
    if (index < count) {
      const at = older.insert(index);
      beginBar(older.doubles, at, start, end, this.length);
      return;
    }
    if (count > 0) {
      const at = older.append();
      const { doubles } = older;
      for (let field = 0; field < this.length; field++) {
        doubles[at + field] = row.doubles[row.at + NEWEST + field];
      }
    }
    beginBar(row.doubles, row.at + NEWEST, start, end, this.length);
  }

  /** The caller frees what the bar's sum holds. */
  dropOldest(): void {
    if (this.older.count > 0) {
      this.older.dropFirst(1);
    } else {
      this.older.clear();
      this.row.doubles[this.row.at + NEWEST + COUNT] = 0;
    }
  }
}

/** The closed bars that an actor keeps, oldest first. Readers look at them. */
import type { Figure, Figures } from "../../aggregates/figures.js";
import { List } from "../../memory/list.js";
import type { WritableRow } from "../../memory/rows.js";
import type { ImageWriter } from "../kind.js";
import { BAR_DOUBLES, type BucketsLayout, readBar, Word, writeBar } from "./format.js";
import type { Bucket } from "./types.js";

const KEPT = 2 * Word.STORED;
const DROPPED = KEPT + 1;
/** An image that has figures has these for each bar, with NaN for those that are null or unknown. */
const STORED_FIGURES: readonly Figure[] = [
  "weight",
  "weightedMean",
  "increase",
  "rate",
  "timeWeightedMean",
];

export class ClosedBars {
  private readonly list: List;

  constructor(
    private readonly layout: BucketsLayout,
    private readonly keep: number,
    private readonly row: WritableRow,
  ) {
    this.list = new List(row, Word.CLOSED, layout.closedDoubles);
  }

  get last(): (Bucket & Figures) | undefined {
    const { list } = this;
    return list.count === 0 ? undefined : this.at(list.count - 1);
  }

  /** How many of the last bars are empty. */
  get emptyRun(): number {
    const { count } = this.list;
    let run = 0;
    while (run < count && this.at(count - 1 - run).count === 0) run++;
    return run;
  }

  view(): Float64Array {
    return this.list.view();
  }

  add(bucket: Bucket): void {
    const { list } = this;
    const { ints, at } = this.row;
    if (list.count === this.keep) {
      list.dropFirst(1);
      if (ints[2 * at + KEPT] > 0) {
        ints[2 * at + KEPT]--;
        ints[2 * at + DROPPED]++;
      }
    }
    const index = list.append();
    writeBar(bucket, list.doubles, index, this.layout.figures);
  }

  dropLast(): void {
    this.list.renew();
    this.list.dropLast(1);
    this.row.ints[2 * this.row.at + KEPT] = 0;
  }

  clear(): void {
    this.list.clear();
    this.row.ints[2 * this.row.at + KEPT] = 0;
  }

  /** One part of an image, with the usual fields. */
  write(out: ImageWriter, anew: boolean): void {
    const { list } = this;
    const kept = this.splice(out, anew, BAR_DOUBLES);
    if (this.layout.figures.length === 0) out.doubles(list.doubles, list.indexOf(kept), list.to);
    else this.writeEach(out, kept, BAR_DOUBLES, writeBar);
  }

  /** Another, with the figures. */
  writeFigures(out: ImageWriter, anew: boolean): void {
    const { length } = STORED_FIGURES;
    this.writeEach(out, this.splice(out, anew, length), length, (bar, numbers, at) => {
      numbers.set(
        STORED_FIGURES.map((name) => bar[name] ?? NaN),
        at,
      );
    });
  }

  /** Storage has them as they are now. */
  mark(): void {
    this.row.ints[2 * this.row.at + KEPT] = this.list.count;
    this.row.ints[2 * this.row.at + DROPPED] = 0;
  }

  restore(bars: Float64Array, figures: Float64Array | undefined): void {
    const count = bars.length / BAR_DOUBLES;
    for (let index = Math.max(0, count - this.keep); index < count; index++) {
      const bar: Bucket & Figures = readBar(bars, index * BAR_DOUBLES);
      STORED_FIGURES.forEach((name, at) => {
        bar[name] = figures?.[index * STORED_FIGURES.length + at] ?? NaN;
      });
      if (Number.isNaN(bar.weight)) {
        bar.weight = bar.count;
        bar.weightedMean = bar.count === 0 ? null : bar.mean;
      }
      this.add(bar);
    }
  }

  private at(place: number): Bucket & Figures {
    return readBar(this.list.doubles, this.list.indexOf(place), this.layout.figures);
  }

  /** Keeps what storage has of a part, and gives how many bars that is. */
  private splice(out: ImageWriter, anew: boolean, doubles: number): number {
    const { ints, at } = this.row;
    const kept = anew ? 0 : ints[2 * at + KEPT];
    out.keep(8 * doubles * ints[2 * at + DROPPED], 8 * doubles * kept);
    return kept;
  }

  private writeEach(
    out: ImageWriter,
    from: number,
    doubles: number,
    write: (bar: Bucket & Figures, numbers: Float64Array, at: number) => void,
  ): void {
    const { count } = this.list;
    const numbers = new Float64Array((count - from) * doubles);
    for (let place = from; place < count; place++)
      write(this.at(place), numbers, (place - from) * doubles);
    out.doubles(numbers, 0, numbers.length);
  }
}

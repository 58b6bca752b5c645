/**
 * The figures of `weighted` and `compute` for bars. An open bar has the sums of its own points after
 * its usual fields. The step from the bar before it is added only when it is read, so a late point
 * changes one bar alone, and the sums of short bars add up to those of a long one.
 *
 *   with `compute`, in the row   the last point of the closed bars, the last point before the newest
 *                                open bar (time and value each), and the trail
 */
import { type Figures, Stretch, Sum } from "../../aggregates/figures.js";
import { errorOfSum, type WideSum } from "../../aggregates/wide-sum.js";
import { bytesOfText, doublesOf, textOf } from "../../memory/parts.js";
import type { WritableRow } from "../../memory/rows.js";
import type { ImageWriter } from "../kind.js";
import { addToStored, loadSums, storeSums, WIDE_SUM_DOUBLES } from "../stored-sums.js";
import { addSumTo, copySpill } from "./exact-sum.js";
import { type BucketsLayout, OrderWord } from "./format.js";
import { OPEN_BAR_DOUBLES, OpenBar, type WholeBar } from "./open-bar.js";
import type { OpenBars } from "./open-bars.js";
import { Trail } from "./trail.js";
import type { Bucket } from "./types.js";

const { START, END, OPEN_TIME, OPEN, CLOSE_TIME, CLOSE, COUNT, SUM } = OpenBar;
const { WEIGHT, WEIGHTED, RESETS, AREA } = Sum;
const { LAST_CLOSED, BEFORE_NEWEST, TRAIL } = OrderWord;
const SUMS = OPEN_BAR_DOUBLES;

/** The exact sums of each open bar as text, by `Sum`. */
export type SavedSums = Partial<Record<number, string>>[];

/** Gives a stretch the ends of the bar at `doubles[at]`. */
export function takeEnds(stretch: Stretch, doubles: Float64Array, at: number): void {
  stretch.count = doubles[at + COUNT];
  stretch.firstTime = doubles[at + OPEN_TIME];
  stretch.firstValue = doubles[at + OPEN];
  stretch.lastTime = doubles[at + CLOSE_TIME];
  stretch.lastValue = doubles[at + CLOSE];
  stretch.from = doubles[at + START];
  stretch.until = doubles[at + END];
}

export class BarFigures {
  private readonly stretch: Stretch;
  private readonly order: number;
  /** Where each sum lies in a bar, by `Sum`. */
  private readonly places: Int32Array;
  /** Bars that are merged come in order, so they need none. */
  private readonly trail: Trail | undefined;

  constructor(
    layout: BucketsLayout,
    private readonly open: OpenBars,
    private readonly row: WritableRow,
    merges: boolean,
  ) {
    this.stretch = new Stretch(layout.figures);
    const { sums, used } = this.stretch;
    this.places = Int32Array.from(sums, (_, sum) => SUMS + WIDE_SUM_DOUBLES * used.indexOf(sum));
    this.order = layout.order;
    this.trail = layout.order < 0 || merges ? undefined : new Trail(row, layout.order + TRAIL);
  }

  /** Call before the bar itself takes the point. False if the point's neighbours are no longer known. */
  add(doubles: Float64Array, at: number, time: number, value: number, weight: number): boolean {
    const { stretch, trail, places, row } = this;
    if (trail && time >= doubles[at + CLOSE_TIME]) {
      if (doubles[at + COUNT] > 0) this.addStep(doubles, at, time, value);
      trail.add(time, value);
    } else if (trail) {
      loadSums(stretch, doubles, at + SUMS, row);
      if (!this.addLate(trail, doubles, at, time, value)) return false;
      storeSums(stretch, doubles, at + SUMS, row.heap);
    }
    if (stretch.hasWeights) {
      addToStored(doubles, at + places[WEIGHT], weight, 1, row);
      addToStored(doubles, at + places[WEIGHTED], weight, value, row);
    }
    return true;
  }

  /** Call before the bar itself takes the other. */
  merge(doubles: Float64Array, at: number, { fields, spilled, sums = [] }: WholeBar): void {
    const { stretch } = this;
    loadSums(stretch, doubles, at + SUMS, this.row);
    for (const index of stretch.used) if (sums[index]) stretch.sums[index].addSum(sums[index]);
    if (!sums[WEIGHT]) this.weighEvenly(fields, 0, spilled);
    if (doubles[at + COUNT] > 0 && fields[OPEN_TIME] >= doubles[at + CLOSE_TIME]) {
      stretch.pair(
        doubles[at + CLOSE_TIME],
        doubles[at + CLOSE],
        fields[OPEN_TIME],
        fields[OPEN],
        1,
      );
    }
    storeSums(stretch, doubles, at + SUMS, this.row.heap);
  }

  /** Adds the figures to the oldest open bar, as it closes. */
  describeOldest(bucket: Bucket): void {
    this.load(0);
    this.describe(bucket);
  }

  /** Likewise for an empty bar. */
  describeEmpty(bucket: Bucket & Figures): void {
    this.stretch.empty();
    this.describe(bucket);
    if (this.stretch.hasArea) bucket.timeWeightedMean = bucket.close + 0;
  }

  /** Copies of those of the oldest open bar, by `Sum`. */
  oldestSums(): (WideSum | undefined)[] {
    const { sums, used } = this.load(0);
    return sums.map((sum, index) => (used.includes(index) ? sum.clone() : undefined));
  }

  /** The oldest open bar is about to be dropped, as closed. */
  close(): void {
    const { open, trail } = this;
    this.setPoint(LAST_CLOSED, open.field(0, CLOSE_TIME), open.field(0, CLOSE));
    trail?.dropFirst(trail.countBefore(open.field(0, END)));
  }

  freeOldest(): void {
    this.stretch.clear();
    this.store(0);
  }

  /** Forgets the points from `time` on. The closed bars now end with `last`. */
  truncate(time: number, last: Bucket | undefined): void {
    this.trail?.dropFrom(time);
    if (
      this.order < 0 ||
      this.row.doubles[this.row.at + this.order + LAST_CLOSED] < (last?.end ?? -Infinity)
    )
      return;
    this.setPoint(LAST_CLOSED, last?.end ?? -Infinity, last?.close ?? 0);
  }

  /** For a closed bar that has become the oldest open one: sums that come close to its figures. */
  reopen({ weight, weightedMean, increase }: Bucket & Figures): void {
    const stretch = this.load(0);
    const finite = (figure: number | null | undefined): number =>
      Number.isFinite(figure) ? (figure as number) : 0;
    stretch.sums[WEIGHT].add(finite(weight));
    stretch.sums[WEIGHTED].addProduct(finite(weight), finite(weightedMean));
    this.takeEarlier();
    if (typeof increase === "number")
      stretch.sums[RESETS].add(finite(increase - stretch.increase().value));
    this.store(0);
  }

  /** Tells readers the point before the newest bar. */
  publish(): void {
    const { open, order } = this;
    const { doubles, at } = this.row;
    const before = open.count - 2;
    if (before >= 0)
      this.setPoint(BEFORE_NEWEST, open.field(before, CLOSE_TIME), open.field(before, CLOSE));
    else if (order >= 0)
      this.setPoint(
        BEFORE_NEWEST,
        doubles[at + order + LAST_CLOSED],
        doubles[at + order + LAST_CLOSED + 1],
      );
  }

  saveSums(): SavedSums {
    return Array.from({ length: this.open.count }, (_, bar) => {
      const { sums, used } = this.load(bar);
      return Object.fromEntries(used.map((index) => [index, String(sums[index])]));
    });
  }

  /** A bar that had no sums counts each weight as 1, and as if it had gone straight from open to close. */
  restoreSums(saved: SavedSums): void {
    const { open, stretch } = this;
    for (let bar = 0; bar < open.count; bar++) {
      const [doubles, at] = [open.doublesOf(bar), open.indexOf(bar)];
      stretch.clear();
      this.weighEvenly(doubles, at, copySpill(doubles, at + SUM, this.row.pages));
      stretch.pair(
        doubles[at + OPEN_TIME],
        doubles[at + OPEN],
        doubles[at + CLOSE_TIME],
        doubles[at + CLOSE],
        1,
      );
      for (const index of [WEIGHT, WEIGHTED, RESETS, AREA]) {
        const text = saved.at(bar)?.[index];
        if (text !== undefined) stretch.sums[index].parse(text);
      }
      this.store(bar);
    }
  }

  /** Parts of an image: the sums in JSON, and with `compute` the last closed point and the trail. */
  write(out: ImageWriter, anew: boolean): void {
    out.bytes(bytesOfText(JSON.stringify(this.saveSums())));
    if (this.order < 0) return;
    const at = this.row.at + this.order + LAST_CLOSED;
    out.numbers(this.row.doubles.subarray(at, at + 2), 2);
    this.trail?.write(out, anew);
  }

  mark(): void {
    this.trail?.mark();
  }

  restore([sums, lastClosed, trail]: readonly (Uint8Array | undefined)[]): void {
    this.restoreSums(sums ? (JSON.parse(textOf(sums)) as SavedSums) : []);
    if (lastClosed) this.setPoint(LAST_CLOSED, doublesOf(lastClosed)[0], doublesOf(lastClosed)[1]);
    const points = trail ? doublesOf(trail) : [];
    for (let at = 0; at < points.length; at += 2) this.trail?.add(points[at], points[at + 1]);
  }

  /** `Stretch.pair` for the bar's close and a point after it, with the sums left in place. */
  private addStep(doubles: Float64Array, at: number, time: number, value: number): void {
    const { stretch, places, row } = this;
    const close = doubles[at + CLOSE];
    if (stretch.hasResets && value < close)
      addToStored(doubles, at + places[RESETS], close, 1, row);
    if (!stretch.hasArea) return;
    const elapsed = time - doubles[at + CLOSE_TIME];
    const lost = errorOfSum(time, -doubles[at + CLOSE_TIME], elapsed);
    addToStored(doubles, at + places[AREA], close, elapsed, row);
    if (lost !== 0) addToStored(doubles, at + places[AREA], close, lost, row);
  }

  /** The trail holds the last points of each bar, with none missing in between. */
  private addLate(
    trail: Trail,
    doubles: Float64Array,
    at: number,
    time: number,
    value: number,
  ): boolean {
    const { stretch } = this;
    const first = trail.countBefore(doubles[at + START]);
    if (time < doubles[at + OPEN_TIME]) {
      stretch.pair(time, value, doubles[at + OPEN_TIME], doubles[at + OPEN], 1);
      if (trail.countBefore(doubles[at + END]) - first === doubles[at + COUNT])
        trail.add(time, value);
      return true;
    }
    const place = trail.countUpTo(time);
    if (place === first) return false;
    const points = trail.list.doubles;
    const next = trail.list.indexOf(place);
    stretch.pair(points[next - 2], points[next - 1], points[next], points[next + 1], -1);
    stretch.pair(points[next - 2], points[next - 1], time, value, 1);
    stretch.pair(time, value, points[next], points[next + 1], 1);
    trail.add(time, value);
    return true;
  }

  private weighEvenly(doubles: Float64Array, at: number, spilled: Float64Array | undefined): void {
    const { sums, hasWeights } = this.stretch;
    if (!hasWeights) return;
    sums[WEIGHT].add(doubles[at + COUNT]);
    addSumTo(sums[WEIGHTED], doubles, at + SUM, spilled);
  }

  private describe(bucket: Bucket): void {
    this.takeEarlier();
    this.stretch.describe(bucket);
  }

  private takeEarlier(): void {
    if (this.order < 0) return;
    const at = this.row.at + this.order + LAST_CLOSED;
    this.stretch.earlierTime = this.row.doubles[at];
    this.stretch.earlierValue = this.row.doubles[at + 1];
  }

  private setPoint(word: number, time: number, value: number): void {
    if (this.order < 0) return;
    this.row.doubles[this.row.at + this.order + word] = time;
    this.row.doubles[this.row.at + this.order + word + 1] = value;
  }

  private load(bar: number): Stretch {
    const { open, stretch } = this;
    takeEnds(stretch, open.doublesOf(bar), open.indexOf(bar));
    loadSums(stretch, open.doublesOf(bar), open.indexOf(bar) + SUMS, this.row);
    return stretch;
  }

  private store(bar: number): void {
    const at = this.open.edit(bar);
    storeSums(this.stretch, this.open.doublesOf(bar), at + SUMS, this.row.heap);
  }
}

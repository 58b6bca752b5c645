/** The synchronous reads of a series of bars, on the main thread. Its clients share one. */
import { Stretch } from "../../aggregates/figures.js";
import { copyLast } from "../../memory/list.js";
import type { RowCopier } from "../../memory/rows.js";
import type { Reader } from "../kind.js";
import { loadSums } from "../stored-sums.js";
import { copySpill } from "./exact-sum.js";
import { takeEnds } from "./figures.js";
import { type BucketsLayout, OrderWord, readBar, Word } from "./format.js";
import { OPEN_BAR_DOUBLES, OpenBar, toBucket } from "./open-bar.js";
import type { BucketsRules } from "./options.js";
import type { Bucket } from "./types.js";

const newest = new Float64Array(OPEN_BAR_DOUBLES);

export class BarReader {
  private readonly stretch: Stretch | undefined;

  constructor(
    readonly rules: BucketsRules,
    private readonly layout: BucketsLayout,
  ) {
    this.stretch = rules.figures.length > 0 ? new Stretch(rules.figures) : undefined;
  }

  current(link: Reader): Bucket | undefined {
    const spilled = link.read(this.copyNewest);
    if (spilled === undefined || newest[OpenBar.COUNT] === 0) return undefined;
    const bar = toBucket(newest, 0, spilled ?? undefined);
    const { stretch } = this;
    if (!stretch) return bar;
    takeEnds(stretch, newest, 0);
    stretch.until = this.rules.wallClock ? Math.min(bar.end, Date.now()) : stretch.lastTime;
    return stretch.describe(bar);
  }

  recent(link: Reader, n: number): Bucket[] {
    const wanted = Math.min(n, this.rules.recent);
    const numbers = link.read((row) =>
      copyLast(row, Word.CLOSED, this.layout.closedDoubles, wanted),
    );
    return numbers ? this.newestFirst(numbers) : [];
  }

  newestFirst(numbers: Float64Array): Bucket[] {
    const { closedDoubles, figures } = this.layout;
    const bars: Bucket[] = [];
    for (let at = numbers.length - closedDoubles; at >= 0; at -= closedDoubles) {
      bars.push(readBar(numbers, at, figures));
    }
    return bars;
  }

  /** Fills `newest` and the stretch. Gives what the bar's sum has spilled, or null. */
  private readonly copyNewest: RowCopier<Float64Array | null> = (row) => {
    const { doubles, at, pages } = row;
    const { stretch, layout } = this;
    for (let field = 0; field < newest.length; field++) {
      newest[field] = doubles[at + Word.NEWEST + field];
    }
    if (!(newest[OpenBar.COUNT] > 0)) return null;
    if (stretch) loadSums(stretch, doubles, at + Word.NEWEST + OPEN_BAR_DOUBLES, row);
    if (stretch && layout.order >= 0) {
      stretch.earlierTime = doubles[at + layout.order + OrderWord.BEFORE_NEWEST];
      stretch.earlierValue = doubles[at + layout.order + OrderWord.BEFORE_NEWEST + 1];
    }
    return copySpill(newest, OpenBar.SUM, pages) ?? null;
  };
}

/**
 * The bars of one key as they are stored.
 *
 * Image: head, rejections, the open bars (open-bar.ts), the closed bars (format.ts). Bars stand
 * oldest first. The head is doubles: greatest time, end of the last closed bar, and then, if they are
 * there, the last wall time at which a bar was due and the clock's run. With figures, the
 * parts of closed-bars.ts and figures.ts follow.
 */
import { doublesOf } from "../../memory/parts.js";
import type { ActorContext, ImageWriter } from "../kind.js";
import { Numbers } from "../numbers.js";
import type { RejectionLog } from "../rejections.js";
import { splicesOf } from "../splice.js";
import type { ActorClock } from "../time.js";
import type { ClosedBars } from "./closed-bars.js";
import type { BarFigures } from "./figures.js";
import { Word } from "./format.js";
import { restoreBar, saveBar } from "./open-bar.js";
import type { OpenBars } from "./open-bars.js";

const { CLOSED_UNTIL, LAST_DUE } = Word;

export class BucketsImage {
  private readonly scratch = new Numbers();

  constructor(
    private readonly row: ActorContext,
    private readonly open: OpenBars,
    private readonly closed: ClosedBars,
    private readonly figures: BarFigures | undefined,
    private readonly clock: ActorClock,
    private readonly rejections: RejectionLog,
  ) {}

  save(): Uint8Array[] {
    const splices = splicesOf((out) => {
      this.head().writeTo(out);
      out.bytes(this.rejections.save());
      this.writeBars(out, true);
    });
    return splices.map(({ append }) => append);
  }

  changes(out: ImageWriter, anew: boolean): void {
    this.head().writeTo(out);
    this.rejections.change(out, anew);
    this.writeBars(out, anew);
    this.closed.mark();
    this.figures?.mark();
  }

  restore([head, rejections, open, closed, ...figures]: readonly Uint8Array[]): void {
    const [greatest, closedUntil, lastDue = -Infinity, ...run] = Array.from(doublesOf(head));
    this.clock.greatest = greatest;
    this.clock.restore(run);
    this.row.doubles[this.row.at + CLOSED_UNTIL] = closedUntil;
    this.row.doubles[this.row.at + LAST_DUE] = lastDue;
    this.rejections.restore(rejections);
    this.restoreOpen(doublesOf(open));
    this.closed.restore(doublesOf(closed), figures.length > 0 ? doublesOf(figures[0]) : undefined);
    this.figures?.restore(figures.slice(1));
  }

  restoreOpen(saved: Float64Array): void {
    const { open } = this;
    for (let at = 0; at < saved.length;) {
      const index = open.count;
      open.insert(index, NaN, NaN);
      at += restoreBar(open.doublesOf(index), open.edit(index), saved.subarray(at), this.row.heap);
    }
  }

  private head(): Numbers {
    const { clock, row } = this;
    const head = this.scratch.clear();
    head.push(clock.greatest);
    head.push(row.doubles[row.at + CLOSED_UNTIL]);
    head.push(row.doubles[row.at + LAST_DUE]);
    return head.append(clock.save());
  }

  private writeBars(out: ImageWriter, anew: boolean): void {
    this.saveOpen().writeTo(out);
    this.closed.write(out, anew);
    if (!this.figures) return;
    this.closed.writeFigures(out, anew);
    this.figures.write(out, anew);
  }

  private saveOpen(): Numbers {
    const { open } = this;
    const bars = this.scratch.clear();
    for (let index = 0; index < open.count; index++) {
      saveBar(open.doublesOf(index), open.indexOf(index), this.row.pages, bars);
    }
    return bars;
  }
}

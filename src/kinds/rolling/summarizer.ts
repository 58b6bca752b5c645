/** Makes a summary from a rolling actor's row, as format.ts describes it, on any thread. */
import { ExactMoments, MAX_SAVED_MOMENTS } from "../../aggregates/exact-moments.js";
import { selectQuantiles } from "../../aggregates/quantiles.js";
import { summarizeEdges, Summary } from "../../aggregates/summary.js";
import { startOf } from "../../memory/heap-pages.js";
import type { Row } from "../../memory/rows.js";
import { WindowInt } from "../point-window.js";
import { Core, RollingInt, SHORT_WINDOW } from "./format.js";

const { BLOCK, HEAD, TAIL } = WindowInt;
const { CORE_FROM, CORE_TO, DIGEST, FINISHED } = RollingInt;
const MAX_SLOTS = 2 * SHORT_WINDOW;

export class Summarizer {
  /** The length of a summary. */
  readonly length: number;
  private readonly moments = new ExactMoments();
  /** The points outside the core. */
  private readonly loose = new Float64Array(MAX_SLOTS);
  private readonly digest: Float64Array;
  private looseSlots = 0;
  private count = 0;
  private form: "loose" | "core" | "finished" = "loose";

  constructor(private readonly quantiles: readonly number[]) {
    this.length = Summary.QUANTILES + quantiles.length;
    this.digest = new Float64Array(Math.max(this.length, Core.MOMENTS + MAX_SAVED_MOMENTS));
  }

  /** Copies what `summarize` needs. The row may be torn, so nothing here trusts it. */
  take({ ints, at, pages }: Row): void {
    const head = ints[2 * at + HEAD];
    const tail = ints[2 * at + TAIL];
    const digest = ints[2 * at + DIGEST];
    this.count = (tail - head) >> 1;
    this.form = digest === 0 ? "loose" : ints[2 * at + FINISHED] === 1 ? "finished" : "core";
    this.looseSlots = 0;
    const points = pages.doublesAt(ints[2 * at + BLOCK]);
    if (digest === 0) {
      this.takePoints(points, head, tail);
      return;
    }
    const source = pages.doublesAt(digest);
    const start = startOf(digest);
    let { length } = this;
    if (this.form === "core") {
      length = Math.min(
        this.digest.length,
        Core.MOMENTS + (source[start + Core.MOMENTS_LENGTH] | 0),
      );
      // Either side may be empty, and the summary needs the first and the last point.
      this.takePoints(points, head, head + 2);
      this.takePoints(points, head, ints[2 * at + CORE_FROM]);
      this.takePoints(points, ints[2 * at + CORE_TO], tail);
      this.takePoints(points, tail - 2, tail);
    }
    for (let index = 0; index < length; index++) this.digest[index] = source[start + index];
  }

  /** Writes the figures of what was taken at the offsets of `Summary`, counted from `out[at]`. */
  summarize(out: Float64Array, at: number): void {
    const { moments, loose, digest, count, looseSlots } = this;
    if (this.form === "finished") {
      for (let index = 0; index < this.length; index++) out[at + index] = digest[index];
      return;
    }
    if (count === 0) {
      out.fill(NaN, at, at + this.length);
      out[at + Summary.COUNT] = out[at + Summary.SUM] = 0;
      return;
    }
    const hasCore = this.form === "core";
    let min = hasCore ? digest[Core.MIN] : Infinity;
    let max = hasCore ? digest[Core.MAX] : -Infinity;
    for (let slot = 1; slot < looseSlots; slot += 2) {
      if (loose[slot] < min) min = loose[slot];
      if (loose[slot] > max) max = loose[slot];
    }
    if (hasCore) moments.restore(digest, Core.MOMENTS, digest[Core.MOMENTS_LENGTH]);
    else moments.clear();
    const repeated = hasCore ? 2 : 0;
    moments.apply(loose, repeated, looseSlots - repeated, 1);
    moments.summarize(count, out, at);
    summarizeEdges(out, at, min, max);
    out[at + Summary.COUNT] = count;
    out[at + Summary.FIRST_TIME] = loose[0];
    out[at + Summary.FIRST_VALUE] = loose[1];
    out[at + Summary.LAST_TIME] = loose[looseSlots - 2];
    out[at + Summary.LAST_VALUE] = loose[looseSlots - 1];
    if (this.quantiles.length === 0) return;
    selectQuantiles(loose, 0, looseSlots, this.quantiles, out, at + Summary.QUANTILES);
  }

  private takePoints(points: Float64Array, from: number, to: number): void {
    const { loose, looseSlots } = this;
    const slots = Math.max(0, Math.min(to - from, MAX_SLOTS - looseSlots));
    for (let index = 0; index < slots; index++) loose[looseSlots + index] = points[from + index];
    this.looseSlots += slots;
  }
}

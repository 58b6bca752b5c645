/** The synchronous reads of a rolling series, on the main thread. Its clients share one. */
import { Stretch } from "../../aggregates/figures.js";
import { Summary } from "../../aggregates/summary.js";
import { startOf } from "../../memory/heap-pages.js";
import { blockOf, copyLast, lastOf } from "../../memory/list.js";
import type { Row, RowCopier, RowView } from "../../memory/rows.js";
import type { Reader } from "../kind.js";
import { WindowInt } from "../point-window.js";
import { horizonOf, shift } from "../time.js";
import type { Point } from "../types.js";
import { takeStretch } from "./figures.js";
import { EwmaWord, type RollingLayout, RollingWord } from "./format.js";
import type { RollingRules } from "./options.js";
import { Summarizer } from "./summarizer.js";
import type { RollingStats } from "./types.js";
import type { RollingWindow } from "./window.js";

const { BLOCK, TAIL, UNREST } = WindowInt;
const { RECENT } = RollingWord;

/** What is remembered of a row that was read, so that reading it again costs no arithmetic. */
const Memo = { CHANGED_IN: 0, ACCEPTED: 1, REJECTED: 2, EWMA: 3, SUMMARY: 4 } as const;

const MEMO_FIELDS = new Map<unknown, number>([
  ["count", Memo.SUMMARY + Summary.COUNT],
  ["sum", Memo.SUMMARY + Summary.SUM],
  ["mean", Memo.SUMMARY + Summary.MEAN],
  ["min", Memo.SUMMARY + Summary.MIN],
  ["max", Memo.SUMMARY + Summary.MAX],
  ["variance", Memo.SUMMARY + Summary.VARIANCE],
  ["stddev", Memo.SUMMARY + Summary.STDDEV],
  ["ewma", Memo.EWMA],
  ["accepted", Memo.ACCEPTED],
  ["rejected", Memo.REJECTED],
]);

function orNull(value: number): number | null {
  return Number.isNaN(value) ? null : value;
}

export function copyLatest(row: Row): Point | undefined {
  const { ints, at, pages } = row;
  const orderly = ints[2 * at + UNREST] === 0;
  const block = orderly ? ints[2 * at + BLOCK] : blockOf(row, RECENT);
  const slot = orderly ? ints[2 * at + TAIL] - 2 : lastOf(row, RECENT, 2);
  if (slot < startOf(block)) return undefined;
  const points = pages.doublesAt(block);
  return { time: points[slot], value: points[slot + 1] };
}

/** The last arrivals, at most `wanted`, as pairs and oldest first. */
export function copyRecent(row: RowView, wanted: number): Float64Array {
  const { ints, at, pages } = row;
  if (ints[2 * at + UNREST] !== 0) return copyLast(row, RECENT, 2, wanted);
  const block = ints[2 * at + BLOCK];
  const tail = ints[2 * at + TAIL];
  return pages.doublesAt(block).slice(Math.max(startOf(block), tail - 2 * wanted), tail);
}

export class StatsReader {
  /** How many points `recent()` may give. */
  readonly recent: number;
  /** With `weighted` or `compute`: the exact sums of the window that was read last. */
  readonly stretch: Stretch | undefined;
  private readonly summarizer: Summarizer;
  private readonly quantileKeys: string[];
  private readonly memoLength: number;
  private readonly memosBySlab = new WeakMap<object, Float64Array>();
  private readonly blank: Float64Array;
  private scratch: Float64Array | undefined;
  /** The slab that was read last, its memos, and what was copied if the memo was out of date. */
  private slab: object | undefined;
  private memos: Float64Array;
  private readonly copied = new Float64Array(Memo.SUMMARY);

  constructor(
    readonly rules: RollingRules,
    private readonly layout: RollingLayout,
  ) {
    this.recent = rules.recent;
    this.stretch = layout.figures < 0 ? undefined : new Stretch(rules.figures);
    this.summarizer = new Summarizer(rules.quantiles);
    this.quantileKeys = rules.quantiles.map(String);
    this.memoLength = Memo.SUMMARY + this.summarizer.length;
    this.memos = this.blank = new Float64Array(this.memoLength).fill(NaN, Memo.EWMA);
    this.summarizer.summarize(this.blank, Memo.SUMMARY);
  }

  stats(link: Reader): RollingStats {
    const { stretch, rules } = this;
    const at = link.read(this.copy);
    const stats = this.usualStats(at);
    if (!stretch) return stats;
    if (at === undefined) stretch.empty();
    if (rules.wallClock) stretch.until = Date.now();
    stretch.from = horizonOf(stretch.until, rules.duration);
    return stretch.describe(stats);
  }

  private usualStats(at: number | undefined): RollingStats {
    if (at === undefined) return this.statsOf(this.blank, 0);
    return this.statsOf(this.currentMemos(at), at);
  }

  /** Reads one number of `stats()` without making the rest, if it is one that a memo has. */
  field(path: readonly (string | number)[]): ((link: Reader) => number | null) | undefined {
    const [name, quantile] = path;
    const index = name === "quantiles" ? this.quantileKeys.indexOf(String(quantile)) : -1;
    const offset = index < 0 ? MEMO_FIELDS.get(name) : Memo.SUMMARY + Summary.QUANTILES + index;
    if (offset === undefined) return undefined;
    return (link) => {
      const at = link.read(this.copy);
      return orNull(at === undefined ? this.blank[offset] : this.currentMemos(at)[at + offset]);
    };
  }

  /** Brings the memo of the row that was just copied up to date. */
  private currentMemos(at: number): Float64Array {
    const { memos, copied } = this;
    if (memos[at + Memo.CHANGED_IN] !== copied[Memo.CHANGED_IN]) {
      for (let field = 0; field < Memo.SUMMARY; field++) memos[at + field] = copied[field];
      this.summarizer.summarize(memos, at + Memo.SUMMARY);
    }
    return memos;
  }

  /** For the worker, from its own window, which must be settled. */
  statsOfWindow(row: Row, window: RollingWindow): RollingStats {
    const memo = (this.scratch ??= this.blank.slice());
    if (window.count === 0) memo.set(this.blank);
    else window.summarize(memo, Memo.SUMMARY);
    this.copyCounts(row, memo);
    const stats = this.statsOf(memo, 0);
    const { stretch, layout } = this;
    if (!stretch) return stats;
    window.figures?.publish();
    takeStretch(stretch, row, layout.figures);
    // The horizon shows the instant that the window has been brought to, such as that of a sample.
    const { duration } = this.rules;
    const greatest = row.doubles[row.at + layout.clock.greatest];
    stretch.from = window.horizon;
    stretch.until =
      stretch.from === horizonOf(greatest, duration) ? greatest : shift(stretch.from, duration);
    return stretch.describe(stats);
  }

  /** Gives the place of the row's memo. */
  private readonly copy: RowCopier<number> = (row) => {
    if (row.slab !== this.slab) this.turnTo(row.slab);
    const { copied, stretch } = this;
    if (stretch) {
      takeStretch(stretch, row, this.layout.figures);
      stretch.until = row.doubles[row.at + this.layout.clock.greatest];
    }
    const at = row.index * this.memoLength;
    copied[Memo.CHANGED_IN] = row.changedIn;
    if (this.memos[at + Memo.CHANGED_IN] === copied[Memo.CHANGED_IN]) return at;
    this.copyCounts(row, copied);
    this.summarizer.take(row);
    return at;
  };

  private copyCounts({ doubles, at }: Row, memo: Float64Array): void {
    const { ewma } = this.layout;
    memo[Memo.ACCEPTED] = doubles[at + RollingWord.ACCEPTED];
    memo[Memo.REJECTED] = doubles[at + RollingWord.REJECTED];
    memo[Memo.EWMA] = ewma < 0 ? NaN : doubles[at + ewma + EwmaWord.VALUE];
  }

  private turnTo(slab: RowView["slab"]): void {
    let memos = this.memosBySlab.get(slab);
    if (!memos) this.memosBySlab.set(slab, (memos = new Float64Array(slab.rows * this.memoLength)));
    this.slab = slab;
    this.memos = memos;
  }

  private statsOf(memos: Float64Array, at: number): RollingStats {
    const { quantileKeys } = this;
    const summary = at + Memo.SUMMARY;
    const count = memos[summary + Summary.COUNT];
    const quantiles: Record<string, number | null> = {};
    for (let index = 0; index < quantileKeys.length; index++) {
      quantiles[quantileKeys[index]] = orNull(memos[summary + Summary.QUANTILES + index]);
    }
    const first = {
      time: memos[summary + Summary.FIRST_TIME],
      value: memos[summary + Summary.FIRST_VALUE],
    };
    const last = {
      time: memos[summary + Summary.LAST_TIME],
      value: memos[summary + Summary.LAST_VALUE],
    };
    return {
      count,
      sum: memos[summary + Summary.SUM],
      mean: orNull(memos[summary + Summary.MEAN]),
      min: orNull(memos[summary + Summary.MIN]),
      max: orNull(memos[summary + Summary.MAX]),
      variance: orNull(memos[summary + Summary.VARIANCE]),
      stddev: orNull(memos[summary + Summary.STDDEV]),
      first: count === 0 ? null : first,
      last: count === 0 ? null : last,
      quantiles,
      ewma: orNull(memos[at + Memo.EWMA]),
      accepted: memos[at + Memo.ACCEPTED],
      rejected: memos[at + Memo.REJECTED],
    };
  }
}

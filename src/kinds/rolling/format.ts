/**
 * The row of a rolling actor, which its client reads too.
 *
 *   the window's fields (point-window.ts)
 *   core from i32, core to i32, digest i32, finished i32
 *   accepted f64, rejected f64
 *   the recent points, as a list, while the window is not orderly
 *   the rejections, the clock, and then what the options need
 *
 * Writing a point should cost little more than storing it, so most of a summary is left to the reader:
 *
 *   | up to 32 points |            core             | up to 32 points |
 *  head           core from                      core to             tail
 *
 * The digest is a block with the exact sums and the extremes of the core. The worker makes a new one
 * when the head reaches the core or the tail gets too far from it, and the reader adds the points on
 * either side. A short window has no core. Where a reader cannot do the rest in bounded time (a long
 * window with quantiles, or one that is not orderly), the digest is a finished summary instead.
 */
import { LIST_WORDS } from "../../memory/list.js";
import { RowLayout } from "../../memory/rows.js";
import type { Demand } from "../flow.js";
import { WINDOW_WORDS, WindowInt, WindowShape } from "../point-window.js";
import { REJECTION_WORDS } from "../rejections.js";
import { ClockLayout } from "../time.js";
import { figureWords } from "./figures.js";
import type { RollingRules } from "./options.js";
import { SAMPLER_WORDS } from "./sampler.js";

/** Offsets in ints. */
export const RollingInt = {
  CORE_FROM: 2 * WINDOW_WORDS,
  CORE_TO: 2 * WINDOW_WORDS + 1,
  DIGEST: 2 * WINDOW_WORDS + 2,
  FINISHED: 2 * WINDOW_WORDS + 3,
  /** 1 if the worker may have aggregates of its own for the window. It saves looking. */
  SPANNED: WindowInt.SPARE,
} as const;

const ACCEPTED = WINDOW_WORDS + 2;
const REJECTED = ACCEPTED + 1;
const RECENT = REJECTED + 1;
const REJECTIONS = RECENT + LIST_WORDS;
export const RollingWord = { ACCEPTED, REJECTED, RECENT, REJECTIONS } as const;

/** The digest of a core. */
export const Core = { MIN: 0, MAX: 1, MOMENTS_LENGTH: 2, MOMENTS: 3 } as const;

export const FRINGE_POINTS = 32;
/** Up to this many points, a reader finds the quantiles itself, and the worker keeps no aggregates. */
export const SHORT_WINDOW = 128;

/** With `halfLife`, the mean of the points that share the latest time takes one step. */
export const EwmaWord = { VALUE: 0, BEFORE: 1, STEP: 2, COUNT: 3, MEAN: 4, LENGTH: 5 } as const;

export class RollingLayout {
  readonly shape: WindowShape;
  readonly clock: ClockLayout;
  /** These are -1 without their options. */
  readonly ewma: number;
  readonly figures: number;
  /** How many values in a row the threshold has refused. */
  readonly streak: number;
  /** The intervals at which followers sample it, and the words for that. */
  readonly intervals: readonly number[];
  readonly sampler: number;
  /** Whether a follower looks at `stats()` after each change. */
  readonly watched: boolean;
  readonly words: number;

  constructor(rules: RollingRules, demands: readonly Demand[] = []) {
    const layout = new RowLayout(REJECTIONS + REJECTION_WORDS);
    this.clock = new ClockLayout(rules, layout);
    this.shape = new WindowShape(
      rules.size,
      rules.hasDuration,
      rules.recent,
      layout,
      rules.weighted,
    );
    this.ewma = rules.ewma ? layout.take(EwmaWord.LENGTH) : -1;
    this.streak = rules.threshold === undefined ? -1 : layout.take(1);
    this.intervals = [...new Set(demands.flatMap(({ from }) => from.every ?? []))];
    this.sampler = this.intervals.length > 0 ? layout.take(SAMPLER_WORDS) : -1;
    this.watched = demands.some(
      ({ from, watches }) => watches === "closely" && from.every === undefined,
    );
    this.figures = rules.figures.length > 0 ? layout.take(figureWords(rules.figures)) : -1;
    this.words = layout.words;
  }
}

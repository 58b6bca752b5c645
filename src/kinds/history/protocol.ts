/** What a history's client and its actor agree on. */
import { LIST_WORDS } from "../../memory/list.js";
import { RowLayout } from "../../memory/rows.js";
import { WINDOW_WORDS, WindowShape } from "../point-window.js";
import { REJECTION_WORDS } from "../rejections.js";
import { ClockLayout } from "../time.js";
import type { HistoryRules } from "./options.js";

export const Method = {
  /** The value is in the message's bytes. */
  PUSH: 0,
  /** The value is the message's number. */
  PUSH_NUMBER: 1,
  /** The index is the message's number, and the value is in its bytes. */
  REPLACE_AT: 2,
  CLEAR: 3,
} as const;

const words = new RowLayout(WINDOW_WORDS);

/**
 * The row, after the window's fields. Each entry is a blob that holds one record, and a point of the
 * window is its time and that blob. Readers look only at the recent list, its blobs, and
 * the aggregate.
 */
export const Word = {
  /** A list of the blobs of the last arrivals, in or out of the window. */
  RECENT: words.take(LIST_WORDS),
  /** Entries are numbered from the last `clear`. */
  NEXT_ARRIVAL: words.take(1),
  WINDOW_BYTES: words.take(1),
  RECENT_BYTES: words.take(1),
  /** For storage: what has left the front of each part, and how much of the recent list is unchanged. */
  WINDOW_DROPPED_BYTES: words.take(1),
  RECENT_DROPPED_BYTES: words.take(1),
  RECENT_KEPT: words.take(1),
  REJECTIONS: words.take(REJECTION_WORDS),
} as const;

export class HistoryLayout {
  readonly shape: WindowShape;
  readonly clock: ClockLayout;
  /** The two words of aggregate.ts, or -1. */
  readonly aggregate: number;
  readonly words: number;

  constructor(rules: HistoryRules) {
    const layout = new RowLayout(words.words);
    this.clock = new ClockLayout(rules, layout);
    this.shape = new WindowShape(rules.size, rules.hasDuration, 0, layout);
    this.aggregate = rules.aggregate ? layout.take(2) : -1;
    this.words = layout.words;
  }
}

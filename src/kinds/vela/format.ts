/**
 * The row of a Vela actor: these words for each series in turn, after those of the whole.
 * Readers look only at the heads.
 *
 * An entry is one word: a finite number, or a NaN whose low half is the blob of an encoded value.
 */
import { LIST_WORDS } from "../../memory/list.js";
import { RowLayout } from "../../memory/rows.js";
import { REJECTION_WORDS } from "../rejections.js";

const whole = new RowLayout();
export const VelaWord = {
  /** Numbers the rejections across series. */
  NEXT_ORDINAL: whole.take(1),
  /** A blob of the stored series that are no longer declared, so that a rollback finds them. */
  DORMANT: whole.take(1),
} as const;

const series = new RowLayout();
export const SeriesWord = {
  /** A copy of the head's entry. Its blob is 0 if the series is empty. */
  HEAD: series.take(1),
  /** The entries, head last. */
  ENTRIES: series.take(LIST_WORDS),
  /** How many values in a row the threshold has refused. */
  STREAK: series.take(1),
  REJECTIONS: series.take(REJECTION_WORDS),
} as const;

/** The first word of series `index`; for the number of series, the length of the row. */
export function seriesWord(index: number): number {
  return whole.words + index * series.words;
}

/** The high half of an entry that is not a number. */
export const BOXED = 0x7ff80000;

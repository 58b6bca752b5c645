/** The row of an alert, all doubles. Its image is one part: the words before `NOT_BEFORE`. */
import type { Row } from "../../memory/rows.js";
import type { AlertState, AlertStatus } from "./types.js";

export const STATES: readonly AlertState[] = ["inactive", "pending", "firing"];
export const State = { INACTIVE: 0, PENDING: 1, FIRING: 2 } as const;

export const Word = {
  STATE: 0,
  /** NaN until the first change. */
  SINCE: 1,
  /** Where the present wait began: for `for`, `keepFiringFor` or `silentFor`. NaN if there is none. */
  WAITING_SINCE: 2,
  /** What happened before the last restart, while nobody looked, counts as happening then. */
  NOT_BEFORE: 3,
  /** Counts changes of state, so that a watcher sees no others. */
  CHANGES: 4,
  LENGTH: 5,
} as const;

export function copyStatus({ doubles, at }: Row): AlertStatus {
  const since = doubles[at + Word.SINCE];
  return { state: STATES[doubles[at + Word.STATE]], since: Number.isNaN(since) ? null : since };
}

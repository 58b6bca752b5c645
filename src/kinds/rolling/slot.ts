/**
 * What a rolling actor publishes, as offsets into its slot's numbers. NaN stands for undefined.
 *
 *   ewma, accepted, rejected, pairs held | `recent` time-value pairs, oldest first | window summary
 */
import { Summary } from "../../aggregates/rolling-window.js";
import type { RollingRules } from "./options.js";

export const Slot = { EWMA: 0, ACCEPTED: 1, REJECTED: 2, HELD: 3, PAIRS: 4 } as const;

export function summaryOffset(rules: RollingRules): number {
  return Slot.PAIRS + 2 * rules.recent;
}

export function slotNumbers(rules: RollingRules): number {
  return summaryOffset(rules) + Summary.QUANTILES + rules.quantiles.length;
}

import type { ActorContext } from "./kind.js";

/** So many refusals in a row are more likely a change of level than a run of bad values. */
const LOCKED_OUT_AFTER = 20;

/** Call with the length of the present run of values that a threshold has refused. */
export function adviseOnStreak(context: ActorContext, streak: number, acceptAfter: number): void {
  if (streak !== LOCKED_OUT_AFTER || acceptAfter !== Infinity) return;
  context.advise(
    "threshold",
    `the threshold has refused ${streak} values in a row for the key ${JSON.stringify(context.key)}, and refused values do not move its band. To follow a real change of level, set acceptAfter.`,
  );
}

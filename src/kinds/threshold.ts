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

/** How many values in a row the threshold has refused. With a `word` of -1 there is no threshold. */
export class Streak {
  constructor(
    private readonly row: ActorContext,
    private readonly word: number,
  ) {}

  get length(): number {
    return this.word < 0 ? 0 : this.row.doubles[this.row.at + this.word];
  }

  set length(length: number) {
    if (this.word >= 0) this.row.doubles[this.row.at + this.word] = length;
  }
}

/** The protocol of `getAndUpdate`, which every structure and `getAndUpdateIn` follow. */
import { refuse } from "./checks.js";

/** What an {@link Updater} returns to have the value removed. */
export const POP: unique symbol = Symbol.for("velarium.pop");

/** Given the current value, returns `[what to answer, what to store]`, or {@link POP}. */
export type Updater<Current, Result, Next = Current> = (
  current: Current,
) => readonly [result: Result, next: Next] | typeof POP;

export function runUpdater<Current, Result, Next>(
  updater: Updater<Current, Result, Next>,
  current: Current,
): readonly [Result, Next] | typeof POP {
  if (typeof updater !== "function") refuse("updater", "a function", updater);
  const answer: unknown = updater(current);
  if (answer === POP) return POP;
  if (Array.isArray(answer) && answer.length === 2) return answer as [Result, Next];
  return refuse("what an updater returns", "[result, next] or POP", answer);
}

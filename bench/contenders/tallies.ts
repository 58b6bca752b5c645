/** A state of five numbers, and the series module that makes it a user's actor. */
import { actor, defineSeries } from "velarium";

export type Tally = Record<"count" | "sum" | "min" | "max" | "last", number>;

export function newTally(): Tally {
  return { count: 0, sum: 0, min: Infinity, max: -Infinity, last: 0 };
}

export function addToTally(tally: Tally, value: number): Tally {
  tally.count++;
  tally.sum += value;
  if (value < tally.min) tally.min = value;
  if (value > tally.max) tally.max = value;
  tally.last = value;
  return tally;
}

export default defineSeries(import.meta.url, {
  fleet: actor({ init: newTally, commands: { add: addToTally }, publish: (tally) => tally }),
});

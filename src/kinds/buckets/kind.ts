import { type ClockRules, followingTime, misfit, requireNumbers, type Wiring } from "../flow.js";
import type { Kind } from "../kind.js";
import { numbersOf } from "../metrics.js";
import { BucketsActor } from "./actor.js";
import { BucketsProxy, currentBar } from "./client.js";
import { BAR_DOUBLES, BucketsLayout, METHODS, readBar } from "./format.js";
import type { BucketsRules } from "./options.js";
import { Periods } from "./periods.js";
import type { BucketsClient } from "./types.js";

function isMerging(rules: BucketsRules, { upstream }: Wiring): boolean {
  if (upstream?.kind !== "buckets" || upstream.from.value) return false;
  if (upstream.from.time)
    throw misfit("bars that are merged keep their times, so from.time needs from.value");
  if (new Periods(rules).isMadeOf(new Periods(upstream.detail as BucketsRules))) return true;
  throw misfit(
    "to merge bars, each of its periods must be made of whole periods of the source. Change every or offset, or pick a number with from.value",
  );
}

/** The clock of the series that its values have waited in, if their times are on that clock. */
function driverOf({ wallClock }: BucketsRules, { upstream }: Wiring): ClockRules | undefined {
  const isComparable = !upstream?.from.time || (wallClock && upstream.heldBy?.wallClock);
  return isComparable ? upstream?.heldBy : undefined;
}

export const bucketsKind = {
  name: "buckets",
  events: ["bucket"],
  reads: ["current", "recent"],
  metrics: { sample: numbersOf((bars: BucketsClient) => bars.recent(1)[0]) },
  takes: ["value", "time"],
  prepare(declared, wiring) {
    const merges = isMerging(declared, wiring);
    if (!merges) requireNumbers(wiring);
    const timed = followingTime(declared, wiring);
    const driver = driverOf(timed, wiring);
    // Its driver says when a bar is complete, so it needs neither the wall clock nor a limit on skew.
    const rules = driver ? { ...timed, wallClock: false, maxSkew: Infinity } : timed;
    const clock = driver ?? rules;
    const layout = new BucketsLayout(rules);
    return {
      words: layout.words,
      clock,
      hasDeadlines: clock.wallClock,
      punctual: driver !== undefined || wiring.demands.length > 0,
      driven: driver !== undefined,
      rewindAfterMs: clock.wallClock ? clock.maxSkew : undefined,
      offer: () => ({ passes: "objects", times: "held", detail: rules }),
      createClient: (link) => new BucketsProxy(link, rules.recent),
      view: currentBar,
      createActor: (context) => new BucketsActor(rules, layout, context, merges),
      describe: ({ method }) => ({ method: METHODS[method], args: [] }),
      viewShape: () => readBar(new Float64Array(BAR_DOUBLES), 0),
    };
  },
} as const satisfies Kind<BucketsRules>;

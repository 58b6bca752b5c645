import { FIGURES, sumsFor } from "../../aggregates/figures.js";
import { type ClockRules, followingTime, misfit, requireNumbers, type Wiring } from "../flow.js";
import type { Kind } from "../kind.js";
import { numbersOf } from "../metrics.js";
import { requireUseOfWeight } from "../statistics-options.js";
import { BucketsActor } from "./actor.js";
import { BucketsProxy } from "./client.js";
import { BucketsLayout, METHODS, readBar } from "./format.js";
import type { BucketsRules } from "./options.js";
import { isMadeOf } from "./periods.js";
import { BarReader } from "./reader.js";
import type { BucketsClient } from "./types.js";

function isMerging(rules: BucketsRules, { upstream }: Wiring): boolean {
  if (upstream?.kind !== "buckets" || upstream.from.value) return false;
  const source = upstream.detail as BucketsRules;
  const stray = (["time", "weight"] as const).find((name) => upstream.from[name]);
  if (stray)
    throw misfit(`bars that are merged keep their ${stray}s, so from.${stray} needs from.value`);
  if (rules.min > source.min || rules.max < source.max) {
    throw misfit("bars that are merged are taken whole, so give bounds to the source");
  }
  const lacking = rules.figures.find(
    (name) => !name.startsWith("weight") && !sumsFor(source.figures).includes(FIGURES[name][0]),
  );
  if (lacking) throw misfit(`to merge bars, the source must compute "${lacking}" too`);
  if (isMadeOf(rules, source)) return true;
  throw misfit(
    "to merge bars, each of its periods must be made of whole periods of the source. Change every, offset or timeZone, or pick a number with from.value",
  );
}

/** The clock of the series that its values have waited in, if their times are on that clock. */
function driverOf({ wallClock }: BucketsRules, { upstream }: Wiring): ClockRules | undefined {
  const isComparable = !upstream?.from.time || (wallClock && upstream.heldBy?.wallClock);
  return isComparable ? upstream?.heldBy : undefined;
}

export const BUCKETS_READS = ["current", "recent"] as const;

export const bucketsKind = {
  name: "buckets",
  events: ["bucket"],
  reads: BUCKETS_READS,
  metrics: { sample: numbersOf((bars: BucketsClient) => bars.recent(1)[0]) },
  takes: ["value", "weight", "time"],
  prepare(declared, wiring) {
    const merges = isMerging(declared, wiring);
    if (!merges) requireNumbers(wiring);
    requireUseOfWeight(declared, wiring);
    const inherited = followingTime(declared, wiring);
    const driver = driverOf(inherited, wiring);
    // Its driver says when a bar is complete, so it needs neither the wall clock nor a limit on skew.
    const rules = driver ? { ...inherited, wallClock: false, maxSkew: Infinity } : inherited;
    const clock = driver ?? rules;
    const layout = new BucketsLayout(rules);
    const reader = new BarReader(rules, layout);
    return {
      words: layout.words,
      clock,
      hasDeadlines: clock.wallClock,
      punctual: driver !== undefined || wiring.demands.length > 0,
      driven: driver !== undefined,
      rewindAfterMs: clock.wallClock ? clock.maxSkew : undefined,
      offer: () => ({ passes: "objects", times: "held", detail: rules }),
      weighted: rules.weighted,
      createClient: (link) => new BucketsProxy(link, reader),
      view: (link) => reader.current(link),
      createActor: (context) => new BucketsActor(rules, layout, context, merges, clock.wallClock),
      describe: ({ method }) => ({ method: METHODS[method], args: [] }),
      viewShape: () => readBar(new Float64Array(layout.closedDoubles), 0, rules.figures),
    };
  },
} satisfies Kind<BucketsRules>;

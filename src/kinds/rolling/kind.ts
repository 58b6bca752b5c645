import { followingTime, misfit, type Offer, requireNumbers } from "../flow.js";
import type { Kind } from "../kind.js";
import { WINDOW_ENDS } from "../point-window.js";
import { requireUseOfWeight } from "../statistics-options.js";
import { RollingActor } from "./actor.js";
import { RollingProxy } from "./client.js";
import { RollingLayout } from "./format.js";
import { families, sample } from "./metrics.js";
import type { RollingRules } from "./options.js";
import { RollingPool } from "./pool.js";
import { StatsReader } from "./reader.js";

/** A gap in the feed gives a sample for each interval of the window, all in one step. */
const MAX_SAMPLES_PER_WINDOW = 1_000_000;

function offerOf({ hasDuration, duration }: RollingRules, every: number | undefined): Offer {
  if (every === undefined || !hasDuration) return { passes: "numbers", times: "kept" };
  if (duration / every > MAX_SAMPLES_PER_WINDOW) {
    throw misfit("from.every must be at least a millionth of the source's duration");
  }
  return { passes: "objects", times: "new", samples: true };
}
const POINT = { time: 0, value: 0 };

export const ROLLING_READS = ["latest", "recent", "stats"] as const;

export const rollingKind = {
  name: "rolling",
  reads: ROLLING_READS,
  metrics: { families, sample },
  takes: ["value", "weight", "time"],
  prepare(declared, wiring) {
    requireNumbers(wiring);
    requireUseOfWeight(declared, wiring);
    const rules = followingTime(declared, wiring);
    const layout = new RollingLayout(rules, wiring.demands);
    const reader = new StatsReader(rules, layout);
    const hasDeadlines = rules.hasDuration && rules.wallClock;
    return {
      words: layout.words,
      hotSpots: WINDOW_ENDS,
      clock: rules,
      hasDeadlines,
      punctual: hasDeadlines && (layout.watched || layout.intervals.length > 0),
      offer: ({ from }) => offerOf(rules, from.every),
      rewindAfterMs: hasDeadlines ? rules.maxSkew : undefined,
      weighted: rules.weighted,
      createClient: (link) => new RollingProxy(link, reader),
      view: (link) => reader.stats(link),
      createActor: (context) => new RollingActor(rules, layout, context, reader),
      describe: () => ({ method: "clear", args: [] }),
      viewShape: () => ({ ...reader.stats({ read: () => undefined }), first: POINT, last: POINT }),
      viewField: (path) => reader.field(path),
      pooling: { quantiles: rules.quantiles, createPool: () => new RollingPool(rules.figures) },
    };
  },
} satisfies Kind<RollingRules>;

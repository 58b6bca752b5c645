import type { Kind } from "../kind.js";
import { numbersOf } from "../metrics.js";
import { BucketsActor } from "./actor.js";
import { BucketsProxy, currentBar } from "./client.js";
import { BucketsLayout, METHODS } from "./format.js";
import type { BucketsRules } from "./options.js";
import type { BucketsClient } from "./types.js";

export const bucketsKind = {
  name: "buckets",
  events: ["bucket"],
  reads: ["current", "recent"],
  metrics: { sample: numbersOf((bars: BucketsClient) => bars.recent(1)[0]) },
  prepare(rules) {
    const layout = new BucketsLayout(rules);
    return {
      words: layout.words,
      hasDeadlines: rules.wallClock,
      rewindAfterMs: rules.wallClock ? rules.maxSkew : undefined,
      createClient: (link) => new BucketsProxy(link, rules.recent),
      view: currentBar,
      createActor: (context) => new BucketsActor(rules, layout, context),
      describe: ({ method }) => ({ method: METHODS[method], args: [] }),
    };
  },
} as const satisfies Kind<BucketsRules>;

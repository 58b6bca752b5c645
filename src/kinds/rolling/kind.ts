import type { Kind } from "../kind.js";
import { RollingActor } from "./actor.js";
import { RollingProxy } from "./client.js";
import { RollingLayout } from "./format.js";
import { families, sample } from "./metrics.js";
import type { RollingRules } from "./options.js";
import { StatsReader } from "./reader.js";

export const rollingKind = {
  name: "rolling",
  reads: ["latest", "recent", "stats"],
  metrics: { families, sample },
  prepare(rules) {
    const layout = new RollingLayout(rules);
    const reader = new StatsReader(rules, layout);
    const hasDeadlines = rules.hasDuration && rules.wallClock;
    return {
      words: layout.words,
      hasDeadlines,
      rewindAfterMs: hasDeadlines ? rules.maxSkew : undefined,
      createClient: (link) => new RollingProxy(link, reader),
      view: (link) => reader.stats(link),
      createActor: (context) => new RollingActor(rules, layout, context),
      describe: () => ({ method: "clear", args: [] }),
    };
  },
} as const satisfies Kind<RollingRules>;

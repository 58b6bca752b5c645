import { adviseEventClock } from "../definition.js";
import type { Kind } from "../kind.js";
import { BucketsActor } from "./actor.js";
import { BucketsProxy } from "./client.js";
import { METHODS, slotLayout } from "./format.js";
import type { BucketsRules } from "./options.js";

export const bucketsKind: Kind<BucketsRules> = {
  name: "buckets",
  prepare(rules) {
    const layout = slotLayout(rules);
    return {
      layout,
      timed: rules.wallClock,
      reads: ["current", "recent"],
      createClient: (link) => new BucketsProxy(link, layout.blobs),
      createActor: (context) => new BucketsActor(rules, context),
      describe: ({ method }) => ({ method: METHODS[method], args: [] }),
      advise: rules.wallClock ? adviseEventClock : undefined,
    };
  },
};

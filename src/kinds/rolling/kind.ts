import { adviseEventClock } from "../definition.js";
import type { Kind } from "../kind.js";
import { RollingActor } from "./actor.js";
import { RollingProxy, RollingReader } from "./client.js";
import type { RollingRules } from "./options.js";
import { slotNumbers } from "./slot.js";

export const rollingKind: Kind<RollingRules> = {
  name: "rolling",
  prepare(rules) {
    const reader = new RollingReader(rules);
    return {
      layout: { numbers: slotNumbers(rules), blobs: 0 },
      timed: rules.timed && rules.wallClock,
      reads: ["latest", "recent", "stats"],
      createClient: (link) => new RollingProxy(link, reader),
      createActor: (context) => new RollingActor(rules, context),
      describe: () => ({ method: "clear", args: [] }),
      advise: rules.wallClock ? adviseEventClock : undefined,
    };
  },
};

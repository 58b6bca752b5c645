import { VelariumError } from "../../errors.js";
import { misfit, type Upstream } from "../flow.js";
import type { Kind } from "../kind.js";
import type { EmitSample } from "../metrics.js";
import { DEFAULT_WALL_SKEW_MS } from "../time.js";
import { AlertActor } from "./actor.js";
import { AlertProxy, statusOf } from "./client.js";
import { STATES, Word } from "./format.js";
import type { AlertRules } from "./options.js";
import type { AlertClient } from "./types.js";

function sample(client: AlertClient, emit: EmitSample): void {
  const present = client.latest().state;
  for (const state of STATES) emit("alert_state", Number(state === present), { alertstate: state });
}

function refuseRecord(): never {
  throw new VelariumError("INVALID_ARGUMENT", "An alert takes no writes. Write to its source.");
}

export const ALERT_READS = ["latest"] as const;

export const alertKind = {
  name: "alert",
  events: ["alert"],
  reads: ALERT_READS,
  resumes: true,
  takes: [],
  watches: ({ when }) => (when ? "closely" : "loosely"),
  metrics: {
    sample,
    families: {
      alert_state: ["gauge", "1 for the state that the alert is in, and 0 for the others."],
    },
  },
  prepare(rules, wiring) {
    const { from, clock } = wiring.upstream as Upstream;
    const sampled = from.every !== undefined;
    const isSilent = rules.silentFor !== undefined;
    if (isSilent && sampled) throw misfit("from.every does not go with silentFor");
    const wallClock = isSilent || clock.wallClock;
    const hasDeadlines = wallClock && (isSilent || rules.for > 0 || rules.keepFiringFor > 0);
    const maxSkew = clock.wallClock ? clock.maxSkew : DEFAULT_WALL_SKEW_MS;
    return {
      words: Word.LENGTH,
      clock: { wallClock, maxSkew },
      hasDeadlines,
      punctual: hasDeadlines,
      countsUptime: hasDeadlines,
      rewindAfterMs: wallClock ? maxSkew : undefined,
      createClient: (link) => new AlertProxy(link),
      view: statusOf,
      viewShape: () => statusOf({ read: () => undefined }),
      // The count alone starts again with a key that comes back.
      stamp: ({ doubles, at }) =>
        `${doubles[at + Word.CHANGES]} ${doubles[at + Word.STATE]} ${doubles[at + Word.SINCE]}`,
      createActor: (context) => new AlertActor(rules, { wallClock, sampled }, context),
      describe: () => ({ method: "when", args: [] }),
      stream: { names: ["value"], push: refuseRecord },
      offer: () => ({ passes: "objects", times: "new" }),
    };
  },
} satisfies Kind<AlertRules>;

/** The suites, in the order of their tables. Loaded lazily: a contender's process needs only one. */
import type { Suite } from "./harness/suite.js";

export const SUITES: Record<string, () => Promise<{ default: Suite }>> = {
  paced: () => import("./paced.js"),
  fleet: () => import("./fleet.js"),
  million: () => import("./million.js"),
  turns: () => import("./turns.js"),
  freshness: () => import("./freshness.js"),
  startup: () => import("./startup.js"),
  writes: () => import("./writes.js"),
  peers: () => import("./peers.js"),
  reads: () => import("./reads.js"),
  labels: () => import("./labels.js"),
  flows: () => import("./flows.js"),
  kinds: () => import("./kinds.js"),
  statistics: () => import("./statistics.js"),
  trickle: () => import("./trickle.js"),
  "event-loop": () => import("./event-loop.js"),
  growth: () => import("./growth.js"),
  recovery: () => import("./recovery.js"),
  storage: () => import("./storage.js"),
  cluster: () => import("./cluster.js"),
  structures: () => import("./structures.js"),
  costs: () => import("./costs.js"),
};

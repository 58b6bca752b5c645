/** The suites, in the order of their tables. Loaded lazily: a contender's process needs only one. */
import type { Suite } from "./harness/suite.js";

export const SUITES: (() => Promise<{ default: Suite }>)[] = [
  () => import("./writes.js"),
  () => import("./peers.js"),
  () => import("./reads.js"),
  () => import("./kinds.js"),
  () => import("./trickle.js"),
  () => import("./event-loop.js"),
  () => import("./growth.js"),
  () => import("./recovery.js"),
  () => import("./storage.js"),
  () => import("./cluster.js"),
  () => import("./structures.js"),
];

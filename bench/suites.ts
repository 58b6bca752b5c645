/** The suites, in the order of their tables. Loaded lazily: a contender's process needs only one. */
import type { Suite } from "./harness/suite.js";

export const SUITES: (() => Promise<{ default: Suite }>)[] = [() => import("./writes.js")];

/**
 * piscina loads its task with `require`. Under a loader such as tsx, that would compile a second,
 * CommonJS copy of this package beside the one that the series module imports. This file makes it
 * a real `import`.
 */
import type { ThreadTask } from "../src/protocol/protocol.js";

export = async (task: ThreadTask): Promise<never> => (await import("./entry.js")).default(task);

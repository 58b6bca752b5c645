/**
 * For tests that wrap a method which the running bundle calls, or add a kind to it. They import
 * dist/lib/internals.js, since the modules under dist/src are another copy. The package does not
 * export it.
 */
export { registerKind } from "./kinds/registry.js";
export { RollingActor } from "./kinds/rolling/actor.js";
export { Control } from "./memory/control.js";
export { Heap } from "./memory/heap.js";
export { UndoLog } from "./memory/undo-log.js";

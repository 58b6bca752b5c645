/**
 * For tests that wrap a method which the running bundle calls. They import dist/lib/internals.js,
 * since the modules under dist/src are another copy. The package does not export it.
 */
export { Control } from "./memory/control.js";
export { UndoLog } from "./memory/undo-log.js";

/** Ends work in this thread at a chosen step, as a kill would end a worker. */
import { Control } from "../../dist/src/memory/control.js";
import { UndoLog } from "../../dist/src/memory/undo-log.js";

/** Between them, these surround every change of shared memory that the protocol cares about. */
const STEPS = [
  [Atomics, "add"],
  [UndoLog.prototype, "save"],
  [UndoLog.prototype, "clear"],
  [Control.prototype, "step"],
  [Control.prototype, "prepare"],
  [Control.prototype, "commit"],
];

const DEATH = new Error("The thread is dead");

/**
 * Runs `work`, and gives whether it died. It dies after `steps` steps or, if that is a name such as
 * "commit", just before the first call of it. Code that catches the death dies again at its next step.
 */
export function dies(steps, work) {
  let left = typeof steps === "number" ? steps : Infinity;
  const originals = STEPS.map(([owner, name]) => owner[name]);
  STEPS.forEach(([owner, name], index) => {
    owner[name] = function (...args) {
      if (name === steps) left = 0;
      if (left-- <= 0) throw DEATH;
      const result = originals[index].apply(this, args);
      if (left-- <= 0) throw DEATH;
      return result;
    };
  });
  try {
    work();
  } catch (error) {
    if (error !== DEATH) throw error;
  } finally {
    STEPS.forEach(([owner, name], index) => (owner[name] = originals[index]));
  }
  return left < 0;
}

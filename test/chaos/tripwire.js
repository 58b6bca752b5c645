/**
 * Stops a worker in the middle of a chosen step, where the main thread then kills it. A step such
 * as committing lasts microseconds, and kills at random times would hardly ever land in one.
 *
 * It wraps a few functions that those steps call, and tells the step from the call stack.
 */
import {
  getEnvironmentData,
  isMainThread,
  MessagePort,
  setEnvironmentData,
  threadId,
} from "node:worker_threads";
import { Control, UndoLog } from "../../dist/lib/internals.js";

/**
 * Each step, a function on its stack, and about how many wrapped calls it
 * makes. Once a report is posted the batch counts, though the worker has not stored its commit.
 */
const STEPS = [
  { name: "apply", frame: "Applier.applyUntil", calls: 200 },
  { name: "settle", frame: "Applier.settle", calls: 40 },
  { name: "report", frame: "Outbox.post", calls: 2, side: "before" },
  { name: "commit", frame: "Outbox.post", calls: 2, side: "after" },
  { name: "release", frame: "Transaction.close", calls: 20 },
  { name: "rollback", frame: "new Transaction", calls: 12 },
];
export const STEP_NAMES = STEPS.map(({ name }) => name);

const NAME = "chaos tripwire";
const ARMED_STEP = 0;
const COUNTDOWN = 1;
const TRIPPED_THREAD = 2;

/** The main thread's end. It serves the workers that start after it is made. */
export class Tripwire {
  #words = new Int32Array(new SharedArrayBuffer(12));

  constructor() {
    setEnvironmentData(NAME, this.#words);
  }

  /** `depth`, from 0 up to 1, says how far into the step. */
  arm(name, depth) {
    const index = STEP_NAMES.indexOf(name);
    Atomics.store(this.#words, TRIPPED_THREAD, 0);
    Atomics.store(this.#words, COUNTDOWN, 1 + Math.floor(depth * STEPS[index].calls));
    Atomics.store(this.#words, ARMED_STEP, 1 + index);
  }

  /** The id of the thread that stands still, or 0. */
  get tripped() {
    return Atomics.load(this.#words, TRIPPED_THREAD);
  }
}

function nameOf(frame) {
  return `${frame.isConstructor() ? "new " : `${frame.getTypeName()}.`}${frame.getFunctionName()}`;
}

function functionsOnStack() {
  const { prepareStackTrace, stackTraceLimit } = Error;
  Error.prepareStackTrace = (_error, frames) => frames.map(nameOf);
  Error.stackTraceLimit = 30;
  const { stack } = new Error();
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return stack;
}

/** The worker's end. */
export function layTripwire() {
  const words = getEnvironmentData(NAME);
  if (isMainThread || !words) return;

  function pass(when) {
    const armed = words[ARMED_STEP];
    if (armed === 0) return;
    const { frame, side = when } = STEPS[armed - 1];
    if (side !== when || !functionsOnStack().includes(frame)) return;
    if (Atomics.sub(words, COUNTDOWN, 1) !== 1) return;
    Atomics.store(words, ARMED_STEP, 0);
    Atomics.store(words, TRIPPED_THREAD, threadId);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  }

  for (const [owner, name] of [
    [Atomics, "add"],
    [Math, "sqrt"],
    [Math, "random"],
    [Uint8Array.prototype, "set"],
    [MessagePort.prototype, "postMessage"],
    [Control.prototype, "step"],
    [UndoLog.prototype, "save"],
    [UndoLog.prototype, "rollBack"],
  ]) {
    const original = owner[name];
    owner[name] = function (...args) {
      pass("before");
      const result = original.apply(this, args);
      pass("after");
      return result;
    };
  }
}

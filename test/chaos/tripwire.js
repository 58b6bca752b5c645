/**
 * Stops a worker in the middle of a chosen step, where the main thread then kills it. A step such
 * as publishing lasts microseconds, and kills at random times would hardly ever land in one.
 *
 * It wraps a few built-ins that those steps call, and tells the step from the call stack.
 */
import {
  getEnvironmentData,
  isMainThread,
  MessagePort,
  setEnvironmentData,
  threadId,
} from "node:worker_threads";

/** Each step, a function on its stack, and about how many wrapped calls it makes. */
const STEPS = [
  { name: "apply", frame: "applyUntil", calls: 50 },
  { name: "publish", frame: "publish", calls: 40 },
  { name: "report", frame: "post", calls: 4 },
  { name: "checkpoint", frame: "saveOldest", calls: 60 },
  { name: "recovery", frame: "recover", calls: 300 },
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

function functionsOnStack() {
  const { prepareStackTrace, stackTraceLimit } = Error;
  Error.prepareStackTrace = (_error, frames) => frames.map((frame) => frame.getFunctionName());
  Error.stackTraceLimit = 30;
  const { stack } = new Error();
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  return stack;
}

/** The worker's end. */
export function layTripwire() {
  const words = getEnvironmentData(NAME);
  if (isMainThread || !words) return;

  function pass() {
    const armed = words[ARMED_STEP];
    if (armed === 0) return;
    const { name, frame } = STEPS[armed - 1];
    const stack = functionsOnStack();
    if (stack.includes("rehearse")) return;
    if (!stack.includes(frame) || (name !== "recovery" && stack.includes("recover"))) return;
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
    [performance, "now"],
  ]) {
    const original = owner[name];
    owner[name] = function (...args) {
      pass();
      const result = original.apply(this, args);
      pass();
      return result;
    };
  }
}

import { start } from "velarium";
import { expect, onTestFinished, vi } from "vitest";

/** Starts a runtime, with one worker unless told otherwise, that closes when the test ends. */
export const open = (async (series, options) => {
  const runtime = await start(series, { workers: 1, ...options });
  onTestFinished(() => runtime.close());
  return runtime;
}) as typeof start;

/** The payloads of an event, as they come. */
export function collect(runtime, event) {
  const payloads = [];
  runtime.on(event, (payload) => payloads.push(payload));
  return payloads;
}

/** Kills a worker and resolves once its successor runs. */
export async function killAndRecover(runtime, index = 0) {
  const { restarts } = runtime.status().workers[index];
  runtime.once("crash", () => {}).killWorker(index);
  await until(() => runtime.status().workers[index].restarts > restarts);
}

export function until(condition) {
  return vi.waitUntil(condition, { timeout: 30_000, interval: 2 });
}

/** Expects a call to throw at once, and gives the error. */
export function thrownBy(call) {
  try {
    call();
  } catch (error) {
    return error;
  }
  return expect.unreachable("the call did not throw");
}

/** Velarium's process warnings from now until the test ends. They are kept off the console. */
export function captureWarnings() {
  const warnings = [];
  const spy = vi.spyOn(process, "emitWarning").mockImplementation((message, options) => {
    warnings.push({ message, ...options });
  });
  onTestFinished(() => spy.mockRestore());
  return warnings;
}

/** A seeded generator of numbers from 0 up to 1. */
export function randomOf(seed) {
  let state = Math.imul(seed, 0x9e3779b1) || 1;
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}

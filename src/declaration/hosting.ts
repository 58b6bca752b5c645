/** Stops a series module from starting a runtime in each worker that imports it, without end. */
import { VelariumError } from "../errors.js";

interface Hosting {
  /** Kept, since the module may not have awaited its `start`. */
  startError?: VelariumError;
}

// On the global object, so that it also holds for a copy of this package inside a bundle.
const HOSTING = Symbol.for("velarium.hosting");
const shared = globalThis as { [HOSTING]?: Hosting };

export function markAsHost(): Hosting {
  return (shared[HOSTING] ??= {});
}

export function refuseInHost(): void {
  const hosting = shared[HOSTING];
  if (!hosting) return;
  hosting.startError = new VelariumError(
    "START_IN_WORKER",
    "start() was called while a worker imported the series module. That module must only declare: " +
      "export defineSeries(...) from a file of its own (with a bundler, an entry point of its own), and call start() from another.",
  );
  throw hosting.startError;
}

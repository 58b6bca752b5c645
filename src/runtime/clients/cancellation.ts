import { describe } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import { isRecord } from "../../options.js";

/** The signal in a `Cancellation` argument. */
export function signalOf(options: unknown): AbortSignal | undefined {
  const signal = isRecord(options) && !(options instanceof AbortSignal) ? options.signal : options;
  if (signal === undefined || signal instanceof AbortSignal) return signal;
  const message = `Expected { signal } with an AbortSignal, not ${describe(signal)}`;
  throw new VelariumError("INVALID_ARGUMENT", message);
}

/** A signal searches its listeners on each change, so many that share one share a single listener. */
const waitingBySignal = new WeakMap<
  AbortSignal,
  { callbacks: Set<() => void>; listener: () => void }
>();

/** Returns the function that takes `callback` off again. */
export function onAbort(signal: AbortSignal, callback: () => void): () => void {
  let waiting = waitingBySignal.get(signal);
  if (!waiting) {
    const callbacks = new Set<() => void>();
    waiting = { callbacks, listener: () => callbacks.forEach((each) => each()) };
    waitingBySignal.set(signal, waiting);
  }
  const { callbacks, listener } = waiting;
  if (callbacks.add(callback).size === 1) signal.addEventListener("abort", listener);
  return () => {
    callbacks.delete(callback);
    if (callbacks.size === 0) signal.removeEventListener("abort", listener);
  };
}

/** Starts `work` unless the signal has aborted, and rejects with its reason as soon as it does. */
export async function cancellable<T>(
  signal: AbortSignal | undefined,
  work: () => Promise<T>,
): Promise<T> {
  if (!signal) return work();
  signal.throwIfAborted();
  let stopListening!: () => void;
  const aborted = new Promise<never>((_resolve, reject) => {
    stopListening = onAbort(signal, () => reject(signal.reason as Error));
  });
  try {
    return await Promise.race([work(), aborted]);
  } finally {
    stopListening();
  }
}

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

/** Starts `work` unless the signal has aborted, and rejects with its reason as soon as it does. */
export async function cancellable<T>(
  signal: AbortSignal | undefined,
  work: () => Promise<T>,
): Promise<T> {
  if (!signal) return work();
  signal.throwIfAborted();
  let onAbort!: () => void;
  const aborted = new Promise<never>((_resolve, reject) => {
    onAbort = () => reject(signal.reason as Error);
  });
  signal.addEventListener("abort", onAbort);
  try {
    return await Promise.race([work(), aborted]);
  } finally {
    signal.removeEventListener("abort", onAbort);
  }
}

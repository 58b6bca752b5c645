import { types } from "node:util";
import { VelariumError } from "../errors.js";

/** Passes on what a user's callback has answered, unless that is a promise. */
export function synchronous(callback: string, answer: unknown): unknown {
  // Asking for `then` first spares most answers a call into Node.
  const mayBePromise =
    typeof answer === "object" &&
    typeof (answer as Partial<Promise<void>> | null)?.then === "function";
  if (!mayBePromise || !types.isPromise(answer)) return answer;
  // Left unhandled, its rejection would end the thread.
  answer.catch(() => undefined);
  throw new VelariumError(
    "INVALID_STATE",
    `${callback} returned a promise; it must be synchronous`,
  );
}

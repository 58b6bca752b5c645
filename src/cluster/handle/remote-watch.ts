/** `watch()` through a handle: it asks the owner whether the view differs, while a consumer waits. */
import type { VelariumError } from "../../errors.js";
import { Watch } from "../../runtime/clients/watch.js";
import type { View } from "../wire/batch.js";
import { pause, performance } from "../../timers.js";

const POLL_MS = 100;
/** A watch outlasts these, as it does a take-over. */
const PASSING = [
  "REDIS_UNAVAILABLE",
  "REDIS_DATA_LOST",
  "BACKLOG_FULL",
  "NO_ANSWER",
  "MAILBOX_FULL",
  "CLOSED",
];

export function remoteWatch<Shown>(
  ask: (seen: string | undefined) => Promise<View>,
  closedBy: () => VelariumError | undefined,
  signal: AbortSignal | undefined,
): AsyncIterableIterator<Shown> {
  let view: View = { digest: undefined };
  let failure: Error | undefined;
  let askedAt = -Infinity;

  const pollUntilChange = async (stopped: AbortSignal): Promise<void> => {
    while (!closedBy()) {
      await pause(Math.max(0, askedAt + POLL_MS - performance.now()), stopped);
      if (stopped.aborted) return;
      askedAt = performance.now();
      try {
        const answer = await ask(view.digest);
        if (answer.digest === view.digest) continue;
        view = answer;
        return;
      } catch (error) {
        if (PASSING.includes((error as VelariumError).code)) continue;
        failure = error as Error;
        return;
      }
    }
  };

  const watched = {
    view: () => view.value as Shown,
    stamp: () => view.digest,
    hasEnded(): boolean {
      const refused = closedBy();
      if (refused?.code === "CLOSED") return true;
      const error = failure ?? refused;
      if (error) throw error;
      return false;
    },
    subscribe(wake: () => void): () => void {
      const stop = new AbortController();
      void pollUntilChange(stop.signal).then(wake);
      return () => stop.abort();
    },
  };
  return new Watch(watched, signal);
}

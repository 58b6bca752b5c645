import type { Feed } from "../harness/feed.js";
import { SLOW_CALLS, unitsPerSecond } from "../harness/timing.js";

/** Points per second through an awaited call, with a sliding window of calls in flight. */
export async function awaitedRate(
  feed: Feed,
  inFlight: number,
  call: (series: number, value: number, time: number) => Promise<unknown>,
): Promise<number> {
  const pending = Array.from({ length: inFlight }, (): Promise<unknown> => Promise.resolve());
  let oldest = 0;
  async function advance(rounds: number): Promise<void> {
    for (const end = feed.rounds + rounds; feed.rounds < end; feed.rounds++) {
      const offset = feed.offset(feed.rounds);
      for (let series = 0; series < feed.series; series++) {
        await pending[oldest];
        pending[oldest] = call(series, feed.values[offset + series], feed.rounds);
        oldest = (oldest + 1) % inFlight;
      }
    }
  }
  return (
    feed.series *
    (await unitsPerSecond({ advance, settle: () => Promise.all(pending) }, SLOW_CALLS))
  );
}

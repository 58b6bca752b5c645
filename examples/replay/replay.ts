/** The part that uses Velarium: one rolling window for each key and value column. */
import { rolling, start, type Point } from "velarium";
import type { Options } from "./options.js";
import type { Recording } from "./recording.js";

interface Settings {
  window: Options["window"];
  killHalfway: boolean;
  /** Whether to fetch every window's points, halfway and at the end, for a comparison. */
  keepsPoints: boolean;
  signal: AbortSignal;
  onProgress: (share: number) => void;
}

export type Outcome = Awaited<ReturnType<typeof replay>>;

export function defineWindow(window: Options["window"]) {
  // Under the event clock, "now" is the latest time in the file, not today.
  return rolling({ ...window, clock: "event", quantiles: [0.5, 0.9] });
}

export async function replay(recording: Recording, settings: Settings) {
  const { spool, keys, columns } = recording;
  // With one worker, the kill takes every window with it.
  const runtime = await start({ readings: defineWindow(settings.window) }, { workers: 1 });
  // The crash is rehearsed, so it needs no warning.
  if (settings.killHalfway) runtime.on("crash", () => undefined);
  try {
    const series = keys.flatMap((key, k) =>
      columns.value.map(({ name }, v) => {
        return { key, name, client: runtime.client("readings", `${k}/${v}`) };
      }),
    );
    // Unlike the statistics in shared memory, these can only come from a worker that has them.
    const fetchPoints = async () =>
      settings.keepsPoints ? Promise.all(series.map(({ client }) => client.values())) : [];
    let pointsHalfway: Point[][] = [];
    const width = columns.value.length;
    const halfway = Math.floor(spool.rowCount / 2);
    let rowsDone = 0;
    for await (const rows of spool.batches(recording.isNewestFirst)) {
      settings.signal.throwIfAborted();
      settings.onProgress(rowsDone / spool.rowCount);
      for (const row of rows) {
        if (rowsDone++ === halfway) {
          // The flush makes sure that the worker has windows to lose.
          await runtime.flush();
          if (settings.killHalfway) runtime.killWorker(0);
          pointsHalfway = await fetchPoints();
        }
        const [time, keyIndex] = row;
        for (let v = 0; v < width; v++) {
          const value = row[2 + v];
          if (Number.isNaN(value)) continue;
          if (!series[keyIndex * width + v].client.push(value, time)) await runtime.drain();
        }
      }
    }
    await runtime.flush();

    const pointsAtEnd = await fetchPoints();
    const windows = [];
    for (const [i, { key, name, client }] of series.entries()) {
      const stats = client.stats();
      const errors = stats.rejected > 0 ? await client.errors() : [];
      const reasons = errors.map(({ reason }) => reason);
      windows.push({ key, name, stats, reasons, points: [pointsHalfway.at(i), pointsAtEnd.at(i)] });
    }
    return { windows, restarts: runtime.status().restarts };
  } finally {
    await runtime.close();
  }
}

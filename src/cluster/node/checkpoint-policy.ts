/**
 * When a partition is checkpointed. Each checkpoint is paid for by twice its size in log, or by
 * time in proportion to its size, so its cost is amortised O(1) a write however large the state.
 */

const MIN_LOG_BYTES = 4 * 1024 * 1024;
const LOG_PER_CHECKPOINT_BYTE = 2;
export const MIN_CHECKPOINT_AGE_MS = 2000;
const MAX_AGE_MS = 600_000;
/** What a trickle of writes may cost in checkpoints: about 128 KiB a second for a partition. */
const BYTES_PER_MS = 128;
/** A full Redis gets back the memory of what is removed or has expired only through a checkpoint. */
const BYTES_PER_MS_WHEN_FULL = 8192;

/** In how many milliseconds one is due, for a log of `logBytes` that began `ageMs` ago. */
export function checkpointDueInMs(
  logBytes: number,
  ageMs: number,
  lastBytes: number,
  isRedisFull = false,
): number {
  if (logBytes === 0) return Infinity;
  if (logBytes >= Math.max(MIN_LOG_BYTES, LOG_PER_CHECKPOINT_BYTE * lastBytes)) return 0;
  const earnedMs = lastBytes / (isRedisFull ? BYTES_PER_MS_WHEN_FULL : BYTES_PER_MS);
  const allowedMs = Math.min(MAX_AGE_MS, Math.max(MIN_CHECKPOINT_AGE_MS, earnedMs));
  return Math.max(0, allowedMs - ageMs);
}

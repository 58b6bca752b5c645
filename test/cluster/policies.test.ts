import { expect, test } from "vitest";
import { PendingCalls } from "../../src/cluster/handle/pending-calls.js";
import { checkpointDueInMs } from "../../src/cluster/node/checkpoint-policy.js";
import { VelariumError } from "../../src/errors.js";

const MIB = 1024 * 1024;

test("a checkpoint is due once the log, or the time since the last, has paid for it", () => {
  expect(checkpointDueInMs(0, 1e9, MIB)).toBe(Infinity);
  expect(checkpointDueInMs(1, 500, 0)).toBe(1500);
  expect(checkpointDueInMs(4 * MIB, 0, 0)).toBe(0);
  expect(checkpointDueInMs(19 * MIB, 0, 10 * MIB)).toBeGreaterThan(60_000);
  expect(checkpointDueInMs(20 * MIB, 0, 10 * MIB)).toBe(0);
  expect(checkpointDueInMs(1, 600_000, 1000 * MIB)).toBe(0);
});

test("lost batches take their own calls with them, and no others", async () => {
  const calls = new PendingCalls();
  const lost = [];
  for (const batch of [1, 2, 3, 3, 4]) {
    calls.expect({ series: "s", key: "k" }, batch, undefined).catch(() => lost.push(batch));
  }
  calls.lose(1, 3, new VelariumError("REDIS_DATA_LOST", "gone"));
  await Promise.resolve();
  expect([lost, calls.size]).toEqual([[2, 3, 3], 2]);
});

import { expect, test } from "vitest";
import { NOT_RUNNING } from "../../src/memory/control.js";
import { Watchdog, watchIntervalMs } from "../../src/runtime/supervision/watchdog.js";

const HANG_TIMEOUT_MS = 8000;

/** How long a worker that stands still in this state is given. */
function patienceMs(state, failedTries) {
  const watchdog = new Watchdog({ steps: 1, ...state }, HANG_TIMEOUT_MS);
  let looks = 0;
  while (watchdog.hangMs(true, failedTries) === undefined) looks++;
  return (looks - 1) * watchIntervalMs(HANG_TIMEOUT_MS);
}

test("the host's own work gets twice as long after each try that failed, and user code does not", () => {
  const tries = [0, 1, 2];
  const own = { busy: true, running: NOT_RUNNING };
  expect(tries.map((count) => patienceMs(own, count))).toEqual([30_000, 60_000, 120_000]);
  const users = { busy: true, running: 24 };
  expect(tries.map((count) => patienceMs(users, count))).toEqual([8000, 8000, 8000]);
});

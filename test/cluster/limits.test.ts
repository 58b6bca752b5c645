import { expect, onTestFinished, test, vi } from "vitest";
import { EVOLVED_FORMAT, FORMAT } from "../../src/cluster/catalog.js";
import { Budget } from "../../src/cluster/handle/budget.js";
import { PendingCalls } from "../../src/cluster/handle/pending-calls.js";
import { Room } from "../../src/cluster/node/room.js";
import { packCheckpoint } from "../../src/cluster/wire/checkpoint.js";
import { VelariumError } from "../../src/errors.js";
import { unpackParts } from "../../src/memory/parts.js";
import { performance } from "../../src/timers.js";
import { decode } from "../../src/values/codec.js";

const timedOut = () => new VelariumError("NO_ANSWER", "too long");

test("a wait that begins after the budget has ended fails with that cause", async () => {
  const budget = new Budget(100, 50, timedOut, () => undefined);
  const closed = new VelariumError("CLOSED", "closed");
  budget.pendingBytes = 100;
  budget.end(closed);
  await expect(budget.drain()).rejects.toBe(closed);
});

test("a call that times out takes no younger one with it", async () => {
  const clock = vi.spyOn(performance, "now");
  onTestFinished(() => clock.mockRestore());
  const calls = new PendingCalls();
  const expired = [];
  for (const madeAt of [0, 500, 501]) {
    clock.mockReturnValue(madeAt);
    calls.expect({ series: "s", key: "k" }, 1, undefined).catch(() => expired.push(madeAt));
  }
  clock.mockReturnValue(1500);
  calls.expire(1000, timedOut);
  await Promise.resolve();
  expect([expired, calls.size]).toEqual([[0, 500], 1]);
});

test("two partitions that are restored at once do not both get the last of the room", async () => {
  const shard = { actors: 0 };
  const room = new Room({ shards: [shard] }, 10);
  const restore = async () => {
    await Promise.resolve();
    shard.actors += 6;
  };
  const outcomes = await Promise.allSettled([0, 1].map((each) => room.reserve(each, 6, restore)));
  expect(outcomes.map(({ status }) => status)).toEqual(["fulfilled", "rejected"]);
  expect(room.left).toBe(4);
});

test("a checkpoint with waiting writes keeps out nodes that would drop them", () => {
  const formatWith = (waiting) =>
    decode(unpackParts(packCheckpoint({ actors: [], waiting }, false))[0])[0];
  expect(formatWith([])).toBe(FORMAT);
  expect(formatWith([{ bytes: Buffer.of(1), handle: undefined, calls: [] }])).toBe(EVOLVED_FORMAT);
});

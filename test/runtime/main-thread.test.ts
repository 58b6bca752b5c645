/** What a runtime does of its own accord takes little of the main thread, and keeps little memory. */
import { setImmediate } from "node:timers/promises";
import { rolling } from "../../dist/src/index.js";
import { expect, onTestFinished, test, vi } from "vitest";
import { Control } from "../../dist/src/memory/control.js";
import { SegmentChain } from "../../dist/src/memory/segment-chain.js";
import { packEvents } from "../../dist/src/protocol/protocol.js";
import { sweep } from "../../dist/src/runtime/clients/idleness.js";
import { Reports } from "../../dist/src/runtime/shard/reports.js";
import { Ticker } from "../../src/runtime/shard/ticker.js";
import { rigOf } from "../support/rig.js";

// This lets the ticker follow fake timers, which it otherwise never does.
vi.mock("../../src/timers.js", () => ({
  setTimeout: (...args) => setTimeout(...args),
  clearTimeout: (timer) => clearTimeout(timer),
  performance: { now: () => performance.now() },
}));

test("a flood of events is worked off over many turns, in order, before its calls settle", async () => {
  let now = 0;
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  const heard = [];
  const reports = new Reports(new Control(), {
    event({ key }) {
      heard.push(key);
      now += Number(key % 100 === 0);
    },
    done: () => heard.push("done"),
  });
  const keys = Array.from({ length: 5000 }, (_, key) => key);
  reports.add({ batch: 1, events: packEvents(keys.map((key) => ({ key }))) });
  for (let before = 0; heard.at(-1) !== "done"; await setImmediate()) {
    expect(heard.length - before).toBeLessThan(1000);
    before = heard.length;
  }
  expect(heard).toEqual([...keys, "done"]);
});

test("events that nobody listens to stay in the worker, but for a few", () => {
  const rig = rigOf({ s: rolling({ size: 1 }) });
  rig.shard.control.listening = 0;
  rig.run(rig.client("s").pushMany(Array(20_000).fill(NaN)));
  expect(rig.client("s").stats().rejected).toBe(20_000);
  expect(rig.events.length).toBeLessThan(2000);
});

test("keys that idle all at once are removed in small pieces", () => {
  const rig = rigOf({ s: rolling({ size: 1, idleTimeout: 10 }) });
  const table = rig.table("s");
  table.writeTime = 0;
  for (let key = 0; key < 5000; key++) rig.client("s", String(key)).push(1);
  Array.from(sweep(table, 0, 9));
  expect(rig.shard.actors).toBe(5000);
  let before = 5000;
  for (const pieces = sweep(table, 0, 10); !pieces.next().done; before = rig.shard.actors) {
    expect(before - rig.shard.actors).toBeLessThanOrEqual(256);
  }
  expect(table.keys()).toEqual([]);
});

test("the mailbox of a burst is given back under light traffic", () => {
  let held = 0;
  const chain = new SegmentChain({ added: () => held++, dropped: () => held-- });
  let position = 0;
  const extend = () => chain.extend(position++, 1);
  for (let segment = 0; segment < 200; segment++) extend();
  for (let period = 0; period < 3; period++) {
    chain.release(position);
    extend();
    chain.shrink();
  }
  expect(held).toBeLessThan(20);
  expect(chain.all()).toHaveLength(held);
});

test("a silent shard gets a tick at its deadline, and when the wall clock steps back", () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  let deadline = Date.now() + 5000;
  const tick = vi.fn(() => (deadline = Date.now() + 86_400_000));
  new Ticker(() => deadline, tick).look();
  vi.advanceTimersByTime(4999);
  expect(tick).toHaveBeenCalledTimes(0);
  vi.advanceTimersByTime(3000);
  expect(tick).toHaveBeenCalledTimes(1);
  vi.setSystemTime(Date.now() - 3_600_000);
  vi.advanceTimersByTime(3000);
  expect(tick).toHaveBeenCalledTimes(2);
});

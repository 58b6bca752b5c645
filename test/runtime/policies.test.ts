import fc from "fast-check";
import { expect, test } from "vitest";
import { RestartPolicy } from "../../src/runtime/supervision/restart-policy.js";
import { hashOf } from "../../src/runtime/clients/routing.js";
import { Timers } from "../../workers/host/timers.js";

test("restarts back off while workers die young, and start afresh after a healthy one", () => {
  const policy = new RestartPolicy({ maxRestarts: Infinity, withinMs: 1 });
  const servedMs = [9000, 0, 0, 0, 0, 0, 0, 0, 9000];
  const delays = servedMs.map((served) => policy.delayAfterDeath(0, served));
  expect(delays).toEqual([0, 10, 20, 40, 80, 160, 250, 250, 0]);
});

test("only deaths within the period count towards the limit", () => {
  const policy = new RestartPolicy({ maxRestarts: 2, withinMs: 1000 });
  const delays = [0, 600, 1100, 1500].map((now) => policy.delayAfterDeath(now, 500));
  expect(delays).toEqual([0, 0, 0, undefined]);
});

test("the hash tells a name from a key, and is even for keys that look alike", () => {
  expect(hashOf("ab", "c")).not.toBe(hashOf("a", "bc"));
  const counts = [0, 0, 0, 0];
  for (let key = 0; key < 4000; key++) counts[hashOf("x", `sensor-${key * 4}`) % 4]++;
  expect(Math.min(...counts)).toBeGreaterThan(900);
});

test("timers fall due as a scan of all seats would have them", () => {
  const time = fc.oneof(fc.nat(30), fc.constant(Infinity));
  const steps = fc.array(fc.tuple(fc.nat(24), time), { maxLength: 200, size: "max" });
  const property = fc.property(steps, (changes) => {
    const timers = new Timers();
    const seats = Array.from({ length: 20 }, (_, id) => ({
      id,
      group: id % 2,
      deadline: Infinity,
      timerIndex: -1,
    }));
    for (const [id, when] of changes) {
      if (id < seats.length) {
        timers.set(seats[id], when);
      } else if (when !== Infinity) {
        const due = seats.filter(({ group, deadline }) => group === id % 2 && deadline <= when);
        expect(timers.takeDue(id % 2, when).sort((a, b) => a.id - b.id)).toEqual(due);
      }
    }
  });
  fc.assert(property, { seed: 1 });
});

import fc from "fast-check";
import { expect, test } from "vitest";
import { NOT_RUNNING } from "../../src/memory/control.js";
import { MAX_SLAB_ROWS, Slab, SLAB_SHIFT } from "../../src/memory/rows.js";
import { KeyIndex, NO_PLACE } from "../../src/runtime/clients/key-index.js";
import { Blame } from "../../src/runtime/supervision/blame.js";
import { RestartPolicy } from "../../src/runtime/supervision/restart-policy.js";
import { hashOf } from "../../src/runtime/clients/routing.js";
import { Timers } from "../../workers/host/timers.js";
import { randomOf } from "../support/runtime.js";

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
  const slabs = [200, 70, 1].map(
    (rows, at) => new Slab(Slab.allocate(0, 0, at % 2, at << SLAB_SHIFT, rows)),
  );
  const time = fc.oneof({ arbitrary: fc.nat(30), weight: 4 }, fc.constant(Infinity));
  const steps = fc.array(fc.tuple(fc.nat(330), time, fc.nat(9)), { maxLength: 200, size: "max" });
  const property = fc.property(steps, (changes) => {
    const timers = new Timers();
    const seats = slabs.flatMap((slab) =>
      Array.from({ length: slab.rows }, (_, row) => ({
        slab,
        id: slab.firstSeat + row,
        deadline: Infinity,
      })),
    );
    const set = (seat, when) => timers.set(seat.slab, seat.id, (seat.deadline = when));
    for (const [index, when, again] of changes) {
      const group = seats.filter(({ slab }) => slab.group === index % 2);
      if (index < seats.length) {
        set(seats[index], when);
      } else if (when !== Infinity) {
        const due = group.filter(({ deadline }) => deadline <= when);
        const taken = [];
        for (const id of timers.takeDue(index % 2, when)) {
          taken.push(seats.find((seat) => seat.id === id));
          // A batch may end in the middle of a tick, and gives the seats so far new deadlines.
          if (again < 3) set(taken.at(-1), when + again);
          else taken.at(-1).deadline = Infinity;
        }
        expect(taken.sort((a, b) => a.id - b.id)).toEqual(due);
        if (again > 0) expect(timers.next(index % 2)).toBeGreaterThan(when);
      }
      const least = Math.min(...group.map(({ deadline }) => deadline));
      expect(timers.next(index % 2)).toBeLessThanOrEqual(least);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test("the verdict on a death follows from the deaths before it", () => {
  const death = fc.record({
    byOwnFault: fc.nat(4).map(Boolean),
    running: fc.constantFrom(NOT_RUNNING, NOT_RUNNING, NOT_RUNNING, 0, 7),
    fruitless: fc.nat(4).map(Boolean),
  });
  const seen = new Set();
  const property = fc.property(fc.array(death, { maxLength: 30, size: "max" }), (deaths) => {
    const blame = new Blame();
    const inUserCode = (each) => each.byOwnFault && each.running !== NOT_RUNNING;
    deaths.forEach((last, index) => {
      const past = deaths.slice(0, index + 1);
      const charges = past.filter((each) => inUserCode(each) && each.running === last.running);
      const since = past.findLastIndex((each) => !each.fruitless || inUserCode(each));
      const inVain = past.slice(since + 1).filter((each) => each.byOwnFault);
      let verdict = "none";
      if (inUserCode(last) && charges.length % 2 === 0) verdict = "poison";
      else if (last.byOwnFault && inVain.length >= 3) verdict = "stuck";
      expect(blame.judge(last)).toBe(verdict);
      seen.add(verdict);
    });
  });
  fc.assert(property, { seed: 1 });
  expect(seen.size).toBe(3);
});

test("the index of keys agrees with a Map, past its splits and through removals", () => {
  const random = randomOf(4);
  const pages = Array.from({ length: 40 }, () => ({
    keys: Array(MAX_SLAB_ROWS).fill(""),
    neighbours: new Int32Array(2 * MAX_SLAB_ROWS),
  }));
  const index = new KeyIndex(pages);
  const twin = new Map();
  const free = Array.from({ length: pages.length * MAX_SLAB_ROWS }, (_, place) => place);
  for (const range of [10, 300, 150_000]) {
    for (let step = 0; step < Math.max(2000, 1.5 * range); step++) {
      const number = Math.floor(random() * range);
      const key = number === 0 ? "" : `${number % 3 === 0 ? "\ud800" : "k"}${number}`;
      const known = twin.get(key) ?? NO_PLACE;
      if (index.find(key) !== known) expect.unreachable(`${key} is not at ${known}`);
      if (known === NO_PLACE) {
        const place = free.pop();
        pages[place >>> SLAB_SHIFT].keys[place % MAX_SLAB_ROWS] = key;
        index.add(place);
        twin.set(key, place);
      } else if (random() < 0.5) {
        index.delete(known);
        twin.delete(key);
        free.push(known);
      }
    }
    expect(index.places().join()).toBe([...twin.values()].join());
    expect([...twin].filter(([key, place]) => index.find(key) !== place)).toEqual([]);
  }
  // One table holds 16,384 keys, so the first has split and so have its heirs.
  expect(twin.size).toBeGreaterThan(70_000);
});

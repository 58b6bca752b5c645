import fc from "fast-check";
import { expect, test } from "vitest";
import { HistoryActor } from "../../src/kinds/history/actor.js";
import { historyRules } from "../../src/kinds/history/options.js";
import { Method, Slot } from "../../src/kinds/history/protocol.js";
import { HEADER_BYTES, pointsOf } from "../../src/kinds/history/records.js";
import { decode, encode } from "../../src/values/codec.js";

const weight = (entries) => entries.reduce((n, e) => n + HEADER_BYTES + encode(e.value).length, 0);
const points = (entries) => entries.map(({ time, value }) => ({ time, value })).reverse();

/** The slow, obvious twin: plain arrays, filtered and sorted after every step. */
class Model {
  entries = [];
  recent = [];
  arrivals = 0;
  greatest = -Infinity;

  constructor(public rules) {}

  fit(entries, arrivals, now) {
    const { size, duration, timed } = this.rules;
    return entries
      .filter((e) => e.arrival >= arrivals - size && (!timed || e.time > now - duration))
      .sort((a, b) => (timed ? a.time - b.time : 0) || a.arrival - b.arrival);
  }

  settle(now) {
    this.entries = this.fit(
      this.entries,
      this.arrivals,
      this.rules.wallClock ? now : this.greatest,
    );
    this.recent = this.recent.slice(-this.rules.recent);
  }

  push(value, time, now) {
    const { timed, wallClock, maxSkew, duration, maxBytes } = this.rules;
    const clock = wallClock ? now : this.greatest;
    if (timed && clock > -Infinity && time > clock + maxSkew) return "future";
    if (timed && time <= clock - duration) return "late";
    const entry = { time, value, arrival: this.arrivals };
    const greatest = Math.max(this.greatest, time);
    const next = this.fit([...this.entries, entry], this.arrivals + 1, wallClock ? now : greatest);
    if (weight(next) > Math.max(maxBytes, weight(this.entries))) return "full";
    Object.assign(this, { entries: next, greatest, arrivals: this.arrivals + 1 });
    this.recent.push(entry);
    return undefined;
  }

  replaceAt(index, value) {
    const entry = this.entries.toReversed().at(index);
    if (!entry) return false;
    const growth = weight([{ value }]) - weight([entry]);
    if (growth > 0 && weight(this.entries) + growth > this.rules.maxBytes) return "too large";
    entry.value = value;
    return true;
  }
}

function published(actor, length) {
  const numbers = new Float64Array(Slot.TIMES + length);
  const blobs = actor.publish(numbers, 0);
  return Array.from({ length: numbers[Slot.HELD] }, (_, age) => {
    const index = (numbers[Slot.NEWEST] - age + length) % length;
    return { time: numbers[Slot.TIMES + index], value: decode(blobs[index]) };
  });
}

const anyRules = fc
  .record(
    {
      size: fc.integer({ min: 1, max: 12 }),
      duration: fc.integer({ min: 1, max: 30 }),
      clock: fc.constantFrom("wall", "event"),
      maxSkew: fc.integer({ min: 0, max: 8 }),
      recent: fc.integer({ min: 1, max: 5 }),
      maxBytes: fc.constantFrom(150, 400, 9000, 100_000),
    },
    { requiredKeys: ["clock"] },
  )
  .filter(({ size, duration }) => size || duration)
  .map(historyRules);

const anyStep = fc.record({
  action: fc.constantFrom(...Array(14).fill("push"), "replace", "replace", "restore", "rare"),
  elapsed: fc.nat(3),
  offset: fc.integer({ min: -12, max: 6 }),
  padding: fc.constantFrom(0, 0, 3, 40, 5000),
  commit: fc.boolean(),
  rules: fc.option(anyRules, { nil: undefined }),
});

test("an actor matches its twin through writes, restores and changed definitions", () => {
  const steps = fc.array(anyStep, { maxLength: 90, size: "max" });
  const property = fc.property(anyRules, steps, (firstRules, steps) => {
    const model = new Model(firstRules);
    let actor = new HistoryActor(firstRules);
    let stored = [0, 1, 2, 3].map(() => Buffer.alloc(0));
    let now = 1000;
    for (const [id, { action, elapsed, offset, padding, commit, rules }] of steps.entries()) {
      now += elapsed;
      const time = now + offset;
      const value = `${id}`.padEnd(padding);
      const send = (method) =>
        actor.receive({ method, number: offset, time, now, bytes: encode(value) });
      model.settle(now);
      if (action === "push") {
        expect(send(Method.PUSH)?.reason).toBe(model.push(value, time, now));
      } else if (action === "replace") {
        const outcome = send(Method.REPLACE_AT);
        expect(outcome.error ? "too large" : outcome.result).toBe(model.replaceAt(offset, value));
      } else if (action === "rare" && commit) {
        send(Method.CLEAR);
        Object.assign(model, new Model(model.rules));
      } else {
        if (model.rules.timed && model.rules.wallClock) actor.advance(now);
        const image = actor.save();
        model.rules = rules ?? model.rules;
        actor = new HistoryActor(model.rules);
        actor.restore(image);
        if (model.rules.timed && model.rules.wallClock) actor.advance(now);
      }
      model.settle(now);
      expect(pointsOf(actor.query("range", [-Infinity, Infinity]))).toEqual(points(model.entries));
      expect(published(actor, model.rules.recent)).toEqual(points(model.recent));
      if (!commit) continue;
      stored = actor
        .changes()
        .map(({ drop, keep, append }, i) =>
          Buffer.concat([stored[i].subarray(drop, drop + keep), append]),
        );
      expect(actor.save().map((part, i) => stored[i].equals(part))).not.toContain(false);
    }
  });
  fc.assert(property, { seed: 3, numRuns: 300 });
});

test("storage is sent only what changed", () => {
  const actor = new HistoryActor(historyRules({ size: 1000 }));
  const push = () => actor.receive({ method: Method.PUSH, time: 1, now: 1, bytes: encode(null) });
  for (let i = 0; i < 1000; i++) push();
  actor.changes();
  push();
  const record = HEADER_BYTES + 1;
  const { drop, keep, append } = actor.changes()[2];
  expect([drop, keep, append.length]).toEqual([record, 999 * record, record]);
});

test("the recent values are bounded in bytes", () => {
  const actor = new HistoryActor(historyRules({ size: 1, recent: 100 }));
  const bytes = encode(new Uint8Array(1_000_000));
  for (let time = 1; time <= 40; time++) actor.receive({ method: Method.PUSH, time, bytes });
  const times = published(actor, 100).map(({ time }) => time);
  expect([times.length, times[0], times.at(-1)]).toEqual([33, 40, 8]);
});

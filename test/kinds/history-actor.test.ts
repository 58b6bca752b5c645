import assert from "node:assert/strict";
import fc from "fast-check";
import { history } from "../../dist/src/index.js";
import { expect, test } from "vitest";
import { HEADER_BYTES } from "../../src/kinds/history/records.js";
import { encode } from "../../src/values/codec.js";
import { seeded } from "../aggregates/twin.js";
import { Rig, rigOf } from "../support/rig.js";

const RUNS = Number(process.env.PROPERTY_RUNS ?? 1);

const weight = (entries) => entries.reduce((n, e) => n + HEADER_BYTES + encode(e.value).length, 0);
const points = (entries) => entries.map(({ time, value }) => ({ time, value })).reverse();

/** The slow, obvious twin: plain arrays, filtered and sorted after every step. */
class Model {
  entries = [];
  recent = [];
  arrivals = 0;
  greatest = -Infinity;
  /** The times of the future entries since the last accepted one. */
  ahead = [];

  constructor(public rules) {}

  fit(entries, arrivals, now) {
    const { size, duration, hasDuration: timed } = this.rules;
    // Entries that had expired under an earlier definition take no room in a window without one.
    if (!timed) return entries.toSorted((a, b) => a.arrival - b.arrival).slice(-size);
    return entries
      .filter((e) => e.arrival >= arrivals - size && e.time > now - duration)
      .sort((a, b) => a.time - b.time || a.arrival - b.arrival);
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
    const { hasDuration: timed, wallClock, maxSkew, duration, maxBytes } = this.rules;
    const clock = wallClock ? now : this.greatest;
    if (timed && clock > -Infinity && time > clock + maxSkew) {
      if (wallClock) return "future";
      this.ahead = Math.abs(time - this.ahead.at(-1)) <= maxSkew ? [...this.ahead, time] : [time];
      if (this.ahead.length < 3 || time === this.ahead.at(-2)) return "future";
    }
    if (timed && time <= clock - duration) return "late";
    const entry = { time, value, arrival: this.arrivals };
    const greatest = Math.max(this.greatest, time);
    const next = this.fit([...this.entries, entry], this.arrivals + 1, wallClock ? now : greatest);
    if (weight(next) > Math.max(maxBytes, weight(this.entries))) return "full";
    Object.assign(this, { entries: next, greatest, arrivals: this.arrivals + 1, ahead: [] });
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

const anyDefinition = fc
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
  .map((options) => history(options));

const anyStep = fc.record({
  action: fc.constantFrom(...Array(14).fill("push"), "replace", "replace", "restore", "rare"),
  elapsed: fc.nat(3),
  offset: fc.integer({ min: -12, max: 6 }),
  padding: fc.constantFrom(0, 0, 3, 40, 5000),
  commit: fc.boolean(),
  look: fc.boolean(),
  definition: fc.option(anyDefinition, { nil: undefined }),
});

test("an actor matches its twin through writes, deaths, restores and changed definitions", async () => {
  const steps = fc.array(anyStep, { maxLength: 90, size: "max" });
  const property = fc.asyncProperty(
    anyDefinition,
    steps,
    fc.integer(),
    async (first, steps, seed) => {
      const random = seeded(seed);
      const model = new Model(first.options);
      let rig = new Rig({ log: first });
      let client = rig.client("log");
      let outcomes = [];
      let now = (rig.now = 1000);
      // The actor exists from here on, and is empty.
      rig.run([client.push(0, now), client.clear()]);
      for (const [id, step] of steps.entries()) {
        const { action, elapsed, offset, padding, commit, look, definition } = step;
        rig.now = now += elapsed;
        const value = `${id}`.padEnd(padding);
        model.settle(now);
        if (action === "push") {
          const outcome = client.add(value, now + offset).then(({ reason }) => reason);
          outcomes.push([outcome, model.push(value, now + offset, now)]);
        } else if (action === "replace") {
          const outcome = client.replaceAt(offset, value).catch(() => "too large");
          outcomes.push([outcome, model.replaceAt(offset, value)]);
        } else if (action === "rare" && commit) {
          client.clear();
          Object.assign(model, new Model(model.rules));
        } else {
          rig.tick();
          const image = rig.image("log");
          if (definition) {
            rig.close();
            rig = new Rig({ log: definition });
            rig.now = now;
            client = rig.client("log");
            model.rules = definition.options;
            if (model.rules.wallClock || model.rules.maxSkew === Infinity) model.ahead = [];
          }
          rig.restore(image, "log");
        }
        model.settle(now);
        if (!look) continue;
        if (random() < 0.2) rig.runThroughDeath(random, () => client.recent());
        rig.tick();
        for (const [outcome, expected] of outcomes) assert.equal(await outcome, expected);
        outcomes = [];
        assert.deepEqual(await rig.run(client.values()), points(model.entries));
        assert.deepEqual(client.recent(), points(model.recent));
        if (commit) rig.store("log");
      }
      assert.equal(rig.leaks(), 0);
      rig.close();
    },
  );
  await fc.assert(property, { seed: 3, numRuns: 80 * RUNS, endOnFailure: true });
});

test("storage is sent only what changed", () => {
  const rig = rigOf({ log: history({ size: 1000 }) });
  for (let i = 0; i < 1000; i++) rig.client("log").push(null);
  rig.store("log");
  rig.client("log").push(null);
  const record = HEADER_BYTES + 1;
  const { drop, keep, append } = rig.store("log")[2];
  expect([drop, keep, append.length]).toEqual([record, 999 * record, record]);
});

test("the recent values are bounded in bytes", () => {
  const rig = rigOf({ log: history({ size: 1, recent: 100 }) });
  const client = rig.client("log");
  for (let time = 1; time <= 40; time++) rig.run(client.push(new Uint8Array(1_000_000), time));
  const times = client.recent().map(({ time }) => time);
  expect([times.length, times[0], times.at(-1)]).toEqual([33, 40, 8]);
});

test("after a change to a size alone, only an entry that really leaves makes room", async () => {
  const timed = rigOf({ log: history({ size: 3, duration: 10, clock: "event" }) });
  for (const time of [5, 1, 12]) timed.client("log").push("x", time);
  const maxBytes = 2 * (HEADER_BYTES + encode("x").length);
  const rig = rigOf({ log: history({ size: 3, maxBytes }) });
  rig.restore(timed.image("log"), "log");
  expect(rig.reasonFor(() => rig.client("log").push("x", 13))).toBe("full");
  expect(await rig.run(rig.client("log").size())).toBe(2);
});

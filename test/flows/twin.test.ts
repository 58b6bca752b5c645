/** Whole families against their twin: however records fall into batches, and wherever a worker dies. */
import { expect, test } from "vitest";
import * as velarium from "../../dist/src/index.js";
import { withoutMean } from "../kinds/buckets-twin.js";
import { rigOf } from "../support/rig.js";
import { randomOf } from "../support/runtime.js";
import { FamilyTwin, gistOf } from "./twin.js";

const KEYS = ["a", "b"];
const LOG = { kind: "history", size: 10_000 };
const isHigh = ({ count, max }) => (count === 1 ? undefined : max > 70);

function watched(clock, dice) {
  const root = { kind: "rolling", duration: 20 + dice(30), clock };
  const sampled = (every) => ({ series: "root", every });
  return {
    root: dice(3) === 0 ? { ...root, size: 4 } : root,
    short: { kind: "rolling", duration: 9, from: "root" },
    odd: {
      kind: "rolling",
      size: 5,
      from: { series: "short", value: (value) => (Math.floor(value) % 2 ? value : null) },
    },
    bars: { kind: "buckets", every: 5, keep: 9, grace: dice(8), from: "root" },
    long: { kind: "buckets", every: 20, keep: 9, from: "bars" },
    longer: { kind: "buckets", every: 60, keep: 9, grace: dice(2) * 7, from: "long" },
    highs: { kind: "buckets", every: 15, keep: 9, from: { series: "bars", value: (b) => b.high } },
    closes: { ...LOG, from: { series: "long", value: ({ close }) => close } },
    samples: { ...LOG, from: { ...sampled(7), value: gistOf } },
    counts: {
      kind: "buckets",
      every: 30,
      keep: 9,
      from: { ...sampled(10), value: (s) => s.count },
    },
    spike: { kind: "alert", from: "odd", when: ({ max }) => max > 90 },
    high: { kind: "alert", from: "root", when: isHigh, for: dice(15), keepFiringFor: dice(15) },
    sticky: { kind: "alert", from: "short", when: isHigh, for: 3, until: (s) => s.count < 2 },
    polled: { kind: "alert", from: sampled(7), when: isHigh, for: 14, keepFiringFor: dice(15) },
    rising: { kind: "alert", from: "long", when: (bar) => bar.close > bar.open, for: 20 },
    changes: { ...LOG, from: { series: "high", value: ({ state }) => state } },
    nagging: { kind: "alert", from: "high", when: ({ state }) => state === "firing", for: 25 },
    silent: { kind: "alert", from: "root", silentFor: 12 },
  };
}

/** Nothing looks at the window until its alert fires. */
const quiet = (clock) => ({
  root: { kind: "rolling", duration: 30, clock },
  relay: { kind: "rolling", duration: 45, from: "root" },
  silent: { kind: "alert", from: "root", silentFor: 20 },
  relaySilent: { kind: "alert", from: "relay", silentFor: 35 },
});

/** Its followers take bursts straight from the mailbox. */
const plain = (clock) => ({
  root: { kind: "rolling", duration: 40, clock },
  sized: { kind: "rolling", size: 7, from: "root" },
  short: { kind: "rolling", duration: 6, from: "root" },
  bars: { kind: "buckets", every: 10, keep: 9, from: "root" },
});

function definitionsOf(family) {
  const entries = Object.entries(family);
  return Object.fromEntries(
    entries.map(([name, { kind, ...options }]) => [name, velarium[kind](options)]),
  );
}

/** Runs of points for one key at one wall time, with late points, ties and gaps. */
function feedOf(random, dice, clock) {
  let now = 1000;
  let eventTime = -40;
  return Array.from({ length: 120 }, () => {
    const gap = dice(dice(12) === 0 ? 150 : 5);
    now += clock === "wall" ? gap : dice(dice(10) === 0 ? 60 : 3);
    eventTime += gap;
    const base = clock === "wall" ? now : eventTime;
    const points = Array.from({ length: 1 + dice(dice(4) === 0 ? 6 : 1) }, () => [
      dice(40) === 0 ? NaN : 100 * random(),
      base + (dice(4) === 0 ? 4 - dice(dice(3) === 0 ? 60 : 10) : 0),
    ]);
    return { key: KEYS[dice(KEYS.length)], now, points };
  });
}

/** What to do after each run of points. */
const BATCHINGS = {
  "one backlog": () => undefined,
  "a batch and a tick for each write": (rig) => rig.tick(),
  "the shortest batches, each by a new worker": (rig) => rig.runSlowly(() => rig.replaceWorker()),
  "ticks and deaths at random": (rig, dice) => {
    if (dice(4) === 0) rig.shard.tick(0);
    if (dice(3) === 0) rig.runAndDie(dice(dice(2) ? 20 : 300));
  },
};

function viewGist(view) {
  return "state" in view ? view : "open" in view ? withoutMean(view) : gistOf(view);
}

async function outcomeOf(rig, series, key, kind) {
  const client = rig.client(series, key);
  const { index } = rig.table(series);
  const events = rig.events.filter((event) => event.series === index && event.key === key);
  const payloads = events.flatMap(({ payload }) => payload ?? []);
  if (kind === "rolling") return [gistOf(client.stats()), client.stats().rejected];
  if (kind === "history") return rig.run(client.values());
  if (kind === "buckets") return payloads.map(({ bucket }) => withoutMean(bucket));
  return [client.latest(), payloads.map((event) => ({ ...event, view: viewGist(event.view) }))];
}

function expectedOf(member, kind) {
  if (kind === "rolling") return [member.view(), member.rejected];
  if (kind === "history") return member.entries;
  return kind === "buckets" ? member.events : [member.view(), member.events];
}

const CASES = Object.entries({ watched, quiet, plain }).flatMap(([name, familyOf]) =>
  ["wall", "event"].map((clock) => ({ name, familyOf, clock })),
);
const SEEDS = Number(process.env.FLOW_SEEDS ?? 3);

test.each(CASES)("a $name family under the $clock clock", async ({ familyOf, clock }) => {
  for (let seed = 1; seed <= SEEDS; seed++) {
    const random = randomOf(seed);
    const dice = (sides) => Math.floor(random() * sides);
    const family = familyOf(clock, dice);
    const feed = feedOf(random, dice, clock);
    const end = feed.at(-1).now + dice(40);
    const twins = {};
    for (const { key, now, points } of feed) {
      twins[key] ??= new FamilyTwin(family, now);
      for (const [value, time] of points) twins[key].push(value, time, now);
    }
    for (const key of KEYS) twins[key].waitUntil(end);

    for (const [batching, pause] of Object.entries(BATCHINGS)) {
      const rig = rigOf(definitionsOf(family));
      for (const { key, now, points } of feed) {
        rig.now = now;
        const root = rig.client("root", key);
        if (dice(3) === 0) root.pushMany(...[0, 1].map((at) => points.map((point) => point[at])));
        else
          for (const point of points)
            void (dice(5) === 0 ? root.add(...point) : root.push(...point));
        pause(rig, dice);
      }
      rig.tick(end);
      for (const [series, { kind }] of Object.entries(family)) {
        for (const key of KEYS) {
          expect(
            await outcomeOf(rig, series, key, kind),
            `${series} ${key}, seed ${seed}, ${batching}`,
          ).toEqual(expectedOf(twins[key].members[series], kind));
        }
      }
      expect(rig.leaks()).toBe(0);
    }
  }
});

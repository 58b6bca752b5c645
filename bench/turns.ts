import { setTimeout as sleep } from "node:timers/promises";
import { buckets, type Definition, rolling, start } from "velarium";
import { type Contender, windows } from "./fleet/jobs.js";
import {
  checkFleet,
  fleetKeys,
  fleetOptions,
  killAndWrite,
  WARM_UP_MS,
  writeRound,
} from "./fleet/load.js";
import { checkResult } from "./harness/check.js";
import { inFolder } from "./harness/folder.js";
import { lacksThreadClock, longestTurnMs } from "./harness/meters.js";
import { grouped, scaled } from "./harness/scale.js";
import type { Row, Sample, Suite } from "./harness/suite.js";

const KEYS = scaled(200_000);
/** Few, so that the load's own turns are short. */
const WRITES_IN_TURN = 100;
const ROUNDS = 3;
const PERIOD_MS = 1000;
const PATIENCE_MS = 60_000;

function round(contender: Pick<Contender, "write" | "runtime">, keys: string[], number = 0) {
  return writeRound(contender, keys, number, WRITES_IN_TURN);
}

async function until(what: string, done: () => boolean): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS;
  while (!done()) {
    if (Date.now() > deadline) throw new Error(`Waited in vain for ${what}`);
    await sleep(10);
  }
}

/** Creates the keys, writes on and recovers, with each step metered. With a folder, it reopens. */
async function lifeOfFleet(dir?: string): Promise<Sample> {
  const keys = fleetKeys(KEYS);
  const options = fleetOptions(KEYS, dir);
  let fleet = await windows.inVelarium(options);
  await sleep(WARM_UP_MS);
  const figures: Record<string, number> = {};
  let extra = 0;
  figures.create = await longestTurnMs(() => round(fleet, keys));
  figures.write = await longestTurnMs(async () => {
    for (let number = 1; number < ROUNDS; number++) await round(fleet, keys, number);
  });
  figures.recover = await longestTurnMs(async () => {
    extra = await killAndWrite(fleet, keys, ROUNDS);
    // Work that a successor puts off counts too.
    await sleep(PERIOD_MS);
  });
  await checkFleet(windows, fleet, keys, ROUNDS, extra);
  figures.close = await longestTurnMs(async () => fleet.runtime?.close());
  if (dir !== undefined) {
    figures.reopen = await longestTurnMs(async () => (fleet = await windows.inVelarium(options)));
    await checkFleet(windows, fleet, keys, ROUNDS, extra);
    await fleet.runtime?.close();
  }
  return { value: figures.create, figures };
}

interface Pushable {
  push(value: number, time?: number): boolean;
}

/** A runtime whose keys have each had one point, and how long to allow for another such round. */
async function populate<Client extends Pushable>(fleet: Definition<Client>, keys: string[]) {
  const runtime = await start({ fleet }, fleetOptions(KEYS));
  const client = (key: string) => runtime.client("fleet", key);
  const writeAll = (time?: number, value = 1) =>
    round({ runtime, write: (key) => client(key).push(value, time) }, keys);
  const began = Date.now();
  await writeAll();
  return { runtime, client, writeAll, allowanceMs: 2 * (Date.now() - began) + 2 * PERIOD_MS };
}

/**
 * Gives every key a point with the same time, far enough ahead that all are written before it
 * comes. Then meters the end of that point's period.
 */
async function allDueAtOnce<Client extends Pushable>(
  fleet: Definition<Client>,
  isOver: (client: Client) => boolean,
  listen = false,
): Promise<Sample> {
  const keys = fleetKeys(KEYS);
  const { runtime, client, writeAll, allowanceMs } = await populate(fleet, keys);
  const time = Math.ceil((Date.now() + allowanceMs) / PERIOD_MS) * PERIOD_MS;
  await writeAll(time);
  await sleep(Math.max(0, time - Date.now()));
  const ends = [keys[0], keys[keys.length - 1]].map(client);
  if (ends.some(isOver)) throw new Error("The points were due before the meter had started");
  let events = 0;
  if (listen) runtime.on("bucket", ({ bucket }) => (events += Number(bucket.start === time)));
  const value = await longestTurnMs(async () => {
    await until("the period's end", () => ends.every(isOver));
    await runtime.flush();
  });
  const over = keys.filter((key) => isOver(client(key))).length;
  const { accepted } = runtime.status();
  checkResult(
    "the keys",
    { accepted, over, events },
    { accepted: 2 * KEYS, over: KEYS, events: listen ? KEYS : 0 },
  );
  await runtime.close();
  return { value };
}

function expiry(): Promise<Sample> {
  const fleet = rolling({ duration: PERIOD_MS, maxSkew: "1h" });
  return allDueAtOnce(fleet, (client) => client.stats().count === 0);
}

function barsClosing(listen: boolean): Promise<Sample> {
  const fleet = buckets({ every: PERIOD_MS, keep: 2, maxSkew: "1h" });
  return allDueAtOnce(fleet, (client) => !client.current() && client.recent().length === 2, listen);
}

async function idleRemoval(): Promise<Sample> {
  const keys = fleetKeys(KEYS);
  // A rehearsal, to find a timeout that no key reaches while the others are being created.
  const rehearsal = await populate(rolling({ duration: "1h" }), keys);
  await rehearsal.runtime.close();
  const fleet = rolling({ duration: "1h", idleTimeout: rehearsal.allowanceMs });
  const { runtime } = await populate(fleet, keys);
  checkResult("before idling", { actors: runtime.status().actors }, { actors: KEYS });
  const value = await longestTurnMs(async () => {
    await until("the keys to be removed", () => runtime.status().actors === 0);
    await runtime.flush();
  });
  checkResult("after idling", { keys: runtime.keys("fleet").length }, { keys: 0 });
  await runtime.close();
  return { value };
}

async function rejections(): Promise<Sample> {
  const { runtime, writeAll } = await populate(rolling({ duration: "1h" }), fleetKeys(KEYS));
  let events = 0;
  runtime.on("rejected", () => events++);
  const value = await longestTurnMs(() => writeAll(undefined, NaN));
  checkResult("rejected", { events }, { events: KEYS });
  await runtime.close();
  return { value };
}

function row(id: string, label: string, measure: Row["measure"], figure?: string): Row {
  return {
    id: `turn-${id}`,
    label,
    unit: "ms",
    measure,
    figure,
    target: { atMost: 10 },
    maxRepeats: 1,
    timeoutMs: 600_000,
    unavailable: lacksThreadClock,
  };
}

const inMemory = () => lifeOfFleet();
const inStorage = () => inFolder(lifeOfFleet);
const STEPS = {
  create: "creating the keys",
  write: "writing to them",
  recover: "recovering from a kill",
  close: "`close`",
};

export default {
  title: "The main thread's longest turn",
  note:
    `With ${grouped(KEYS)} keys: the most CPU that the main thread uses between two calls of a ` +
    `1 ms timer, less the garbage collector's pauses. The load yields after ${WRITES_IN_TURN} writes.`,
  rows: [
    ...Object.entries(STEPS).map(([step, label]) => row(step, label, inMemory, step)),
    row("expiry", "all windows expire at once", expiry),
    row("bars", "all bars close at once, with no listener", () => barsClosing(false)),
    row("bars-heard", "all bars close at once, with a listener", () => barsClosing(true)),
    row("rejected", "every key rejects a point, with a listener", rejections),
    row("idle", "all keys are removed as idle", idleRemoval),
    ...Object.entries({ ...STEPS, reopen: "`start` on the stored keys" }).map(([step, label]) =>
      row(`stored-${step}`, `with storage: ${label}`, inStorage, step),
    ),
  ],
} satisfies Suite;

/** Velarium's rolling windows, written to as a service would: heeding `push() === false`. */
import {
  rolling,
  type RollingClient,
  type RollingOptions,
  type Runtime,
  start,
  type StorageOptions,
} from "velarium";
import { Feed, FIELDS, type Load, type Reading } from "../harness/feed.js";
import type { Sample } from "../harness/suite.js";
import { type Periods, unitsPerSecond } from "../harness/timing.js";

export interface Setup extends Partial<Load> {
  /** A window of so much event time, in place of so many points. */
  timed?: boolean;
  quantiles?: boolean;
  workers?: number;
  storage?: StorageOptions;
}

/** A runtime with a full window for each series of its feed. */
export interface Rig {
  feed: Feed;
  runtime: Runtime<{ price: ReturnType<typeof rolling<number>> }>;
  clients: RollingClient[];
  /** Checks the windows against the feed and closes the runtime. */
  finish(): Promise<void>;
}

/** Makes the function that writes the feed's next rounds. */
export type Writer = (rig: Rig) => (rounds: number) => Promise<void>;

function reading(client: RollingClient): Reading {
  const { accepted, count, mean, variance, min, max, quantiles } = client.stats();
  return { accepted, count, mean, variance, min, max, p50: quantiles[0.5], p99: quantiles[0.99] };
}

export const push: Writer =
  ({ feed, runtime, clients }) =>
  async (rounds) => {
    const { values } = feed;
    for (const end = feed.rounds + rounds; feed.rounds < end; feed.rounds++) {
      const time = feed.rounds;
      const offset = feed.offset(time);
      const lift = feed.lift(time);
      for (let series = 0; series < clients.length; series++) {
        if (!clients[series].push(values[offset + series] + lift, time)) await runtime.drain();
      }
    }
  };

export const pushLate: Writer =
  ({ feed, runtime, clients }) =>
  async (rounds) => {
    const { values, lateness } = feed;
    for (const end = feed.rounds + rounds; feed.rounds < end; feed.rounds++) {
      const now = feed.rounds;
      for (let series = 0, at = feed.offset(now); series < clients.length; series++, at++) {
        if (!clients[series].push(values[at], now - lateness[at])) await runtime.drain();
      }
    }
  };

export const pushWithoutTime: Writer =
  ({ feed, runtime, clients }) =>
  async (rounds) => {
    const { values } = feed;
    for (const end = feed.rounds + rounds; feed.rounds < end; feed.rounds++) {
      const offset = feed.offset(feed.rounds);
      for (let series = 0; series < clients.length; series++) {
        if (!clients[series].push(values[offset + series])) await runtime.drain();
      }
    }
  };

export const pushWithLookup: Writer =
  ({ feed, runtime }) =>
  async (rounds) => {
    const { values, keys } = feed;
    for (const end = feed.rounds + rounds; feed.rounds < end; feed.rounds++) {
      const time = feed.rounds;
      for (let series = 0, at = feed.offset(time); series < keys.length; series++, at++) {
        if (!runtime.client("price", keys[series]).push(values[at], time)) await runtime.drain();
      }
    }
  };

/** Points in one `pushMany`. The standard feed's lap is a whole number of these. */
export const BATCH = 1000;

/** Writes {@link BATCH} rounds for each one asked for. */
const pushBatches: Writer = ({ feed, runtime, clients }) => {
  const columns = clients.map((_, series) =>
    new Float64Array(feed.lap).map((_, round) => feed.value(series, round)),
  );
  const times = new Float64Array(BATCH);
  return async (batches) => {
    for (const end = feed.rounds + batches * BATCH; feed.rounds < end; feed.rounds += BATCH) {
      const from = feed.rounds % feed.lap;
      for (let index = 0; index < BATCH; index++) times[index] = feed.rounds + index;
      for (let series = 0; series < clients.length; series++) {
        const values = columns[series].subarray(from, from + BATCH);
        if (!clients[series].pushMany(values, times)) await runtime.drain();
      }
    }
  };
};

/** Starts a runtime and fills its windows through `writer`, which warms that up too. */
export async function openRig(
  setup: Setup = {},
  writer = push,
  feed = new Feed(setup),
): Promise<Rig> {
  const options: RollingOptions = {
    ...(setup.timed ? { duration: feed.window, clock: "event" } : { size: feed.window }),
    ...(setup.quantiles ? { quantiles: [0.5, 0.99] } : {}),
  };
  const { workers = 1, storage } = setup;
  const runtime = await start({ price: rolling(options) }, { workers, storage });
  const clients = feed.keys.map((key) => runtime.client("price", key));
  async function finish(): Promise<void> {
    const fields = setup.quantiles ? [...FIELDS, "p50", "p99"] : FIELDS;
    await feed.check((series) => reading(clients[series]), fields);
    await runtime.close();
  }
  const rig = { feed, runtime, clients, finish };
  await writer(rig)(feed.window);
  await runtime.flush();
  return rig;
}

/** Points per second, with the clock stopped after `flush`. */
export async function writeRate(rig: Rig, writer: Writer, periods?: Periods): Promise<number> {
  const job = { advance: writer(rig), settle: () => rig.runtime.flush() };
  return rig.feed.series * (await unitsPerSecond(job, periods));
}

export async function pushRate(setup: Setup = {}, writer = push): Promise<Sample> {
  const rig = await openRig(setup, writer);
  const value = await writeRate(rig, writer);
  await rig.finish();
  return { value };
}

export async function pushManyRate(): Promise<Sample> {
  const rig = await openRig();
  const value = BATCH * (await writeRate(rig, pushBatches));
  await rig.finish();
  return { value };
}

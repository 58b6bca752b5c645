/** The jobs of a fleet, each done by a kind and by a plain Map, and what a key must then hold. */
import { buckets, rolling, type Runtime, type RuntimeOptions, start, vela } from "velarium";
import { type Bar, BarMap, ListMap, WindowMap } from "../contenders/maps.js";
import tallies, { addToTally, newTally, type Tally } from "../contenders/tallies.js";
import { type Reading, recompute } from "../harness/feed.js";
import type { Result } from "../harness/suite.js";

export interface Contender {
  /** `false` asks for a `drain`. */
  write: (key: string, value: number, round: number) => unknown;
  read(key: string): Reading | Promise<Reading>;
  runtime?: Pick<Runtime, "drain" | "flush" | "status" | "killWorker" | "on" | "close">;
}

export interface Job {
  inMap(): Contender;
  inVelarium(options: RuntimeOptions): Promise<Contender>;
  /** What a key reads as after these values, one a round. */
  expected(values: number[]): Result;
}

const HOUR_MS = 3_600_000;
const KEPT_BARS = 60;
const ROUNDS_IN_BAR = 4;
const VELA_LIMIT = 10;

function tallyOf(values: number[]): Tally {
  const { count, mean, min, max } = recompute(values);
  return { count, sum: mean * count, min, max, last: values[count - 1] };
}

export const windows: Job = {
  inMap() {
    const map = new WindowMap(HOUR_MS);
    return { write: (key, value) => map.push(key, value), read: (key) => map.read(key) };
  },
  async inVelarium(options) {
    const runtime = await start({ fleet: rolling({ duration: HOUR_MS }) }, options);
    return {
      runtime,
      write: (key, value) => runtime.client("fleet", key).push(value),
      read(key) {
        const { count, mean, variance } = runtime.client("fleet", key).stats();
        return { count, mean, variance };
      },
    };
  },
  expected(values) {
    const { count, mean, variance } = recompute(values);
    return { count, mean, variance };
  },
};

/** Takes bars oldest first. */
function readBars(bars: Bar[]): Reading {
  return {
    bars: bars.length,
    count: bars.reduce((total, { count }) => total + count, 0),
    sum: bars.reduce((total, { sum }) => total + sum, 0),
    min: Math.min(...bars.map(({ low }) => low)),
    max: Math.max(...bars.map(({ high }) => high)),
    first: bars.at(0)?.open ?? null,
    last: bars.at(-1)?.close ?? null,
  };
}

/** Bars of rounds, which close as the load goes on, or else one wall-clock hour that begins now. */
function bars(closing: boolean): Job {
  const every = closing ? ROUNDS_IN_BAR : HOUR_MS;
  const offset = closing ? 0 : (Date.now() - 1000) % HOUR_MS;
  return {
    inMap() {
      const map = new BarMap(every, KEPT_BARS, offset);
      return {
        write: (key, value, round) => map.push(key, value, closing ? round : undefined),
        read: (key) => readBars(map.read(key)),
      };
    },
    async inVelarium(options) {
      const fleet = buckets({ every, offset, keep: KEPT_BARS, clock: closing ? "event" : "wall" });
      const runtime = await start({ fleet }, options);
      return {
        runtime,
        write: (key, value, round) =>
          runtime.client("fleet", key).push(value, closing ? round : undefined),
        read(key) {
          const client = runtime.client("fleet", key);
          const open = client.current();
          return readBars([...client.recent().reverse(), ...(open ? [open] : [])]);
        },
      };
    },
    expected: (values) => ({
      ...tallyOf(values),
      first: values[0],
      bars: closing ? Math.ceil(values.length / ROUNDS_IN_BAR) : 1,
    }),
  };
}

export const openBars = bars(false);
export const closingBars = bars(true);

export const lists: Job = {
  inMap() {
    const map = new ListMap(VELA_LIMIT);
    return { write: (key, value) => map.push(key, value), read: (key) => tallyOf(map.read(key)) };
  },
  async inVelarium(options) {
    const runtime = await start({ fleet: vela({ level: { limit: VELA_LIMIT } }) }, options);
    return {
      runtime,
      write: (key, value) => runtime.client("fleet", key).push("level", value),
      read: async (key) => tallyOf((await runtime.client("fleet", key).values("level")).reverse()),
    };
  },
  expected: (values) => tallyOf(values.slice(-VELA_LIMIT)),
};

export const actors: Job = {
  inMap() {
    const map = new Map<string, Tally>();
    return {
      write(key, value) {
        const tally = map.get(key);
        if (tally) addToTally(tally, value);
        else map.set(key, addToTally(newTally(), value));
      },
      read: (key) => map.get(key) ?? {},
    };
  },
  async inVelarium(options) {
    const runtime = await start(tallies, options);
    return {
      runtime,
      write: (key, value) => runtime.client("fleet", key).send.add(value),
      read: (key) => runtime.client("fleet", key).latest() ?? {},
    };
  },
  expected: tallyOf,
};

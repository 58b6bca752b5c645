import { setTimeout as sleep } from "node:timers/promises";
import { rolling, start } from "velarium";
import { openMessaging } from "./contenders/threads.js";
import { openRig } from "./contenders/velarium.js";
import { checkResult } from "./harness/check.js";
import { Feed } from "./harness/feed.js";
import { cpuMs, lacksThreadClock, threadCpuMs } from "./harness/meters.js";
import { quantile } from "./harness/statistics.js";
import type { Row, Sample, Suite } from "./harness/suite.js";

const GAP_MS = 0.1;
const WARM_UP_ROUNDS = 60;
const TIMED_ROUNDS = 100;

interface Channel {
  feed: Feed;
  /** `false` asks for a pause. */
  send(series: number, value: number, time: number): unknown;
  /** Whether the point is applied and the main thread can see so. */
  shows(series: number, time: number): boolean;
  settle(): Promise<unknown>;
  finish(): Promise<void>;
}

async function velarium(): Promise<Channel> {
  const rig = await openRig();
  const { runtime, clients } = rig;
  return {
    ...rig,
    send: (series, value, time) => clients[series].push(value, time),
    shows: (series, time) => (clients[series].latest()?.time ?? -1) >= time,
    settle: () => runtime.flush(),
  };
}

async function messages(): Promise<Channel> {
  const messaging = await openMessaging();
  const { feed, applied, send } = messaging;
  // As many points as warm Velarium up when its windows are filled.
  feed.play(feed.window, send);
  await messaging.settle();
  const shows = (series: number, time: number) =>
    applied() > (time - feed.window) * feed.series + series;
  return { ...messaging, shows };
}

function nothing(): Promise<Channel> {
  const done = () => Promise.resolve();
  return Promise.resolve({
    feed: new Feed(),
    send: () => true,
    shows: () => true,
    settle: done,
    finish: done,
  });
}

/** Calls `turn` once in each turn of the event loop, for as long as it returns `true`. */
function everyTurn(turn: () => boolean): Promise<void> {
  return new Promise((resolve) => {
    const next = () => (turn() ? setImmediate(next) : resolve());
    next();
  });
}

/** Takes the feed's next rounds, and gives the function that sends their nth point. */
function take(channel: Channel, rounds: number): (nth: number) => void {
  const { feed } = channel;
  const first = feed.rounds;
  feed.rounds += rounds;
  return (nth) => {
    const series = nth % feed.series;
    const time = first + Math.floor(nth / feed.series);
    if (channel.send(series, feed.value(series, time), time) === false) {
      throw new Error("A trickle met back-pressure");
    }
  };
}

/** Timers are too coarse for this pace and spinning would count as CPU, so the thread sleeps. */
async function cpuPerPoint(channel: Channel, rounds: number): Promise<number> {
  const never = new Int32Array(new SharedArrayBuffer(4));
  const points = rounds * channel.feed.series;
  const send = take(channel, rounds);
  const before = threadCpuMs();
  const began = performance.now();
  let sent = 0;
  await everyTurn(() => {
    const early = began + sent * GAP_MS - performance.now();
    if (early > 0) Atomics.wait(never, 0, 0, early);
    send(sent++);
    return sent < points;
  });
  await channel.settle();
  return (1000 * (threadCpuMs() - before)) / points;
}

/** The main thread looks in every turn, so both contenders are seen by the same observer. */
async function tripsInMicroseconds(channel: Channel, rounds: number): Promise<Float64Array> {
  const { series, rounds: first } = channel.feed;
  const trips = new Float64Array(rounds * series);
  const sentAt = new Float64Array(trips.length);
  const send = take(channel, rounds);
  const began = performance.now();
  let sent = 0;
  let seen = 0;
  await everyTurn(() => {
    while (seen < sent && channel.shows(seen % series, first + Math.floor(seen / series))) {
      trips[seen] = 1000 * (performance.now() - sentAt[seen]);
      seen++;
    }
    const now = performance.now();
    if (sent < trips.length && now >= began + sent * GAP_MS) {
      sentAt[sent] = now;
      send(sent++);
    }
    return seen < trips.length;
  });
  return trips;
}

function cpuRow(id: string, label: string, open: () => Promise<Channel>): Row {
  return {
    id,
    label: `main-thread CPU per point: ${label}`,
    unit: "µs",
    maxRepeats: 3,
    unavailable: lacksThreadClock,
    async measure() {
      const channel = await open();
      await cpuPerPoint(channel, WARM_UP_ROUNDS);
      const value = await cpuPerPoint(channel, TIMED_ROUNDS);
      await channel.finish();
      return { value };
    },
  };
}

function trips(open: () => Promise<Channel>): Row["measure"] {
  return async () => {
    const channel = await open();
    await tripsInMicroseconds(channel, WARM_UP_ROUNDS);
    const times = await tripsInMicroseconds(channel, TIMED_ROUNDS);
    await channel.finish();
    return { value: quantile(times, 0.99), figures: { median: quantile(times, 0.5) } };
  };
}

/** Of all threads, so one that spins shows as 100%. */
async function percentOfCore(periodMs: number): Promise<number> {
  const before = cpuMs();
  const began = performance.now();
  await sleep(periodMs);
  return (100 * (cpuMs() - before)) / (performance.now() - began);
}

async function idleCpu(windows: number): Promise<Sample> {
  const runtime = await start({ price: rolling({ duration: "1m" }) }, { workers: 1 });
  for (let key = 0; key < windows; key++) {
    if (!runtime.client("price", String(key)).push(key)) await runtime.drain();
  }
  await runtime.flush();
  // Work that the writes left behind is not idling, but work that never ends is.
  for (let waits = 0; waits < 12; waits++) if ((await percentOfCore(250)) < 5) break;
  const value = await percentOfCore(1500);
  const { actors, accepted } = runtime.status();
  checkResult("status()", { actors, accepted }, { actors: windows, accepted: windows });
  await runtime.close();
  return { value };
}

const messageTrips = trips(messages);
const pushTrips = trips(velarium);

export default {
  title: "Trickling and idling",
  note:
    "10,000 points a second, evenly spaced, one per turn of the event loop. " +
    "The CPU figures include that of keeping the pace. " +
    "Idling starts when the work left by the last write is over, or after 3 s.",
  rows: [
    cpuRow("cpu-pace", "the pace alone", nothing),
    cpuRow("cpu-post", "`postMessage`", messages),
    {
      ...cpuRow("cpu-push", "`push`", velarium),
      versus: [{ row: "cpu-post", target: { below: 1 } }],
    },
    {
      id: "p50-post",
      label: "`postMessage` one way, median",
      unit: "µs",
      measure: messageTrips,
      figure: "median",
    },
    {
      id: "p50-push",
      label: "`push` to readable, median",
      unit: "µs",
      measure: pushTrips,
      figure: "median",
      versus: [{ row: "p50-post" }],
    },
    {
      id: "p99-post",
      label: "`postMessage` one way, 99th percentile",
      unit: "µs",
      measure: messageTrips,
    },
    {
      id: "p99-push",
      label: "`push` to readable, 99th percentile",
      unit: "µs",
      measure: pushTrips,
      versus: [{ row: "p99-post", target: { atMost: 2 } }],
    },
    {
      id: "idle",
      label: "idle runtime, share of a core",
      unit: "%",
      measure: () => idleCpu(0),
      maxRepeats: 2,
      target: { below: 1 },
    },
    {
      id: "idle-windows",
      label: "idle with 100,000 wall-clock windows",
      unit: "%",
      measure: () => idleCpu(100_000),
      maxRepeats: 2,
      target: { below: 1 },
    },
  ],
} satisfies Suite;

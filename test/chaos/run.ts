/**
 * One runtime under load while its workers are killed, up to and during `close`.
 *
 * Several lanes write at once, each to its own actors, in rounds that end with a flush and a
 * comparison with the model. The seed fixes each lane's calls and the killer's choices; where
 * among the calls a kill lands is up to the scheduler.
 */
import { setImmediate } from "node:timers/promises";
import { start } from "velarium";
import { randomOf } from "../support/runtime.js";
import { Flood } from "./flood.js";
import { Killer } from "./killer.js";
import { act, LOADS, queryAll, readAll } from "./load.js";
import { MemoryLog } from "./memory.js";
import series from "./series.js";
import { EVENTS, expectSame, Subject } from "./subject.js";
import { WallBars } from "./wall-bars.js";

const LANES = 3;
const KEYS_PER_LANE = 2;
const BURSTS_PER_ROUND = 8;
const CALLS_PER_BURST = 1000;
const MEMORY_SAMPLES = 40;
/** So long without a kill or the run's end means that some promise will never settle. */
const STUCK_AFTER_MS = 90_000;

function diceOf(seed) {
  const random = randomOf(seed);
  return (sides) => Math.floor(random() * sides);
}

class Run {
  readonly tally = { calls: 0, reads: 0, events: 0, accepted: 0, rejected: 0, deadLetters: 0 };
  readonly memory = new MemoryLog();
  readonly killer;
  runtime;
  private readonly subjects = new Map();
  private readonly lanes = [];
  private wallBars;
  private flood;
  private loading = true;

  constructor(private readonly seed) {
    this.killer = new Killer(diceOf(seed), () => this.subjects.forEach(readAll));
  }

  async start(onFault) {
    const supervision = { maxRestarts: Infinity, hangTimeout: "5m" };
    const runtime = (this.runtime = await start(series, { workers: 2, supervision }));
    this.killer.attach(runtime, onFault);
    this.wallBars = new WallBars(runtime, this.tally);
    this.flood = new Flood(runtime, this.tally);
    for (let lane = 0; lane < LANES; lane++) {
      const subjects = Object.keys(LOADS).flatMap((name) =>
        Array.from(
          { length: KEYS_PER_LANE },
          (_, key) => new Subject(runtime, name, `${lane}.${key}`, this.tally),
        ),
      );
      for (const each of subjects) this.subjects.set(`${each.series}/${each.key}`, each);
      this.lanes.push({ subjects, dice: diceOf(this.seed + 1 + lane) });
    }
    runtime.on("failed", ({ error }) => onFault(error));
    for (const type of EVENTS) {
      runtime.on(type, (event) => {
        if (event.series === undefined) return;
        try {
          // A follower's name begins with that of its root.
          const [root] = event.series.split(" ");
          (this.subjects.get(`${root}/${event.key}`) ?? this.wallBars).hear(type, event);
        } catch (error) {
          onFault(error);
        }
      });
    }
  }

  async endure(kills) {
    const killing = this.killer.run(kills).finally(() => (this.loading = false));
    await Promise.all([killing, ...this.lanes.map((lane) => this.load(lane))]);

    const everyone = [...this.subjects.values()];
    for (const lane of this.lanes) this.burst(lane);
    everyone.forEach(queryAll);
    const closed = this.runtime.close();
    this.killer.killDuringClose();
    await this.verifyAfter(closed, everyone);
    this.wallBars.verify();
    this.flood.verify();
    for (const count of ["accepted", "rejected", "deadLetters"]) {
      expectSame(`Wrong status().${count}`, this.runtime.status()[count], this.tally[count]);
    }
  }

  stop() {
    this.loading = false;
    this.killer.stop();
  }

  private async load(lane) {
    while (this.loading) {
      for (let burst = 0; burst < BURSTS_PER_ROUND; burst++) {
        this.burst(lane);
        await (lane.dice(4) === 0 ? this.runtime.drain() : setImmediate());
      }
      lane.subjects.forEach(queryAll);
      await this.verifyAfter(this.runtime.flush(), lane.subjects);
    }
  }

  private burst({ subjects, dice }) {
    for (let call = 0; call < CALLS_PER_BURST; call++) act(subjects[dice(subjects.length)], dice);
    this.wallBars.push();
    this.flood.push();
  }

  private async verifyAfter(flush, subjects) {
    await flush;
    for (const subject of subjects) {
      subject.flushed();
      readAll(subject);
    }
    await Promise.all(subjects.map((subject) => subject.settled()));
    for (const subject of subjects) subject.verify();
  }
}

/** Rejects at the first fault. Otherwise gives what was checked, and where the kills landed. */
export async function runChaos({ kills, seed, onProgress = undefined }) {
  const run = new Run(seed);
  const { killer, memory, tally } = run;
  let onFault;
  const fault = new Promise((_resolve, reject) => (onFault = reject));
  let seen = { kills: 0, at: performance.now() };
  let nextSample = 0;
  const watch = setInterval(() => {
    if (killer.kills > seen.kills) {
      seen = { kills: killer.kills, at: performance.now() };
      onProgress?.(killer.kills);
      if (killer.kills < nextSample) return;
      nextSample += Math.max(2, kills / MEMORY_SAMPLES);
      memory.sample();
    } else if (performance.now() - seen.at > STUCK_AFTER_MS) {
      onFault(new Error(`Stuck after ${seen.kills} kills: a promise or a restart never came`));
    }
  }, 20);
  try {
    await Promise.race([fault, run.start(onFault).then(() => run.endure(kills))]);
    return { kills: killer.kills, moments: killer.moments, ...tally, memory };
  } finally {
    clearInterval(watch);
    run.stop();
    // After a fault a worker may stand still, or the runtime may never close, so nothing waits.
    for (const { index } of run.runtime?.status().workers ?? []) run.runtime.killWorker(index);
    void run.runtime?.close();
  }
}

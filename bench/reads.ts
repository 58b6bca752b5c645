import { openRig, push } from "./contenders/velarium.js";
import { checkResult } from "./harness/check.js";
import { Feed, recompute } from "./harness/feed.js";
import { quantile } from "./harness/statistics.js";
import type { Sample, Suite } from "./harness/suite.js";
import { unitsPerSecond } from "./harness/timing.js";

/** Sweeps in one unit of work: a function that is called, not one long loop, gets fully optimised. */
const SWEEPS = 10;
const CHANGED_SWEEPS = 4000;

/** Times `sweep`, which reads every series once and adds up what it sees. */
async function readCost(feed: Feed, sweep: () => number): Promise<Sample> {
  const total = sweep();
  function advance(units: number): void {
    for (let left = units * SWEEPS; left > 0; left--) {
      if (sweep() !== total) throw new Error("Two reads of the same state differ");
    }
  }
  const perSecond = await unitsPerSecond({ advance }, { warmUpMs: 100, timedMs: 150 });
  return { value: 1e9 / (perSecond * SWEEPS * feed.series), result: { total } };
}

/** A seqlock of one cache line for each series: a version, then a time and a value. */
function bareRead(): Promise<Sample> {
  const feed = new Feed();
  const memory = new SharedArrayBuffer(64 * feed.series);
  const versions = new Int32Array(memory);
  const numbers = new Float64Array(memory);
  feed.play(feed.window, (series, value, time) => {
    Atomics.add(versions, 16 * series, 1);
    numbers[8 * series + 1] = time;
    numbers[8 * series + 2] = value;
    Atomics.add(versions, 16 * series, 1);
  });
  function latest(series: number): { time: number; value: number } {
    for (;;) {
      const version = Atomics.load(versions, 16 * series);
      const point = { time: numbers[8 * series + 1], value: numbers[8 * series + 2] };
      if ((version & 1) === 0 && Atomics.load(versions, 16 * series) === version) return point;
    }
  }
  return readCost(feed, () => {
    let total = 0;
    for (let series = 0; series < feed.series; series++) {
      const { time, value } = latest(series);
      total += time + value;
    }
    return total;
  });
}

async function latestCost(): Promise<Sample> {
  const rig = await openRig();
  const sample = await readCost(rig.feed, () => {
    let total = 0;
    for (const client of rig.clients) {
      const point = client.latest();
      total += point ? point.time + point.value : NaN;
    }
    return total;
  });
  await rig.finish();
  return sample;
}

async function statsCost(): Promise<Sample> {
  const rig = await openRig();
  const { feed, clients } = rig;
  // Keeping the snapshots stops the compiler from leaving out the fields that are not used.
  const snapshots = clients.map((client) => client.stats());
  const sample = await readCost(feed, () => {
    let total = 0;
    for (let series = 0; series < clients.length; series++) {
      snapshots[series] = clients[series].stats();
      total += snapshots[series].mean ?? NaN;
    }
    return total;
  });
  const total = clients.reduce((sum, _, series) => sum + recompute(feed.held(series)).mean, 0);
  checkResult("the means", sample.result ?? {}, { total });
  await rig.finish();
  return sample;
}

/** Every window gets a point before each sweep, so nothing that a read has kept can serve the next. */
async function changedStatsCost(): Promise<Sample> {
  const rig = await openRig();
  const { feed, runtime, clients } = rig;
  const write = push(rig);
  const snapshots = clients.map((client) => client.stats());
  function sweepMs(): number {
    const began = performance.now();
    for (let series = 0; series < clients.length; series++) {
      snapshots[series] = clients[series].stats();
    }
    return performance.now() - began;
  }
  const sweeps = new Float64Array(CHANGED_SWEEPS);
  for (let sweep = 0; sweep < sweeps.length; sweep++) {
    await write(1);
    await runtime.flush();
    sweeps[sweep] = sweepMs();
    if (snapshots.some(({ accepted }) => accepted !== feed.rounds)) {
      throw new Error("A read missed a point that was flushed");
    }
  }
  await rig.finish();
  // The first half is the warm-up.
  return { value: (1e6 * quantile(sweeps.subarray(sweeps.length / 2), 0.5)) / feed.series };
}

export default {
  title: "Synchronous reads",
  note: "Time for one read, going round 100 full windows.",
  rows: [
    {
      id: "bare-read",
      label: "bare versioned read of shared memory",
      unit: "ns",
      measure: bareRead,
    },
    {
      id: "latest",
      label: "`latest()`",
      unit: "ns",
      measure: latestCost,
      agreesWith: "bare-read",
      versus: [{ row: "bare-read", target: { atMost: 4 } }],
    },
    {
      id: "stats",
      label: "`stats()`, unchanged since its last read",
      unit: "ns",
      measure: statsCost,
      versus: [{ row: "bare-read", target: { atMost: 12 } }],
    },
    {
      id: "stats-changed",
      label: "`stats()`, changed since its last read",
      unit: "ns",
      measure: changedStatsCost,
      versus: [{ row: "bare-read", target: { atMost: 12 } }, { row: "stats" }],
    },
  ],
} satisfies Suite;

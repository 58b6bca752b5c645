import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import Database from "libsql";
import { rolling, start } from "velarium";
import { openRig, push, type Rig, type Setup, writeRate } from "./contenders/velarium.js";
import { checkResult } from "./harness/check.js";
import { Feed } from "./harness/feed.js";
import { inFolder } from "./harness/folder.js";
import type { Row, Sample, Suite } from "./harness/suite.js";
import { type Periods, unitsPerSecond } from "./harness/timing.js";

/** Long enough for many commits, and for the log to be folded. */
const PERIODS: Periods = { warmUpMs: 400, timedMs: 1000 };
const ROWS_PER_TRANSACTION = 16_384;
const WINDOW = 1000;

/** Measures a stored rig, and checks the windows that a new runtime finds in its folder. */
function durable(setup: Setup, rate: (rig: Rig) => Promise<number>): () => Promise<Sample> {
  return () =>
    inFolder(async (dir) => {
      const rig = await openRig({ ...setup, storage: { dir } });
      const value = await rate(rig);
      await rig.finish();
      const { feed } = rig;
      const runtime = await start({ price: rolling({ size: feed.window }) }, { storage: { dir } });
      await feed.check((series) => {
        const stats = runtime.client("price", feed.keys[series]).stats();
        const { accepted, count, mean, variance, min, max } = stats;
        return { accepted, count, mean, variance, min, max };
      });
      await runtime.close();
      return { value };
    });
}

const pushRate = (rig: Rig): Promise<number> => writeRate(rig, push, PERIODS);

/** Awaits one `add` for each series at a time. */
async function addRate({ feed, clients }: Rig): Promise<number> {
  async function advance(rounds: number): Promise<void> {
    for (let round = 0; round < rounds; round++) {
      const added: Promise<unknown>[] = [];
      feed.play(1, (series, value, time) => added.push(clients[series].add(value, time)));
      await Promise.all(added);
    }
  }
  return feed.series * (await unitsPerSecond({ advance }, PERIODS));
}

/** As durable as storage. It has no index, and never deletes what has left a window. */
async function rowPerPoint(dir: string): Promise<Sample> {
  const feed = new Feed();
  const database = new Database(join(dir, "points.db"));
  database.exec(`
    PRAGMA journal_mode = WAL;
    PRAGMA synchronous = FULL;
    CREATE TABLE points (series INTEGER, time REAL, value REAL);
    BEGIN`);
  const insert = database.prepare("INSERT INTO points VALUES (?, ?, ?)");
  const settle = (): unknown => database.exec("COMMIT; BEGIN");
  let rows = 0;
  const advance = (rounds: number): void =>
    feed.play(rounds, (series, value, time) => {
      insert.run([series, time, value]);
      if (++rows % ROWS_PER_TRANSACTION === 0) settle();
    });
  const value = feed.series * (await unitsPerSecond({ advance, settle }, PERIODS));
  const stored = database.prepare("SELECT count(*) AS rows FROM points").get() as { rows: number };
  checkResult("points", stored, { rows: feed.rounds * feed.series });
  database.close();
  return { value };
}

async function reopen(dir: string, count: number): Promise<Sample> {
  const open = () => start({ price: rolling({ size: WINDOW }) }, { workers: 1, storage: { dir } });
  const keys = Array.from({ length: count }, (_, index) => `key-${index}`);
  const writer = await open();
  const values = new Float64Array(WINDOW);
  for (const [index, key] of keys.entries()) {
    for (let at = 0; at < WINDOW; at++) values[at] = index + at;
    if (!writer.client("price", key).pushMany(values)) await writer.drain();
  }
  await writer.close();
  const bytes = readdirSync(dir).reduce((sum, name) => sum + statSync(join(dir, name)).size, 0);

  const began = performance.now();
  const runtime = await open();
  const value = performance.now() - began;
  for (const [index, key] of keys.entries()) {
    const { count, sum } = runtime.client("price", key).stats();
    checkResult(key, { count, sum }, { count: WINDOW, sum: WINDOW * (index + (WINDOW - 1) / 2) });
  }
  await runtime.close();
  return { value, figures: { bytesPerPoint: bytes / count / WINDOW } };
}

const reopenSmall = (): Promise<Sample> => inFolder((dir) => reopen(dir, 10_000));

function variant(id: string, label: string, setup: Setup, inMemory: string): Row {
  const measure = durable(setup, pushRate);
  return { id, label, unit: "points/s", measure, versus: [{ row: inMemory }], maxRepeats: 3 };
}

export default {
  title: "Storage",
  note: "100 series, window 1,000 and one worker, unless said. Every commit is synced.",
  rows: [
    {
      id: "sqlite-rows",
      label: "SQLite, a row per point, 16,384 to a transaction",
      unit: "points/s",
      measure: () => inFolder(rowPerPoint),
    },
    {
      id: "durable-push",
      label: "durable `push`",
      unit: "points/s",
      measure: durable({}, pushRate),
      versus: [
        { row: "push", target: { atLeast: 0.2 } },
        { row: "sqlite-rows", target: { atLeast: 5 } },
      ],
    },
    variant("durable-window", "durable `push`, window 100,000", { window: 100_000 }, "push-window"),
    variant("durable-series", "durable `push`, 10,000 series", { series: 10_000 }, "push-series"),
    {
      id: "durable-add",
      label: "durable `add`, 100 in flight",
      unit: "points/s",
      measure: durable({}, addRate),
      maxRepeats: 3,
    },
    {
      id: "reopen",
      label: "`start` with 10,000 stored series of 1,000 points",
      unit: "ms",
      measure: reopenSmall,
      maxRepeats: 3,
    },
    {
      id: "reopen-large",
      label: "`start` with 100,000 stored series of 1,000 points",
      unit: "ms",
      measure: () => inFolder((dir) => reopen(dir, 100_000)),
      versus: [{ row: "reopen" }],
      maxRepeats: 1,
    },
    {
      id: "stored-bytes",
      label: "on disk for each point",
      unit: "B",
      measure: reopenSmall,
      figure: "bytesPerPoint",
      maxRepeats: 3,
    },
  ],
} satisfies Suite;

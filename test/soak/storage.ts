/**
 * Kills a writing process again and again, always on the same folder. After each kill, every actor
 * must hold exactly a prefix of its writes, and no shorter a one than was acknowledged. Its followers
 * must show that very prefix.
 */
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { start } from "velarium";
import series, { ACTORS } from "../storage/fixtures/crash-plan.js";

const WRITER = fileURLToPath(new URL("../storage/fixtures/crash-writer.js", import.meta.url));
const WRITER_TIMEOUT_MS = 120_000;

/** Runs the writer, and kills it `delayMs` after its `count`th report of `word`. */
async function runAndKill(task, { word, count, delayMs }) {
  const child = spawn(process.execPath, [WRITER, JSON.stringify(task)], {
    stdio: ["pipe", "inherit", "inherit", "pipe"],
    timeout: WRITER_TIMEOUT_MS,
  });
  const told = { issued: [...task.taken], acknowledged: [...task.taken], crashes: 0 };
  createInterface({ input: child.stdio[3] }).on("line", (line) => {
    const [said, index, steps] = line.split(" ");
    if (steps) told[said][index] = Math.max(told[said][index], Number(steps));
    if (said === "crash") told.crashes++;
    if (said === word && --count === 0) setTimeout(() => child.kill("SIGKILL"), delayMs);
  });
  const [code, signal] = await once(child, "close");
  assert.equal(signal, "SIGKILL", `the writer ended by itself (${signal ?? code})`);
  return told;
}

/** Returns how many steps the actor has kept. */
async function checkActor(runtime, { name, key, life, last, read, expected }, least, most) {
  const clientOf = (series) => runtime.client(series, key);
  const client = clientOf(name);
  const what = `${name} ${JSON.stringify(key)}, with ${least} steps acknowledged and ${most} issued,`;
  if (!runtime.keys(name).includes(key)) {
    const removedAt = Math.ceil(least / life) * life;
    assert.ok(removedAt <= most, `${what} is gone`);
    return removedAt;
  }
  const kept = last(client) + 1;
  assert.ok(kept >= least && kept <= most, `${what} has ${kept}`);
  const first = kept - (kept % life);
  const steps = Array.from({ length: kept - first }, (_, index) => first + index);
  assert.deepEqual(
    await read(client, clientOf),
    expected(steps),
    `${what} is not as after ${kept}`,
  );
  return kept;
}

/** Opens a copy, so that the next writer meets the folder as the last one left it. */
async function checkFolder(dir, copy, { acknowledged, issued }) {
  cpSync(dir, copy, { recursive: true });
  const runtime = await start(series, { workers: 1, storage: { dir: copy } });
  try {
    return await Promise.all(
      ACTORS.map((actor, index) => checkActor(runtime, actor, acknowledged[index], issued[index])),
    );
  } finally {
    await runtime.close();
    rmSync(copy, { recursive: true });
  }
}

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

/** Resolves to a report, or rejects with the first loss. */
export async function soakStorage({ kills, seed }: { kills: number; seed: number }) {
  let state = (Math.abs(Math.trunc(seed)) % 0x7ffffffe) + 1;
  const below = (limit) => (state = (state * 48_271) % 0x7fffffff) % limit;
  const root = mkdtempSync(join(tmpdir(), "velarium-soak-"));
  const dir = join(root, "store");
  const moments = { opening: 0, issued: 0, acknowledged: 0, closing: 0 };
  let taken = ACTORS.map(() => 0);
  let crashes = 0;
  let lost = 0;
  let kill = 1;
  try {
    mkdirSync(dir);
    for (; kill <= kills; kill++) {
      const writing = ["issued", "acknowledged"].map((word) => ({
        word,
        count: 1 + below(250),
        delayMs: below(8),
      }));
      const opening = { word: "opening", count: 1, delayMs: below(400) };
      const closing = { word: "closing", count: 1, delayMs: below(60) };
      const moment = [opening, closing][below(8)] ?? writing[below(2)];
      const closeAfter = moment === closing ? below(100) : undefined;
      const task = { dir, taken, workers: 1 + below(2), seed: 1 + below(2 ** 30), closeAfter };
      const told = await runAndKill(task, moment);
      taken = await checkFolder(dir, join(root, "copy"), told);
      moments[moment.word]++;
      crashes += told.crashes;
      lost += sum(told.issued) - sum(taken);
    }
  } catch (cause) {
    throw new Error(`Storage failed at kill ${kill} of seed ${seed}: ${cause.message}`, { cause });
  } finally {
    rmSync(root, { recursive: true, force: true });
  }
  return (
    `storage: ${kills} SIGKILLs with seed ${seed} (${moments.opening} aimed at opening, ` +
    `${moments.closing} at closing), and ${crashes} killed workers. ${sum(taken)} writes to ` +
    `${ACTORS.length} actors kept, ${lost} unacknowledged ones cut off, no acknowledged one lost.`
  );
}

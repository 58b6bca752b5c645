/** A fleet's load: many keys in shuffled order, each written once a round. The first creates them. */
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import type { RuntimeOptions } from "velarium";
import { checkResult } from "../harness/check.js";
import { shuffled } from "../harness/feed.js";
import { inFolder } from "../harness/folder.js";
import { cpuMs, residentBytes } from "../harness/meters.js";
import type { Sample } from "../harness/suite.js";
import type { Contender, Job } from "./jobs.js";

const ROUNDS = 20;
const WRITES_IN_TURN = 500;
/** For the spare thread to load, so that its CPU and memory are not put down to the keys. */
export const WARM_UP_MS = 1500;
/** For checkpoints to be taken and the mailbox to be given back. */
const REST_MS = 3000;
const CHECKED_KEYS = 1000;

export function fleetKeys(count: number): string[] {
  return Array.from(shuffled(count), (number) => `sensor-${number}`);
}

/** A hash from 20 to 21, so that the check needs no record of the values. */
export function valueOf(index: number, round: number): number {
  const mixed = Math.imul(index + 1, 0x9e3779b1) ^ Math.imul(round + 1, 0x85ebca6b);
  return 20 + (Math.imul(mixed ^ (mixed >>> 15), 0xc2b2ae35) >>> 0) / 2 ** 32;
}

/** Writes to each key, yielding as a service would, and resolves when all of it is readable. */
export async function writeRound(
  { write, runtime }: Pick<Contender, "write" | "runtime">,
  keys: string[],
  round: number,
  writesInTurn = WRITES_IN_TURN,
): Promise<void> {
  for (let index = 0; index < keys.length; index++) {
    if (write(keys[index], valueOf(index, round), round) === false) await runtime?.drain();
    if (index % writesInTurn === 0) await nextTurn();
  }
  await runtime?.flush();
}

/** Kills the worker, and writes to the first key until a successor answers. Gives the writes. */
export async function killAndWrite(
  { write, runtime }: Contender,
  keys: string[],
  round: number,
): Promise<number> {
  if (!runtime) return 0;
  // Without a listener, a crash is a process warning.
  runtime.on("crash", () => undefined);
  const killed = runtime.status().workers[0].threadId;
  runtime.killWorker(0);
  // A dying thread may yet apply a write, which would prove nothing about its successor.
  for (let writes = 0; ;) {
    write(keys[0], valueOf(0, round + writes), round + writes);
    writes++;
    await runtime.flush();
    const { state, threadId } = runtime.status().workers[0];
    if (state === "running" && threadId !== killed) return writes;
  }
}

/** Checks evenly spread keys after so many rounds, and `extra` more for the first key. */
export async function checkFleet(
  job: Job,
  contender: Contender,
  keys: string[],
  rounds: number,
  extra = 0,
): Promise<void> {
  const actors = contender.runtime?.status().actors ?? keys.length;
  checkResult("status()", { actors }, { actors: keys.length });
  const step = Math.ceil(keys.length / CHECKED_KEYS);
  for (let index = 0; index < keys.length; index += step) {
    const length = rounds + (index === 0 ? extra : 0);
    const values = Array.from({ length }, (_, round) => valueOf(index, round));
    checkResult(keys[index], await contender.read(keys[index]), job.expected(values));
  }
}

async function measure(job: Job, contender: Contender, keys: string[]) {
  const emptyBytes = await residentBytes();
  const began = cpuMs();
  await writeRound(contender, keys, 0);
  const created = cpuMs();
  for (let round = 1; round < ROUNDS; round++) await writeRound(contender, keys, round);
  const pointNs = (1e6 * (cpuMs() - created)) / (keys.length * (ROUNDS - 1));
  await sleep(REST_MS);
  const bytes = ((await residentBytes()) - emptyBytes) / keys.length;
  const killedAt = performance.now();
  const extra = await killAndWrite(contender, keys, ROUNDS);
  const killMs = performance.now() - killedAt;
  await checkFleet(job, contender, keys, ROUNDS, extra);
  await contender.runtime?.close();
  const createMs = created - began;
  const createUs = (1000 * createMs) / keys.length;
  return { extra, figures: { pointNs, createMs, createUs, bytes, killMs } };
}

export async function fleetInMap(job: Job, count: number): Promise<Sample> {
  const { figures } = await measure(job, job.inMap(), fleetKeys(count));
  return { value: figures.pointNs, figures };
}

export function fleetOptions(count: number, dir?: string): RuntimeOptions {
  return {
    workers: 1,
    maxActors: count > 1e6 ? count : undefined,
    storage: dir === undefined ? undefined : { dir },
  };
}

/** With a folder, it also opens that again and checks what it holds. */
export async function fleetInVelarium(job: Job, count: number, dir?: string): Promise<Sample> {
  const keys = fleetKeys(count);
  const options = fleetOptions(count, dir);
  const contender = await job.inVelarium(options);
  await sleep(WARM_UP_MS);
  const { extra, figures } = await measure(job, contender, keys);
  if (dir === undefined) return { value: figures.pointNs, figures };

  const began = performance.now();
  const reopened = await job.inVelarium(options);
  const reopenMs = performance.now() - began;
  await checkFleet(job, reopened, keys, ROUNDS, extra);
  await reopened.runtime?.close();
  return { value: figures.pointNs, figures: { ...figures, reopenMs } };
}

export function fleetInStorage(job: Job, count: number): Promise<Sample> {
  return inFolder((dir) => fleetInVelarium(job, count, dir));
}

/** This suite imports the package only while the clock runs, so nothing above may import it. */
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { checkResult } from "./harness/check.js";
import { residentBytes } from "./harness/meters.js";
import type { Row, Sample, Suite } from "./harness/suite.js";

/** Long enough to count whatever starts in the background. */
const REST_MS = 1500;

async function gainedMiB(before: number): Promise<number> {
  await sleep(REST_MS);
  return ((await residentBytes()) - before) / 2 ** 20;
}

async function bareThread(): Promise<Sample> {
  const before = await residentBytes();
  const began = performance.now();
  const worker = new Worker(new URL("contenders/bare-thread.js", import.meta.url));
  worker.postMessage(1);
  const [answer] = (await once(worker, "message")) as [number];
  const value = performance.now() - began;
  const memory = await gainedMiB(before);
  checkResult("the thread", { answer }, { answer: 1 });
  await worker.terminate();
  return { value, figures: { memory } };
}

async function emptyRuntime(): Promise<Sample> {
  const before = await residentBytes();
  const began = performance.now();
  const { rolling, start } = await import("velarium");
  const imported = performance.now();
  const runtime = await start({ price: rolling({ duration: "1m" }) }, { workers: 1 });
  const value = performance.now() - imported;
  const memory = await gainedMiB(before);
  await runtime.client("price").add(1);
  checkResult("the window", { sum: runtime.client("price").stats().sum }, { sum: 1 });
  await runtime.close();
  return { value, figures: { memory, import: imported - began } };
}

const memory = { unit: "MiB", figure: "memory" } satisfies Partial<Row>;

export default {
  title: "Starting",
  note:
    "One worker and one series with no keys. Memory is what the resident set has gained 1.5 s " +
    "later, the package's code included.",
  // The targets are half of the ratios that the first release has, 4.4 and 5.6.
  rows: [
    {
      id: "thread-start",
      label: "a bare worker thread, until it answers",
      unit: "ms",
      measure: bareThread,
    },
    {
      id: "import",
      label: "importing the package",
      unit: "ms",
      measure: emptyRuntime,
      figure: "import",
    },
    {
      id: "start",
      label: "until `start` resolves",
      unit: "ms",
      measure: emptyRuntime,
      versus: [{ row: "thread-start", target: { atMost: 2.2 } }],
    },
    {
      id: "thread-memory",
      label: "memory of a bare worker thread",
      measure: bareThread,
      ...memory,
    },
    {
      id: "start-memory",
      label: "memory of an empty runtime",
      measure: emptyRuntime,
      ...memory,
      versus: [{ row: "thread-memory", target: { atMost: 2.8 } }],
    },
  ],
} satisfies Suite;

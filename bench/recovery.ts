import { setTimeout as sleep } from "node:timers/promises";
import { piscinaColdStart } from "./contenders/threads.js";
import { openRig, push } from "./contenders/velarium.js";
import type { Sample, Suite } from "./harness/suite.js";

async function killUntilReadable(pauseMs: number): Promise<Sample> {
  const rig = await openRig();
  const { feed, runtime, clients } = rig;
  const write = push(rig);
  // Without a listener, a crash is a process warning.
  runtime.on("crash", () => undefined);
  await write(feed.window / 2);
  await runtime.flush();
  if (pauseMs > 0) await sleep(pauseMs);

  const killed = runtime.status().workers[0].threadId;
  const began = performance.now();
  runtime.killWorker(0);
  // A dying thread may yet apply a round, which would prove nothing about its successor.
  for (let replaced = false; !replaced;) {
    await write(1);
    await runtime.flush();
    const { state, threadId } = runtime.status().workers[0];
    replaced = state === "running" && threadId !== killed;
  }
  const readable = clients.every((client) => client.latest()?.time === feed.rounds - 1);
  const value = performance.now() - began;
  if (!readable) throw new Error("A point that was pushed after the kill is not readable");
  await rig.finish();
  return { value };
}

export default {
  title: "Recovery",
  note: "The first kill in a process, with 100 full windows of 1,000, until each shows a new point.",
  rows: [
    {
      id: "cold-thread",
      label: "cold start of one piscina thread",
      unit: "ms",
      measure: piscinaColdStart,
    },
    {
      id: "kill",
      label: "`killWorker` until readable",
      unit: "ms",
      measure: () => killUntilReadable(200),
      versus: [{ row: "cold-thread", target: { below: 1 } }],
    },
    {
      id: "kill-hot",
      label: "the same, straight after writing",
      unit: "ms",
      measure: () => killUntilReadable(0),
      versus: [{ row: "cold-thread", target: { below: 1 } }],
    },
  ],
} satisfies Suite;

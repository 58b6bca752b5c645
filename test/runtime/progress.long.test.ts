/** A shard gets on, or fails and says so. */
import { expect, onTestFinished, test } from "vitest";
import { closedGate } from "../fixtures/gate.js";
import sluggish from "../fixtures/sluggish.js";
import { collect, open } from "../support/runtime.js";

async function troubled(trouble, supervision = {}) {
  const runtime = await open(sluggish, { bindings: { trouble }, supervision });
  const [crashes, failures, deadLetters] = ["crash", "failed", "deadLetter"].map((event) =>
    collect(runtime, event),
  );
  return { runtime, price: runtime.client("price"), crashes, failures, deadLetters };
}

test("storing a state and sending an answer are not held against the hang timeout", async () => {
  const { runtime, crashes } = await troubled("slow work", { hangTimeout: 400 });
  await runtime.client("text").fill();
  expect(await runtime.client("text").all()).toHaveLength(100_000);
  expect(crashes).toEqual([]);
});

test("workers that hang in a row and get nowhere fail the shard, and every promise settles", async () => {
  const gate = closedGate();
  gate.open();
  onTestFinished(gate.open);
  const { runtime, price, crashes, failures } = await troubled("hang", { hangTimeout: 400 });
  await price.add(1);
  gate.close();
  runtime.killWorker(0);
  const waiting = [price.add(2), price.values(), runtime.flush(), price.clear()];
  const watching = drain(price.watch());
  const outcomes = await Promise.allSettled([...waiting, watching]);
  expect(outcomes.map(({ reason }) => reason?.code)).toEqual(Array(5).fill("SHARD_FAILED"));
  expect(crashes.slice(1).map(({ error }) => error.code)).toEqual(Array(3).fill("WORKER_HUNG"));
  expect(failures).toMatchObject([
    { error: { code: "SHARD_FAILED", cause: { code: "WORKER_HUNG" } } },
  ]);
  await runtime.drain();
  expect(price.stats().sum).toBe(1);
});

test("so do workers that die of their own work, under the default limits", async () => {
  const { price, crashes, deadLetters } = await troubled("broken");
  await price.add(1);
  await expect(price.add(13, 5)).rejects.toMatchObject({ code: "SHARD_FAILED" });
  // The first had got somewhere.
  expect(crashes).toHaveLength(4);
  expect(deadLetters).toMatchObject([{ message: { args: [13, 5] } }]);
});

async function drain(views) {
  while (!(await views.next()).done);
}

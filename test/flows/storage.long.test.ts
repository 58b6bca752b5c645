import { setTimeout } from "node:timers/promises";
import { alert, buckets, history, rolling } from "velarium";
import { expect, test } from "vitest";
import { deploy, newFolder, openIn } from "../storage/support.js";
import { captureWarnings, collect, until } from "../support/runtime.js";
import families from "./fixtures/series.js";

const KEYS = ["a", "b", "c", "d", "e"];
const source = rolling({ size: 9 });
const copy = rolling({ size: 9, from: "source" });

/** Pushes `value` to each key of the named series, and gives the sums of `read`, by key. */
function sumsAfter(dir, series, written, value, read, workers = 2) {
  const use = async (runtime) => {
    for (const name of written) for (const key of KEYS) runtime.client(name, key).push(value);
    await runtime.flush();
    expect(runtime.keys(read).sort()).toEqual(KEYS);
    return [...new Set(KEYS.map((key) => runtime.client(read, key).stats().sum))];
  };
  return deploy(dir, series, use, { workers });
}

test("a follower that is added starts empty for keys that exist, and one that is dropped waits", async () => {
  const dir = newFolder();
  captureWarnings();
  await sumsAfter(dir, { source }, ["source"], 1, "source");
  expect(await sumsAfter(dir, { copy, source }, [], 0, "copy")).toEqual([0]);
  expect(await sumsAfter(dir, { copy, source }, ["source"], 2, "copy", 1)).toEqual([2]);
  expect(await sumsAfter(dir, { source }, ["source"], 4, "source")).toEqual([7]);
  expect(await sumsAfter(dir, { source, copy }, ["source"], 8, "copy")).toEqual([10]);
});

test("a series that gains or loses `from` keeps its data, also for keys that its source lacks", async () => {
  const dir = newFolder();
  const apart = { source, copy: source };
  await sumsAfter(dir, apart, ["copy"], 1, "copy");
  expect(await sumsAfter(dir, { source, copy }, [], 0, "source")).toEqual([0]);
  expect(await sumsAfter(dir, { source, copy }, ["source"], 2, "copy")).toEqual([3]);
  expect(await sumsAfter(dir, apart, ["copy", "source"], 4, "copy")).toEqual([7]);
  expect(await sumsAfter(dir, apart, [], 0, "source")).toEqual([6]);
});

test("a removed key stays removed in all of its family", async () => {
  const dir = newFolder();
  await sumsAfter(dir, { source, copy }, ["source"], 1, "copy");
  await deploy(dir, { source, copy }, (runtime) => runtime.remove("source", "c"));
  const runtime = await openIn(dir, { source, copy: source });
  expect([runtime.keys("source").length, runtime.keys("copy").length]).toEqual([4, 4]);
});

test("samples and merged bars go on across restarts as if there were none", async () => {
  const series = {
    source: rolling({ duration: 20, clock: "event" }),
    samples: history({ size: 99, from: { series: "source", every: 10 } }),
    short: buckets({ every: 10, keep: 9, from: "source" }),
    long: buckets({ every: 30, keep: 9, from: "short" }),
  };
  const play = (dir, times) =>
    deploy(dir, series, (runtime) => {
      runtime.client("source").pushMany(times, times);
      return Promise.all(["samples", "long"].map((name) => runtime.client(name).values()));
    });
  const parts = [
    [1, 10],
    [10, 14, 25],
    [200, 211, 300],
  ];
  const dir = newFolder();
  let interrupted;
  for (const times of parts) interrupted = await play(dir, times);
  expect(interrupted).toEqual(await play(newFolder(), parts.flat()));
  expect(interrupted.map(({ length }) => length)).toEqual([10, 3]);
});

test("a restart announces no firing alert again, and downtime counts towards no wait", async () => {
  const waitMs = 2500;
  const dir = newFolder();
  const options = { bindings: { family: "waits", waitMs } };
  await deploy(dir, families, (runtime) => runtime.client("source").add(9), options);
  await setTimeout(waitMs);
  const openedAt = Date.now();
  const runtime = await openIn(dir, families, options);
  const events = collect(runtime, "alert");
  const states = ["high", "long", "silent"].map((name) => runtime.client(name).latest().state);
  expect(states).toEqual(["firing", "pending", "inactive"]);
  await until(() => events.length === 2);
  await runtime.client("source").add(0);
  expect(events.map(({ series, state }) => `${series} ${state}`).sort()).toEqual([
    ...["high resolved", "long firing", "long resolved", "silent firing", "silent resolved"],
  ]);
  for (const { time } of events) expect(time).toBeGreaterThan(openedAt);
}, 60_000);

test("the time before a restart does count", async () => {
  const dir = newFolder();
  const series = { source, silent: alert({ from: "source", silentFor: 1500 }) };
  await deploy(dir, series, (runtime) =>
    runtime
      .client("source")
      .add(1)
      .then(() => setTimeout(1000)),
  );
  const runtime = await openIn(dir, series);
  const openedAt = Date.now();
  await until(() => runtime.client("silent").latest().state === "firing");
  expect(runtime.client("silent").latest().since).toBeLessThanOrEqual(openedAt + 600);
});

test("silence counts from the start for an alert that is added to stored keys", async () => {
  const dir = newFolder();
  await sumsAfter(dir, { source }, ["source"], 1, "source");
  const openedAt = Date.now();
  const runtime = await openIn(dir, { source, silent: alert({ from: "source", silentFor: 400 }) });
  const events = collect(runtime, "alert");
  await until(() => events.length === KEYS.length);
  for (const { time } of events) expect(time).toBeGreaterThanOrEqual(openedAt + 400);
});

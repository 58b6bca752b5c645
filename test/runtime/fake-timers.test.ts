import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, expect, onTestFinished, test, vi } from "vitest";

// Before the package loads, as a setup file would do it.
vi.useFakeTimers({ now: Date.UTC(2030, 0, 1) });
afterAll(() => vi.useRealTimers());
const { alert, buckets, rolling } = await import("velarium");
const { collect, open } = await import("../support/runtime.js");
const { default: alarms } = await import("../fixtures/alarms.js");

test("advancing moves windows and bars at the next flush, and kills no worker", async () => {
  const series = { window: rolling({ duration: "3m" }), bars: buckets({ keep: 20, every: "1m" }) };
  const runtime = await open(series, { supervision: { hangTimeout: "5s" } });
  const closed = collect(runtime, "bucket");
  for (let minute = 1; minute <= 8; minute++) {
    runtime.client("window").push(minute);
    runtime.client("bars").push(minute);
    vi.advanceTimersByTime(60_000);
    await runtime.flush();
    expect(runtime.client("window").stats().count).toBe(Math.min(minute, 2));
  }
  vi.advanceTimersByTime(3_600_000);
  await runtime.flush();
  expect(runtime.client("window").stats().count).toBe(0);
  expect(closed.map(({ bucket }) => bucket.close)).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
  expect(runtime.status().crashes).toBe(0);
});

test("advancing fires an alert at the next flush", async () => {
  const runtime = await open({
    window: rolling({ size: 1 }),
    silent: alert({ from: "window", silentFor: "10m" }),
  });
  const events = collect(runtime, "alert");
  runtime.client("window").push(1);
  for (const expected of [[], ["firing"]]) {
    vi.advanceTimersByTime(6 * 60_000);
    await runtime.flush();
    expect(events.map(({ state }) => state)).toEqual(expected);
  }
});

test("advancing ends an alert's wait, and takes samples", async () => {
  const runtime = await open(alarms);
  const events = collect(runtime, "alert");
  const began = Date.now();
  runtime.client("window").push(1);
  vi.advanceTimersByTime(3 * 60_000);
  await runtime.flush();
  expect(events.map(({ series, state, time }) => [series, state, time - began]).sort()).toEqual([
    ["sampled", "firing", expect.toSatisfy((ms) => ms >= 120_000 && ms < 180_000)],
    ["waiting", "firing", 120_000],
  ]);
});

// One is behind the real clock and one ahead of it.
test.each([2001, 2099])(
  "storage counts downtime and idleness on a fake clock of %i",
  async (year) => {
    vi.setSystemTime(Date.UTC(year, 0, 1));
    const dir = mkdtempSync(join(tmpdir(), "velarium-"));
    onTestFinished(() => rmSync(dir, { recursive: true }));
    const series = {
      window: rolling({ size: 1, idleTimeout: "8h" }),
      silent: alert({ from: "window", silentFor: "10m" }),
    };
    const first = await open(series, { storage: { dir } });
    await first.client("window", "a").add(1);
    vi.advanceTimersByTime(4 * 60_000);
    await first.close();

    vi.advanceTimersByTime(3_600_000);
    const second = await open(series, { storage: { dir } });
    expect(second.keys("window")).toEqual(["a"]);
    for (const [minutes, state] of [
      [5, "inactive"],
      [1, "firing"],
    ] as const) {
      vi.advanceTimersByTime(minutes * 60_000);
      await second.flush();
      expect(second.client("silent", "a").latest().state).toBe(state);
    }
    await second.close();

    vi.advanceTimersByTime(9 * 3_600_000);
    const third = await open(series, { storage: { dir } });
    expect(third.keys("window")).toEqual([]);
    await third.close();
  },
);

test("each write of a burst gets the time that the fake clock then shows", async () => {
  const runtime = await open({ window: rolling({ size: 1000 }) });
  const times = [];
  for (let count = 1; count <= 1000; count++) {
    runtime.client("window").push(count);
    times.unshift(Date.now());
    if (count % 70 === 0) vi.advanceTimersByTime(1000);
  }
  expect((await runtime.client("window").values()).map(({ time }) => time)).toEqual(times);
});

test("advancing makes actors idle, however many", async () => {
  const runtime = await open({ window: rolling({ size: 1, idleTimeout: "8m" }) });
  for (let key = 0; key < 20_000; key++) runtime.client("window", `${key}`).push(1);
  vi.advanceTimersByTime(7 * 60_000);
  runtime.client("window", "7").push(2);
  expect(runtime.keys("window")).toHaveLength(20_000);
  vi.advanceTimersByTime(2 * 60_000);
  expect(runtime.keys("window")).toEqual(["7"]);
});

test("recovery, watching, storage and closing need no advancing, and leave no fake timer", async () => {
  const dir = mkdtempSync(join(tmpdir(), "velarium-"));
  onTestFinished(() => rmSync(dir, { recursive: true }));
  const series = { window: rolling({ duration: "1h" }) };
  const runtime = await open(series, { storage: { dir } });
  const client = runtime.client("window");
  const watch = client.watch();
  collect(runtime, "crash");
  // The later deaths are followed by a pause.
  for (let count = 1; count <= 3; count++) {
    await new Promise((resolve) => runtime.once("restart", resolve).killWorker(0));
    await client.add(count);
    expect((await watch.next()).value.count).toBe(count);
  }
  expect(vi.getTimerCount()).toBe(0);
  await runtime.close();

  const reopened = await open(series, { storage: { dir } });
  expect(reopened.client("window").stats().sum).toBe(6);
  await reopened.close();
});

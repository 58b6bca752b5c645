/** What was stored under a wall clock that ran ahead does not hold up the next runtime. */
import { buckets, history, rolling } from "velarium";
import { expect, onTestFinished, test, vi } from "vitest";
import { captureWarnings } from "../support/runtime.js";
import { deploy, newFolder, openIn } from "./support.js";

const series = {
  window: rolling({ duration: "1h" }),
  log: history({ duration: "1h" }),
  bars: buckets({ every: "1h", keep: 5 }),
};
const names = Object.keys(series);

test("after a restart under a corrected clock, every kind follows it and warns once", async () => {
  const dir = newFolder();
  const now = Date.now();
  const clock = vi.spyOn(Date, "now").mockReturnValue(now + 86_400_000);
  onTestFinished(() => clock.mockRestore());
  const addToAll = (runtime, value) =>
    Promise.all(
      names.flatMap((name) => ["a", "b", "c"].map((key) => runtime.client(name, key).add(value))),
    );
  await deploy(dir, series, (runtime) => addToAll(runtime, 1000));

  clock.mockReturnValue(now);
  const warnings = captureWarnings();
  const runtime = await openIn(dir, series, { workers: 2 });
  expect(await addToAll(runtime, 2)).toEqual(Array(9).fill({ accepted: true }));
  expect(runtime.client("window", "a").stats()).toMatchObject({ count: 1, max: 2 });
  expect(await runtime.client("log", "a").values()).toEqual([{ time: now, value: 2 }]);
  expect(runtime.client("bars", "a").current()).toMatchObject({ count: 1, high: 2 });
  expect(warnings.map(({ message }) => message.split(":")[0]).sort()).toEqual(names.toSorted());
});

test("a key that was written under a clock that ran ahead is idle from the next start on", async () => {
  const [dir, now] = [newFolder(), Date.now()];
  const idling = { window: rolling({ size: 1, idleTimeout: "1h" }) };
  const clock = vi.spyOn(Date, "now").mockReturnValue(now + 86_400_000);
  onTestFinished(() => clock.mockRestore());
  await deploy(dir, idling, (runtime) => runtime.client("window", "a").add(1));
  const counts = [];
  for (const minutes of [0, 40, 80]) {
    clock.mockReturnValue(now + minutes * 60_000);
    await deploy(dir, idling, (runtime) => counts.push(runtime.keys("window").length));
  }
  expect(counts).toEqual([1, 1, 0]);
});

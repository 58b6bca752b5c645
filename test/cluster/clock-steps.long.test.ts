import { buckets, rolling } from "velarium";
import { expect, onTestFinished, test, vi } from "vitest";
import { captureWarnings } from "../support/runtime.js";
import { openHandle, openNode, settled, startRedis } from "./support.js";

const HOUR = 3_600_000;
const series = { window: rolling({ duration: "3h" }), bars: buckets({ every: "1s", keep: 5 }) };

/** Shifts the clock that one write is stamped with, as on a handle's machine. */
function writeShifted(shift, write) {
  const now = Date.now() + shift;
  const clock = vi.spyOn(Date, "now").mockReturnValue(now);
  onTestFinished(() => clock.mockRestore());
  const written = write();
  clock.mockRestore();
  return written;
}

async function cluster(context) {
  const options = { redis: (await startRedis(context)).url, partitions: 1 };
  const node = await openNode(series, options);
  await settled([node]);
  return { options, node, handle: await openHandle(series, options), warnings: captureWarnings() };
}

test.for([false, true])(
  "series follow a clock that was ahead and is corrected (take-over between: %s)",
  async (takesOver, context) => {
    const { options, node, handle, warnings } = await cluster(context);
    const [window, bars] = [handle.client("window"), handle.client("bars")];
    await window.add(1);
    await writeShifted(HOUR, () => Promise.all([window.add(1000), bars.add(1000)]));
    await writeShifted(HOUR + 5000, () => bars.add(1000));
    if (takesOver) {
      await node.close();
      await openNode(series, options);
    }
    expect(await bars.add(2)).toEqual({ accepted: true });
    await window.add(2);
    expect(await window.stats()).toMatchObject({ count: 2, max: 2 });
    expect(warnings.map(({ message }) => message).join()).toMatch(
      /behind what the series had seen/,
    );
  },
);

test("a write that has merely waited takes nothing away", async (context) => {
  const { handle, warnings } = await cluster(context);
  const window = handle.client("window");
  await window.add(1);
  await writeShifted(-HOUR, () => window.add(2));
  expect(await window.stats()).toMatchObject({ count: 2, sum: 3 });
  expect(warnings).toEqual([]);
});

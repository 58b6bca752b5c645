import { openRig, push, type Setup, writeRate } from "./contenders/velarium.js";
import { Feed } from "./harness/feed.js";
import { residentBytes } from "./harness/meters.js";
import type { Row, Sample, Suite } from "./harness/suite.js";

const RUN_MS = 250;
const RAW_POINT_BYTES = 16;

async function rateAndMemory(setup: Setup, timedMs = RUN_MS): Promise<Sample> {
  const feed = new Feed(setup);
  const before = await residentBytes();
  const rig = await openRig(setup, push, feed);
  const value = await writeRate(rig, push, { timedMs });
  const memory = ((await residentBytes()) - before) / 2 ** 20;
  await rig.finish();
  return { value, figures: { memory } };
}

async function bytesPerPoint(): Promise<Sample> {
  const feed = new Feed({ series: 100_000, window: 100 });
  const before = await residentBytes();
  const rig = await openRig({}, push, feed);
  const value = ((await residentBytes()) - before) / (feed.series * feed.window);
  await rig.finish();
  return { value };
}

const STEPS: [id: string, label: string, measure: Row["measure"]][] = [
  ["base", "100 series, window 1,000", () => rateAndMemory({})],
  ["series", "10 times the series", () => rateAndMemory({ series: 1000 })],
  ["window", "10 times the window", () => rateAndMemory({ window: 10_000 })],
  ["run", "10 times the run length", () => rateAndMemory({}, 10 * RUN_MS)],
  ["workers", "a second worker", () => rateAndMemory({ workers: 2 })],
];

function steps(prefix: string, shown: Pick<Row, "unit" | "figure">): Row[] {
  return STEPS.map(([id, label, measure]) => ({
    id: `${prefix}-${id}`,
    label: `${prefix}: ${label}`,
    measure,
    maxRepeats: 3,
    versus: id === "base" ? [] : [{ row: `${prefix}-base` }],
    ...shown,
  }));
}

export default {
  title: "Growth and memory",
  note: "Memory is what the resident set gains from before `start`, threads and clients included.",
  rows: [
    ...steps("rate", { unit: "points/s" }),
    ...steps("memory", { unit: "MiB", figure: "memory" }),
    {
      id: "memory-point",
      label: "per point, 100,000 full series of 100",
      unit: "B",
      measure: bytesPerPoint,
      maxRepeats: 2,
      target: { atMost: 4 * RAW_POINT_BYTES },
    },
  ],
} satisfies Suite;

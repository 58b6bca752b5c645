import { readFileSync } from "node:fs";
import { join } from "node:path";
import { rolling } from "velarium";
import { expect, test } from "vitest";
import { open } from "../support/runtime.js";

const realData = process.env.VELARIUM_DATA;
const readJson = (url) => JSON.parse(readFileSync(url, "utf8"));

async function expectReference(cases) {
  const definitions = cases.map(({ window }, index) => [
    index,
    rolling({ ...window, clock: "event", quantiles: [0.5, 0.9] }),
  ]);
  const runtime = await open(Object.fromEntries(definitions), { workers: 2 });
  for (const [index, { name, points, expect: checkpoints }] of cases.entries()) {
    const client = runtime.client(String(index));
    let next = 0;
    for (const { after, ...wanted } of checkpoints) {
      for (; next <= after; next++) client.push(points[next][1], points[next][0]);
      await runtime.flush();
      const stats = client.stats();
      const got = { ...stats, median: stats.quantiles[0.5], p90: stats.quantiles[0.9] };
      for (const [field, want] of Object.entries(wanted)) {
        const label = `${name}, after ${after}: ${field}`;
        if (!want || ["count", "min", "max"].includes(field)) {
          expect(got[field] === want, `${label} is ${got[field]}, not ${want}`).toBe(true);
        } else {
          const slack = ["mean", "median", "p90"].includes(field) ? Number.MIN_VALUE : 0;
          const tolerance = Math.max(1e-9 * Math.abs(want), slack);
          expect(Math.abs(got[field] - want), label).toBeLessThanOrEqual(tolerance);
        }
      }
    }
  }
}

test("the hard cases match their exact values", () =>
  expectReference(readJson(new URL("../data/hard-cases.json", import.meta.url))));

// These files are not part of the repository. VELARIUM_DATA names the folder that has them.
test.runIf(realData).each(["speed_7578", "exchange-2_cpc_results"])(
  "%s.csv matches its exact values",
  async (name) => {
    const rows = readFileSync(join(realData, `${name}.csv`), "utf8")
      .trim()
      .split(/\r?\n/);
    const points = rows.slice(1).map((row) => {
      const [time, value] = row.split(",");
      return [Date.parse(`${time.replace(" ", "T")}Z`), Number(value)];
    });
    const { windows } = readJson(join(realData, `${name}.expect.json`));
    await expectReference(windows.map((window) => ({ name, points, ...window })));
  },
);

import { readdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Application } from "./application.js";

const FILES = {
  "series.ts": `import { actor, defineSeries, rolling } from "velarium";
    export default defineSeries(import.meta.url, {
      window: rolling({ size: 100 }),
      total: actor({ init: () => 0, commands: { add: (sum: number, n: number) => sum + n }, publish: (sum: number) => sum }),
    });`,
  // New keys and a flood of events keep every port busy, so that a skipped message shows.
  "main.ts": `import { mkdtempSync } from "node:fs";
    import { start } from "velarium";
    import series from "./series.ts";
    const options = { workers: 2, storage: { dir: mkdtempSync("data") } };
    for (let opening = 0; opening < 2; opening++) {
      const runtime = await start(series, options);
      let rejected = 0;
      runtime.on("rejected", () => rejected++).on("crash", () => {});
      for (let round = 0; round < 100; round++) {
        for (let key = 0; key < 200; key++) runtime.client("window", round + "/" + key).push(key % 10 ? 1 : NaN);
        await runtime.client("total").add(1);
        if (round === 50) await new Promise((resolve) => runtime.once("restart", resolve).killWorker(0));
      }
      await runtime.flush();
      const points = runtime.keys("window").reduce((sum, key) => sum + runtime.client("window", key).stats().count, 0);
      const { crashes } = runtime.status();
      console.log(JSON.stringify({ points, total: runtime.client("total").latest(), rejected, crashes }));
      await runtime.close();
    }`,
};

const app = new Application();
beforeAll(async () => {
  app.write(FILES);
  await app.installPacked("--ignore-scripts", "deno@2", "bun@1");
});
afterAll(() => app.remove());

function bun() {
  const builds = join(app.folder, "node_modules/@oven");
  return join(builds, readdirSync(builds).sort()[0], "bin/bun");
}

test.each([
  ["Deno", () => app.run("npx", "deno", "run", "-A", "main.ts")],
  ["Bun", () => app.run(bun(), "main.ts")],
])("%s runs a series module, recovers a killed worker, and reopens storage", async (_name, run) => {
  const lines = (await run()).trim().split("\n");
  expect(lines.map((line) => JSON.parse(line))).toEqual([
    { points: 18_000, total: 100, rejected: 2000, crashes: 1 },
    { points: 36_000, total: 200, rejected: 2000, crashes: 1 },
  ]);
});

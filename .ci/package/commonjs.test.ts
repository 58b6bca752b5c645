import { afterAll, beforeAll, expect, test } from "vitest";
import { Application, recipes, tool } from "./application.js";

const JEST_RECIPE = recipes("latency.test.js");
const compilerOptions = {
  target: "es2021",
  strict: true,
  esModuleInterop: true,
  types: ["node", "jest"],
};

const FILES = {
  ...JEST_RECIPE,
  "latency.vitest.test.mjs": JEST_RECIPE["latency.test.js"]
    .replace(/const (.*) = require\((.*)\)/, "import $1 from $2")
    .replaceAll("jest.", "vi."),
  "tsconfig.json": JSON.stringify({ compilerOptions: { ...compilerOptions, module: "commonjs" } }),
  "limit.ts": "export const LIMIT: number = 100;",
  "series.ts": `import { actor, alert, buckets, defineSeries, history, messageTime, refuse } from "velarium";
    import { LIMIT } from "./limit";
    export default defineSeries(__filename, {
      stock: actor({
        init: () => ({ count: 0, at: 0 }),
        commands: { add: (stock, n: number) => n > LIMIT ? refuse("too many") : { count: stock.count + n, at: messageTime() } },
        publish: (stock) => stock,
      }),
      bars: buckets({ every: "1m", keep: 5 }),
      log: history({ size: 3 }),
      quiet: alert({ from: "bars", silentFor: "2m" }),
      high: alert({ from: "bars", when: (bar: { close: number }) => bar.close > 5, for: "90s" }),
    });`,
  "main.ts": `import { start, VelariumError } from "velarium";
    import { connect } from "velarium/cluster";
    import { registerMetrics } from "velarium/prometheus";
    import { Vector } from "velarium/structures";
    import series from "./series";
    const isOurs = (error: unknown) => error instanceof VelariumError && error.code;
    async function main() {
      const runtime = await start(series, { workers: 1 });
      registerMetrics(runtime).unregister();
      await runtime.client("log").add(Vector.of(1));
      console.log(
        runtime.client("log").latest()?.value instanceof Vector,
        await runtime.client("stock").add(101).catch(isOurs),
        await connect(series, { redis: "", namespace: "" }).catch(isOurs),
      );
      await runtime.close();
    }
    void main();`,
  "mixed-series.mjs": `import { createRequire } from "node:module";
    import { actor, defineSeries, VelariumError } from "velarium";
    const required = createRequire(import.meta.url)("velarium");
    export { VelariumError };
    export default defineSeries(import.meta.url, {
      check: actor({ init: () => 0, commands: { refuse: () => required.refuse("no") }, queries: { same: () => required.VelariumError === VelariumError } }),
    });`,
  "mixed.cjs": `const { start, VelariumError } = require("velarium");
    import("./mixed-series.mjs").then(async (module) => {
      const runtime = await start(module.default, { workers: 1 });
      const check = runtime.client("check");
      console.log(module.VelariumError === VelariumError, await check.same(), await check.refuse().catch((error) => error.code));
      await runtime.close();
    });`,
  "service.test.ts": `import { mkdtempSync } from "node:fs";
    import { start, VelariumError } from "velarium";
    import series from "./series";
    jest.useFakeTimers({ now: Date.UTC(2030, 0, 1) });
    test("a stored runtime under fake timers", async () => {
      const options = { workers: 1, storage: { dir: mkdtempSync("data") } };
      const runtime = await start(series, options);
      const heard: unknown[] = [];
      runtime.on("bucket", ({ bucket }) => heard.push(bucket.close)).on("alert", ({ series }) => heard.push(series));
      await runtime.client("stock").add(2);
      expect(runtime.client("stock").latest()).toStrictEqual({ count: 2, at: Date.now() });
      await expect(runtime.client("stock").add(101)).rejects.toBeInstanceOf(VelariumError);
      expect(await runtime.client("bars").add(NaN)).toStrictEqual({ accepted: false, reason: "not-finite" });
      runtime.client("bars").push(7);
      await new Promise((resolve) => runtime.on("crash", () => {}).once("restart", resolve).killWorker(0));
      jest.advanceTimersByTime(3 * 60_000);
      await runtime.flush();
      expect(heard).toEqual([7, "quiet", "high"]);
      const entry = { when: new Date(), tags: new Set(["a"]) };
      await runtime.client("log").add(entry);
      await runtime.close();
      const reopened = await start(series, options);
      expect((await reopened.client("log").values())[0].value).toEqual(entry);
      await reopened.close();
    }, 60_000);`,
};

const app = new Application("commonjs");
beforeAll(async () => {
  app.write(FILES);
  const tools = ["typescript@5", "@types/node@20", "jest@30", "ts-jest@29", "@types/jest@30"];
  await app.installPacked(...tools, "ioredis@5", "prom-client");
});
afterAll(() => app.remove());

test.each([
  ["node10", "commonjs"],
  ["node16", "node16"],
])("every entry point compiles and runs under moduleResolution %s", async (resolution, module) => {
  const flags = `--strict --target es2021 --esModuleInterop --types node --module ${module}`;
  await app.run(
    "npx",
    "tsc",
    ...flags.split(" "),
    "--moduleResolution",
    resolution,
    "--outDir",
    resolution,
    "main.ts",
  );
  expect(await app.run("node", `${resolution}/main.js`)).toBe(
    "true COMMAND_REFUSED INVALID_OPTION\n",
  );
});

test("import and require get one copy, in every thread", async () => {
  expect(await app.run("node", "mixed.cjs")).toBe("true true COMMAND_REFUSED\n");
});

/** Jest has to exit by itself. */
async function passedInJest(...args) {
  return JSON.parse(await app.run("npx", "jest", "--json", "--testTimeout=60000", ...args))
    .numPassedTests;
}

test("the manual's test passes in Jest with no configuration, and in vitest", async () => {
  expect(await passedInJest("latency.test.js")).toBe(1);
  const output = await app.run(
    tool("vitest"),
    "run",
    "--globals",
    "--testTimeout=60000",
    "vitest.test",
  );
  expect(output).toContain("1 passed");
});

test("ts-jest runs a series module, storage and fake timers", async () => {
  expect(await passedInJest("--preset", "ts-jest", "service.test.ts")).toBe(1);
});

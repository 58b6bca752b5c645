import { spawn } from "node:child_process";
import { once } from "node:events";
import { renameSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from "vitest";
import { freePort, HOST } from "../../bench/harness/redis-server.js";
import { Application, recipes } from "./application.js";

const { "lib/runtime.ts": RUNTIME, ...RECIPES } = recipes(
  "next.config.mjs",
  "lib/series.ts",
  "lib/runtime.ts",
);

const FILES = {
  ...RECIPES,
  "lib/runtime.ts": `${RUNTIME}\nexport const edition = 1;`,
  "app/live/route.ts": `import { edition, getRuntime } from "../../lib/runtime";
    export async function GET() {
      try {
        const runtime = await getRuntime();
        await runtime.client("latency").add(1);
        const { accepted } = await runtime.client("quote").put("bid", -1);
        const thread = runtime.status().workers[0].threadId;
        return Response.json({ edition, accepted, thread, count: runtime.client("latency").stats().count });
      } catch (error) {
        return Response.json({ error: String(error) });
      }
    }`,
  "app/stored/route.ts": `import { rolling, start } from "velarium";
    export async function GET() {
      const runtime = await start({ window: rolling({ size: 5 }) }, { workers: 1, storage: { dir: "data" } });
      await runtime.client("window").add(1);
      await runtime.close();
      return Response.json(runtime.client("window").stats().count);
    }`,
};

const app = new Application();
beforeAll(async () => {
  app.write(FILES);
  await app.installPacked(
    "next@16",
    "react",
    "react-dom",
    "typescript@5",
    "@types/node@20",
    "@types/react",
  );
});
afterAll(() => app.remove());

/** Starts a server until the test ends, and gives the way to ask it. */
async function serve(cwd, ...args) {
  const port = await freePort();
  const env = { ...process.env, NODE_ENV: undefined, PORT: String(port), HOSTNAME: HOST };
  const server = spawn("node", args, {
    cwd,
    env,
    stdio: ["ignore", "ignore", "inherit"],
    detached: true,
  });
  const ended = once(server, "exit");
  onTestFinished(async () => {
    process.kill(-server.pid, "SIGKILL");
    await ended;
  });
  const get = (path) => fetch(`http://${HOST}:${port}/${path}`);
  await vi.waitFor(() => get("favicon.ico"), { timeout: 60_000, interval: 200 });
  return async (path) => (await get(path)).json();
}

/** The project is moved away meanwhile, so that the server cannot reach back into it. */
async function buildAndDeploy() {
  await app.run("npx", "next", "build");
  const target = new Application();
  const deployed = join(target.folder, "server");
  renameSync(join(app.folder, ".next/standalone"), deployed);
  renameSync(app.folder, `${app.folder}.away`);
  onTestFinished(() => {
    renameSync(`${app.folder}.away`, app.folder);
    target.remove();
  });
  return serve(deployed, "server.js");
}

test("a standalone build runs a series module and storage in another folder", async () => {
  const ask = await buildAndDeploy();
  expect(await ask("live")).toMatchObject({ accepted: false, count: 1 });
  expect(await ask("live")).toMatchObject({ count: 2 });
  expect([await ask("stored"), await ask("stored")]).toEqual([1, 2]);
});

test("a hot reload keeps the one runtime", async () => {
  const ask = await serve(app.folder, "node_modules/next/dist/bin/next", "dev", "--hostname", HOST);
  const { thread } = await ask("live");
  expect(thread).toBeGreaterThan(0);
  app.write({ "lib/runtime.ts": `${RUNTIME}\nexport const edition = 2;` });
  await vi.waitFor(async () => expect(await ask("live")).toMatchObject({ edition: 2, thread }), {
    timeout: 60_000,
    interval: 200,
  });
});

test("without the setting, the error names it", async () => {
  app.write({ "next.config.mjs": 'export default { output: "standalone" };' });
  const ask = await buildAndDeploy();
  expect((await ask("live")).error).toContain('serverExternalPackages: ["velarium"]');
});

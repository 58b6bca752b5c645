/**
 * Runs rows in plain `node` processes. The benchmark is compiled first, because a TypeScript loader
 * would be inherited by every worker thread and inflate cold starts and memory.
 */
import { fork } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { buildSync } from "esbuild";
import type { Row, Sample } from "./suite.js";

const SOURCES = fileURLToPath(new URL("..", import.meta.url));
/** Inside the package, so that "velarium" resolves to the build. */
const TEMP = join(SOURCES, "..", "temp");
const TIMEOUT_MS = 120_000;

/** Compiles bench/ into a folder that lasts as long as this process. */
export function compile(): string {
  mkdirSync(TEMP, { recursive: true });
  const outdir = mkdtempSync(join(TEMP, "bench-"));
  process.on("exit", () => rmSync(outdir, { recursive: true, force: true }));
  const entryPoints = readdirSync(SOURCES, { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(".ts"))
    .map((file) => join(SOURCES, file));
  buildSync({ entryPoints, outdir, outbase: SOURCES, format: "esm", target: "node20" });
  return outdir;
}

/** One repeat of one row. Whatever the process prints goes to standard error. */
export async function sampleInProcess(
  compiled: string,
  suiteName: string,
  { id, timeoutMs = TIMEOUT_MS }: Row,
  profile: boolean,
): Promise<Sample> {
  const child = fork(join(compiled, "harness", "child.js"), [suiteName, id], {
    execArgv: profile ? ["--cpu-prof", `--cpu-prof-dir=${join(TEMP, "profiles", id)}`] : [],
    env: { ...process.env, NODE_OPTIONS: undefined },
    stdio: ["ignore", 2, 2, "ipc"],
    serialization: "advanced",
  });
  let sample: Sample | undefined;
  child.on("message", (message) => (sample = message as Sample));
  const timers = [
    setTimeout(() => child.kill(), timeoutMs),
    // A busy main thread never gets to its signal handler.
    setTimeout(() => child.kill("SIGKILL"), timeoutMs + 5000),
  ];
  await once(child, "close").finally(() => timers.forEach(clearTimeout));
  if (child.killed) throw new Error(`it took over ${timeoutMs / 1000} s`);
  if (sample && child.exitCode === 0) return sample;
  throw new Error(`its process ended with ${child.signalCode ?? `code ${String(child.exitCode)}`}`);
}

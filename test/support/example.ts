import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { expect, onTestFinished, vi } from "vitest";

const root = new URL("../../", import.meta.url);
const { scripts } = JSON.parse(readFileSync(new URL("package.json", root), "utf8"));

/**
 * Runs the command of an example's npm script in a process group of its own. Not through npm,
 * whose shell dies of Ctrl-C and so hides how the example ended.
 */
export function runExample(name, { args = [], env = {} } = {}) {
  const [command, ...words] = scripts[`example:${name}`].split(" ");
  const child = spawn(command, [...words, ...args], {
    cwd: root,
    env: { ...process.env, PORT: "0", FORCE_COLOR: "0", NO_COLOR: undefined, ...env },
    stdio: ["ignore", "pipe", "pipe"],
    detached: true,
  });
  const output = { stdout: "", stderr: "" };
  child.stdout.on("data", (chunk) => (output.stdout += chunk));
  child.stderr.on("data", (chunk) => (output.stderr += chunk));
  let isRunning = true;
  const ended = once(child, "close").then(([code]) => {
    isRunning = false;
    return { code, ...output };
  });
  const signal = (name) => {
    if (isRunning) process.kill(-child.pid, name);
    return ended;
  };
  onTestFinished(() => signal("SIGKILL"));
  return {
    ended,
    /** Signals the whole group, as a terminal does on Ctrl-C. */
    signal,
    /** Resolves to the first match in what the example prints. */
    async printed(pattern) {
      await vi.waitUntil(() => pattern.test(output.stdout) || !isRunning, { timeout: 50_000 });
      expect(output.stdout, output.stderr).toMatch(pattern);
      return pattern.exec(output.stdout);
    },
  };
}

import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";

const root = join(import.meta.dirname, "../..");
const pages = join(root, "docs/tasks");

test.for(readdirSync(pages))("%s prints what it shows", async (page) => {
  const text = readFileSync(join(pages, page), "utf8");
  // Inside the package, so that its name resolves.
  mkdirSync(join(root, "temp"), { recursive: true });
  const cwd = mkdtempSync(join(root, "temp/task-"));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  for (const [, code, name] of text.matchAll(/^```ts\n(\/\/ (\S+)\n.*?)^```/gms)) {
    writeFileSync(join(cwd, name), code);
  }
  const run = promisify(execFile);
  const { stdout, stderr } = await run(process.execPath, ["--import", "tsx", "main.ts"], { cwd });
  expect({ stdout, stderr }).toEqual({ stdout: /^```text\n(.*?)^```/ms.exec(text)[1], stderr: "" });
});

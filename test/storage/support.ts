import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import Database from "libsql";
import { expect, onTestFinished } from "vitest";
import { open } from "../support/runtime.js";

/** A folder that lasts as long as the test. */
export function newFolder() {
  const dir = mkdtempSync(join(tmpdir(), "velarium-test-"));
  onTestFinished(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

export function openIn(dir, series, { flushInterval, lockTimeout, ...options } = {}) {
  return open(series, { storage: { dir, flushInterval, lockTimeout }, ...options });
}

/** Opens, lets `use` have the runtime, and closes. */
export async function deploy(dir, series, use, options) {
  const runtime = await openIn(dir, series, options);
  const result = await use(runtime);
  await runtime.close();
  return result;
}

export function folderBytes(dir) {
  return readdirSync(dir).reduce((sum, name) => sum + statSync(join(dir, name)).size, 0);
}

/** Expects a start to fail and to leave every file as it was. Gives the error. */
export async function refusedStart(dir, series, options) {
  // Taking the lock creates its file, which a backup lacks.
  const hadLock = readdirSync(dir).includes("lock.db");
  const hashes = () =>
    readdirSync(dir)
      .filter((name) => hadLock || name !== "lock.db")
      .map((name) => [
        name,
        createHash("sha1")
          .update(readFileSync(join(dir, name)))
          .digest("hex"),
      ]);
  const before = hashes();
  const error = await openIn(dir, series, options).then(
    () => expect.unreachable("the runtime started"),
    (thrown) => thrown,
  );
  expect(hashes()).toEqual(before);
  return error;
}

/** A connection that closes at once, as long as no statement is prepared on it. */
function connect(dir) {
  return new Database(join(dir, "velarium.db"), { timeout: 30_000 });
}

export function runSql(dir, sql) {
  const database = connect(dir);
  database.exec(sql);
  database.close();
}

/** Keeps every commit waiting, as a slow disk would, until the function it returns is called. */
export function stallDisk(dir) {
  const database = connect(dir);
  database.exec("BEGIN IMMEDIATE");
  const resume = () => void (database.open && database.close());
  onTestFinished(resume);
  return resume;
}

/** Plays a scene of fixtures/scenes.js in a process of its own. `shell` runs before it. */
export async function playScene(scene, dir, shell = ":") {
  const script = fileURLToPath(new URL("fixtures/scenes.js", import.meta.url));
  const args = ["-c", `${shell}; exec "$@"`, "sh", process.execPath, script, scene, dir];
  const { stdout, stderr, code, signal } = await promisify(execFile)("sh", args, {
    timeout: 50_000,
  }).catch((error) => error);
  return { said: stdout ? JSON.parse(stdout) : undefined, stderr, ended: signal ?? code ?? 0 };
}

/** Copies one snapshot of a store into a new folder, on a thread of its own so that commits go on. */
import { readdirSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parentPort, workerData } from "node:worker_threads";
import { messageOf } from "../../src/describe.js";
import { VelariumError } from "../../src/errors.js";
import type { Answer } from "../../src/protocol/protocol.js";
import { toWire } from "../../src/protocol/wire-error.js";
import { DATA_FILE, install, makeFolder, PARTIAL_FILE } from "../../src/storage/files.js";
import type { BackupTask, Guarded } from "../../src/storage/protocol.js";
import { SqliteFile, useExitGuard } from "../../src/storage/sqlite.js";

function checkEmpty(target: string, apartFrom?: string): void {
  if (statSync(target).isDirectory() && readdirSync(target).every((name) => name === apartFrom)) {
    return;
  }
  const message = `A backup needs a new or empty folder, and ${target} is neither`;
  throw new VelariumError("BACKUP_FAILED", message);
}

function backUp({ dir, target }: BackupTask): void {
  const partial = join(target, PARTIAL_FILE);
  makeFolder(target);
  checkEmpty(target);
  // Of two backups into one folder, one fails here or at the second look.
  writeFileSync(partial, "", { flag: "wx" });
  let source: SqliteFile | undefined;
  try {
    checkEmpty(target, PARTIAL_FILE);
    source = new SqliteFile(join(dir, DATA_FILE), "ro");
    source.run("VACUUM file INTO ?", partial);
    install(partial, join(target, DATA_FILE));
  } finally {
    source?.close();
    rmSync(partial, { force: true });
  }
}

function attempt(task: BackupTask): Answer<undefined> {
  try {
    backUp(task);
    return { value: undefined };
  } catch (cause) {
    if (cause instanceof VelariumError) return { error: toWire(cause) };
    const message = `The backup to ${task.target} failed: ${messageOf(cause)}`;
    return { error: toWire(new VelariumError("BACKUP_FAILED", message, { cause })) };
  }
}

const { task, exitGuard } = workerData as Guarded<BackupTask>;
useExitGuard(exitGuard);
parentPort?.postMessage(attempt(task));

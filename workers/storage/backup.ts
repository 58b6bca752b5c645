/** Copies one snapshot of a store into a new folder, on a thread of its own so that commits go on. */
import { readdirSync, rmSync, statfsSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parentPort, workerData } from "node:worker_threads";
import { messageOf } from "../../src/describe.js";
import { VelariumError } from "../../src/errors.js";
import type { Answer } from "../../src/protocol/protocol.js";
import { toWire } from "../../src/protocol/wire-error.js";
import { DATA_FILE, install, makeFolder, PARTIAL_FILE } from "../../src/storage/files.js";
import type { BackupTask, Guarded } from "../../src/storage/protocol.js";
import { SqliteFile, useExitGuard } from "../../src/storage/sqlite.js";

/** Left for the commits that are made during a backup. */
const RESERVE_BYTES = 16 * 1024 * 1024;

function checkEmpty(target: string, apartFrom?: string): void {
  if (statSync(target).isDirectory() && readdirSync(target).every((name) => name === apartFrom)) {
    return;
  }
  const message = `A backup needs a new or empty folder, and ${target} is neither`;
  throw new VelariumError("BACKUP_FAILED", message);
}

/** On the store's own disk, a copy that took the last bytes would make commits fail. */
function checkRoom(source: SqliteFile, { dir, target }: BackupTask): void {
  const [pages, freePages, pageBytes] = ["page_count", "freelist_count", "page_size"].map(
    (name) => source.pragma(name) as number,
  );
  const bytes = (pages - freePages) * pageBytes;
  const sharesDisk = statSync(dir).dev === statSync(target).dev;
  const needed = bytes + (sharesDisk ? Math.min(bytes, RESERVE_BYTES) : 0);
  const { blocks, bavail, bsize } = statfsSync(target);
  // Some file systems do not tell their size.
  if (blocks === 0 || bavail * bsize >= needed) return;
  throw new Error(`it needs ${needed} bytes of free space, and there are ${bavail * bsize}`);
}

function backUp(task: BackupTask): void {
  const { dir, target } = task;
  const partial = join(target, PARTIAL_FILE);
  makeFolder(target);
  checkEmpty(target);
  // Of two backups into one folder, one fails here or at the second look.
  writeFileSync(partial, "", { flag: "wx" });
  let source: SqliteFile | undefined;
  try {
    checkEmpty(target, PARTIAL_FILE);
    source = new SqliteFile(join(dir, DATA_FILE), "ro");
    checkRoom(source, task);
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

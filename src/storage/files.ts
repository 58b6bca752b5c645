/** The names in a storage folder, and the steps that make new ones survive a power loss. */
import { closeSync, fsyncSync, mkdirSync, openSync, renameSync, statSync } from "node:fs";
import { dirname } from "node:path";

export const DATA_FILE = "velarium.db";
export const LOCK_FILE = "lock.db";
/** The data file of a new store, until it is complete. */
export const NEW_FILE = "velarium.db.new";
/** The data file of a backup, until it is complete. */
export const PARTIAL_FILE = "velarium.db.partial";

export function sizeOf(path: string): number | undefined {
  return statSync(path, { throwIfNoEntry: false })?.size;
}

/** Never for a file that SQLite has open: closing any descriptor of it drops the process' locks. */
function sync(path: string, flags: "r" | "r+"): void {
  const descriptor = openSync(path, flags);
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

function syncFolder(path: string): void {
  if (process.platform !== "win32") sync(path, "r");
}

export function makeFolder(path: string): void {
  const parent = dirname(path);
  if (sizeOf(path) !== undefined) return;
  if (parent !== path) makeFolder(parent);
  try {
    mkdirSync(path);
  } catch (error) {
    // Another process may have made it meanwhile.
    if (sizeOf(path) === undefined) throw error;
  }
  syncFolder(parent);
}

/** Gives a finished file its name. */
export function install(from: string, to: string): void {
  sync(from, "r+");
  renameSync(from, to);
  syncFolder(dirname(to));
}

/** The names in a storage folder, and the steps that make new ones survive a power loss. */
import {
  closeSync,
  fsyncSync,
  ftruncateSync,
  mkdirSync,
  openSync,
  readSync,
  renameSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";

export const DATA_FILE = "velarium.db";
export const LOCK_FILE = "lock.db";
/** The data file of a new store, until it is complete. */
export const NEW_FILE = "velarium.db.new";
/** The data file of a backup, until it is complete. */
export const PARTIAL_FILE = "velarium.db.partial";

const WAL_HEADER_BYTES = 32;
/** The lowest bit gives the byte order of the checksums. */
const WAL_MAGIC = 0x377f0682;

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

/** Whether SQLite would look for frames in this write-ahead log. It holds no locks on that file. */
export function hasWalHeader(path: string, pageBytes: number): boolean {
  if ((sizeOf(path) ?? 0) <= WAL_HEADER_BYTES) return false;
  const header = Buffer.alloc(WAL_HEADER_BYTES);
  const descriptor = openSync(path, "r");
  try {
    readSync(descriptor, header);
  } finally {
    closeSync(descriptor);
  }
  return (header.readUInt32BE(0) & ~1) === WAL_MAGIC && header.readUInt32BE(8) === pageBytes;
}

/** With one descriptor, so that the process' locks on the file last until the work is done. */
export function overwrite(path: string, bytes: Uint8Array): void {
  const descriptor = openSync(path, "r+");
  try {
    writeFileSync(descriptor, bytes);
    ftruncateSync(descriptor, bytes.length);
  } finally {
    closeSync(descriptor);
  }
}

/** Gives a finished file its name. */
export function install(from: string, to: string): void {
  sync(from, "r+");
  renameSync(from, to);
  syncFolder(dirname(to));
}

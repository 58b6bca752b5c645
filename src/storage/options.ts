/** The `storage` option of `start`, checked. */
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { durationOption, invalidOption, objectOption } from "../options.js";

export interface StorageSettings {
  /** Absolute, so that a later `chdir` changes nothing. */
  dir: string;
  flushIntervalMs: number;
  lockTimeoutMs: number;
}

export const A_PATH = "a path or a file: URL";

/** Undefined for anything that cannot name a folder. */
export function folderOf(given: unknown): string | undefined {
  const path = given instanceof URL && given.protocol === "file:" ? fileURLToPath(given) : given;
  return typeof path === "string" && path !== "" && !path.includes("\0")
    ? resolve(path)
    : undefined;
}

export function storageSettingsOf(given: unknown): StorageSettings {
  const names = ["dir", "flushInterval", "lockTimeout"];
  const { dir, flushInterval = 100, lockTimeout = 0 } = objectOption("storage", given, names);
  const folder = folderOf(dir);
  if (folder === undefined) throw invalidOption("storage.dir", A_PATH, dir);
  return {
    dir: folder,
    flushIntervalMs: durationOption("storage.flushInterval", flushInterval),
    lockTimeoutMs: durationOption("storage.lockTimeout", lockTimeout, {
      zero: true,
      infinite: true,
    }),
  };
}

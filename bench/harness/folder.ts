import { mkdtempSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** Lends an empty folder beside this file, since the system's temporary one may be in memory. */
export async function inFolder<T>(use: (dir: string) => Promise<T>): Promise<T> {
  const dir = mkdtempSync(fileURLToPath(new URL("storage-", import.meta.url)));
  try {
    return await use(dir);
  } finally {
    rmSync(dir, { recursive: true, force: true });
  }
}

/**
 * The sole right to a storage folder: an exclusive lock on a tiny database, which the operating
 * system takes back when the process ends.
 *
 * That database is also a witness. SQLite takes a damaged write-ahead log for a shorter one, and
 * says nothing. So after each commit the witness notes, unsynced, how many the store must have.
 */
import { readdirSync, readFileSync, statSync, truncateSync } from "node:fs";
import { codeOf, isDamage } from "./faults.js";
import { overwrite, sizeOf } from "./files.js";
import { SqliteFile } from "./sqlite.js";

/** Two that start at once can each make the other fail. */
const ATTEMPTS = 6;
const MAX_PAUSE_MS = 60;

export class Lock {
  /** The commits that the last holder noted. Zero after a clean close. */
  readonly witnessed: number;
  private readonly file: SqliteFile;

  static take(path: string): Lock {
    let garbled = sizeOf(path) === 0 ? new Uint8Array(0) : undefined;
    for (let attempt = 1; ; attempt++) {
      try {
        return new Lock(path, garbled);
      } catch (error) {
        if (attempt === ATTEMPTS) throw error;
        if (isDamage(error)) {
          // Nobody holds a lock that can be read.
          garbled = readFileSync(path);
          truncateSync(path);
        } else if (codeOf(error).startsWith("SQLITE_BUSY")) {
          pause(Math.random() * MAX_PAUSE_MS);
        } else {
          throw error;
        }
      }
    }
  }

  /** `garbled` is what the file held instead of a database. A start that fails puts it back. */
  private constructor(
    private readonly path: string,
    private garbled: Uint8Array | undefined,
  ) {
    this.file = new SqliteFile(path, "rwc");
    try {
      // A new file is synced once, so that a power loss does not leave it empty.
      this.file.exec(`
        PRAGMA file.locking_mode = EXCLUSIVE;
        PRAGMA file.journal_mode = MEMORY;
        PRAGMA file.synchronous = FULL;
        BEGIN EXCLUSIVE;
        CREATE TABLE IF NOT EXISTS file.witness (id INTEGER PRIMARY KEY, commits INTEGER, pid INTEGER);
        COMMIT;
        PRAGMA file.synchronous = OFF`);
      const noted = this.file.row("SELECT total(commits), total(pid) FROM witness");
      const [commits, pid] = noted as number[];
      this.witnessed = commits;
      // Another process has mended the file and used it meanwhile.
      if (pid !== 0) this.garbled = undefined;
      if (pid !== process.pid && hasOpen(pid, path)) {
        throw Object.assign(new Error(`process ${pid} has it open`), { code: "EBUSY" });
      }
    } catch (error) {
      this.file.close();
      throw error;
    }
  }

  get wasGarbled(): boolean {
    return this.garbled !== undefined;
  }

  witness(commits: number): void {
    this.garbled = undefined;
    this.file.run("REPLACE INTO witness VALUES (1, ?, ?)", commits, process.pid);
  }

  /** Once there is no write-ahead log to doubt. */
  clear(): void {
    this.file.exec("DELETE FROM witness");
  }

  /** Never throws. */
  release(): void {
    try {
      if (this.garbled) overwrite(this.path, this.garbled);
    } catch {
      // The mended file serves as well.
    }
    this.garbled = undefined;
    this.file.close();
  }
}

/**
 * A process loses its lock if any of its code so much as reads the file, as a copy of the folder
 * does. Where there is a /proc, the last holder can be seen to be there all the same.
 */
function hasOpen(pid: number, path: string): boolean {
  const { dev, ino } = statSync(path, { bigint: true });
  try {
    return readdirSync(`/proc/${pid}/fd`).some((fd) => {
      const open = statSync(`/proc/${pid}/fd/${fd}`, { bigint: true, throwIfNoEntry: false });
      return open?.dev === dev && open.ino === ino;
    });
  } catch {
    return false;
  }
}

function pause(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

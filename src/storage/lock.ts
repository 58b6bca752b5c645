/**
 * The sole right to a storage folder: an exclusive lock on a tiny database, which the operating
 * system takes back when the process ends.
 *
 * That database is also a witness. SQLite takes a damaged write-ahead log for a shorter one, and
 * says nothing. So after each commit the witness notes, unsynced, how many the store must have.
 */
import { readdirSync, statSync, truncateSync } from "node:fs";
import { codeOf, isDamage } from "./faults.js";
import { SqliteFile } from "./sqlite.js";

/** Two that start at once can each make the other fail. */
const ATTEMPTS = 6;
const MAX_PAUSE_MS = 60;

export class Lock {
  /** The commits that the last holder noted. Zero after a clean close. */
  readonly witnessed: number;
  private readonly file: SqliteFile;

  static take(path: string): Lock {
    for (let attempt = 1; ; attempt++) {
      try {
        return new Lock(path);
      } catch (error) {
        if (attempt === ATTEMPTS) throw error;
        // Nobody holds a lock that can be read, and a power loss may garble this file.
        if (isDamage(error)) truncateSync(path);
        else if (codeOf(error).startsWith("SQLITE_BUSY")) pause(Math.random() * MAX_PAUSE_MS);
        else throw error;
      }
    }
  }

  private constructor(path: string) {
    this.file = new SqliteFile(path, "rwc");
    try {
      this.file.exec(`
        PRAGMA file.locking_mode = EXCLUSIVE;
        PRAGMA file.journal_mode = MEMORY;
        PRAGMA file.synchronous = OFF;
        BEGIN EXCLUSIVE;
        CREATE TABLE IF NOT EXISTS file.witness (id INTEGER PRIMARY KEY, commits INTEGER, pid INTEGER);
        COMMIT`);
      const noted = this.file.row("SELECT total(commits), total(pid) FROM witness");
      const [commits, pid] = noted as number[];
      this.witnessed = commits;
      if (pid !== process.pid && hasOpen(pid, path)) {
        throw Object.assign(new Error(`process ${pid} has it open`), { code: "EBUSY" });
      }
    } catch (error) {
      this.file.close();
      throw error;
    }
  }

  witness(commits: number): void {
    this.file.run("REPLACE INTO witness VALUES (1, ?, ?)", commits, process.pid);
  }

  /** Once there is no write-ahead log to doubt. */
  clear(): void {
    this.file.exec("DELETE FROM witness");
  }

  release(): void {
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

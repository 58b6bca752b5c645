/**
 * The sole right to a storage folder: an exclusive lock on a tiny database, which the operating
 * system takes back when the process ends.
 *
 * That database is also a witness. SQLite takes a damaged write-ahead log for a shorter one, and
 * says nothing. So after each commit the witness notes, unsynced, how many the store must have.
 */
import { truncateSync } from "node:fs";
import { codeOf, isDamage } from "./faults.js";
import { SqliteFile } from "./sqlite.js";

/** Two that start at once can each make the other fail. */
const ATTEMPTS = 6;
const MAX_PAUSE_MS = 60;

export class Lock {
  /** Zero after a clean close, when there is no write-ahead log to doubt. */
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
        CREATE TABLE IF NOT EXISTS file.witness (id INTEGER PRIMARY KEY, commits INTEGER);
        COMMIT`);
      this.witnessed = Number(this.file.row("SELECT total(commits) FROM witness")?.[0]);
    } catch (error) {
      this.file.close();
      throw error;
    }
  }

  witness(commits: number): void {
    this.file.run("REPLACE INTO witness VALUES (1, ?)", commits);
  }

  release(): void {
    this.file.close();
  }
}

function pause(ms: number): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

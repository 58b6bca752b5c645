/**
 * The little of libsql that storage uses. Only storage's own threads import it.
 *
 * libsql's `close` leaves a file open and locked until every statement has been collected. So each
 * file is attached to an empty database in memory, and detached to close it. A parameter of any
 * type but number, text or bytes can abort the process, so none other is let through.
 */
import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import { crc32 } from "node:zlib";
import type Database from "libsql";
import { ExitGuard } from "./exit-guard.js";
import { Damage } from "./faults.js";

type Parameter = number | string | Uint8Array;

let guard = new ExitGuard();

/** Before this thread's first use of SQLite. */
export function useExitGuard(buffer: SharedArrayBuffer): void {
  guard = new ExitGuard(buffer);
}

/** Loading the library is a call into it too, so it cannot be left to an import. */
function openInMemory(): Database.Database {
  const Connection = createRequire(import.meta.url)("libsql") as typeof Database;
  return new Connection(":memory:");
}

const MODES = {
  ro: "mode=ro",
  rw: "mode=rw",
  rwc: "mode=rwc",
  /** Reads the file alone. No other is created, read or deleted. */
  immutable: "mode=ro&immutable=1",
  /**
   * Reads the write-ahead log too, and indexes it in memory. The `-shm` file must exist, and the log
   * must pass `hasWalHeader`, or SQLite retries for ten seconds and fails.
   */
  privateIndex: "mode=ro&readonly_shm=1",
};

export class SqliteFile {
  private readonly database = guard.run(openInMemory);
  private readonly statements = new Map<string, Database.Statement>();

  /** The file's schema is called `file`. */
  constructor(path: string, mode: keyof typeof MODES) {
    const uri = `${pathToFileURL(path).href.replaceAll("'", "%27")}?${MODES[mode]}`;
    try {
      this.exec(`ATTACH '${uri}' AS file`);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  exec(sql: string): void {
    guard.run(() => this.database.exec(sql));
  }

  run(sql: string, ...parameters: Parameter[]): void {
    guard.run(() => this.prepared(sql).run(parameters));
  }

  row(sql: string, ...parameters: Parameter[]): unknown[] | undefined {
    return guard.run(() => this.prepared(sql).raw().get(parameters)) as unknown[] | undefined;
  }

  *rows(sql: string): Generator<unknown[]> {
    const rows = guard.run(() => this.prepared(sql).raw().iterate([]));
    const next = (): unknown => rows.next().value;
    for (let row = guard.run(next); row; row = guard.run(next)) yield row as unknown[];
  }

  pragma(name: string): unknown {
    // Some pragmas are evaluated when they are prepared.
    const rows = guard.run(() => this.database.prepare(`PRAGMA file.${name}`).raw().all([]));
    return (rows as unknown[][])[0][0];
  }

  /** After some errors, SQLite has done it already. */
  rollBack(): void {
    if (guard.run(() => this.database.inTransaction)) this.exec("ROLLBACK");
  }

  /** Never throws. Any use of a closed libsql database aborts the process. */
  close(): void {
    if (!this.database.open) return;
    try {
      this.rollBack();
      this.exec("DETACH file");
    } catch {
      // A statement that failed or was abandoned holds the file until this thread ends.
    }
    guard.run(() => this.database.close());
  }

  private prepared(sql: string): Database.Statement {
    let statement = this.statements.get(sql);
    if (!statement) this.statements.set(sql, (statement = this.database.prepare(sql)));
    return statement;
  }
}

export interface Row {
  id: number;
  checksum: number;
  body: Uint8Array;
}

/** Starting from the id ties a body to its row. */
function checksumOf(id: number, body: Uint8Array): number {
  return crc32(body, id >>> 0);
}

/** Every table has this one shape. Nothing is read from one without being checked. */
export class Table {
  private readonly select: string;
  private readonly replace: string;

  constructor(
    private readonly file: () => SqliteFile,
    private readonly name: string,
  ) {
    // The casts keep a damaged row from reaching libsql as text that is not UTF-8.
    this.select = `SELECT id, CAST(checksum AS REAL), CAST(body AS BLOB) FROM ${name}`;
    this.replace = `REPLACE INTO ${name} VALUES (?, ?, ?)`;
  }

  create(): void {
    const columns = "id INTEGER PRIMARY KEY, checksum INTEGER NOT NULL, body BLOB NOT NULL";
    this.file().exec(`CREATE TABLE file.${this.name} (${columns})`);
  }

  /** With `checksum`, the row must also be the very one that had it. */
  get(id: number, checksum?: number): Row {
    const found = this.file().row(`${this.select} WHERE id = ?`, id);
    const row = found && this.checked(found);
    if (!row || (checksum ?? row.checksum) !== row.checksum) {
      throw new Damage(`row ${id} of table ${this.name} is missing`);
    }
    return row;
  }

  *all(): Generator<Row> {
    for (const found of this.file().rows(`${this.select} ORDER BY id`)) yield this.checked(found);
  }

  /** Returns the checksum. */
  put(id: number, body: Uint8Array): number {
    const checksum = checksumOf(id, body);
    this.file().run(this.replace, id, checksum, body);
    return checksum;
  }

  deleteBefore(id: number): void {
    this.file().run(`DELETE FROM ${this.name} WHERE id < ?`, id);
  }

  private checked(found: unknown[]): Row {
    const [id, checksum, body] = found as [number, number, unknown];
    if (!(body instanceof Uint8Array) || checksumOf(id, body) !== checksum) {
      throw new Damage(`row ${id} of table ${this.name} fails its checksum`);
    }
    return { id, checksum, body };
  }
}

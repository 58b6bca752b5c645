/**
 * A storage folder's database: its lock, its tables, and transactions that end with the head row.
 * No existing file changes before `makeWritable`.
 */
import { accessSync, constants, rmSync } from "node:fs";
import { join } from "node:path";
import { VelariumError } from "../errors.js";
import { Damage } from "./faults.js";
import {
  DATA_FILE,
  hasWalHeader,
  install,
  LOCK_FILE,
  makeFolder,
  NEW_FILE,
  PARTIAL_FILE,
  sizeOf,
} from "./files.js";
import { Lock } from "./lock.js";
import type { SeriesIdentity } from "./protocol.js";
import { type Row, SqliteFile, Table } from "./sqlite.js";

const FORMAT = 2;
/** "Velm" */
const APPLICATION_ID = 0x56656c6d;
const PAGE_BYTES = 8192;
const WAL_PAGES = 512;
/** Free pages are about to be used again, unless there are more than this and half of all. */
const FREE_PAGES_KEPT = 512;
/** Giving a page back may mean moving another, so closing gives back no more than this. */
const FREED_ON_CLOSING = 8192;
/** A tool that holds SQLite's write lock for a while is only a slow disk. */
const BUSY_TIMEOUT_MS = 60_000;
const HEAD_ROW = 1;
const CATALOG_ROW = 2;

/** What the other rows must add up to, so that a missing one is noticed. */
export interface Head {
  commits: number;
  /** The log's rows are `firstLog` to `lastLog`. */
  firstLog: number;
  lastLog: number;
  /** The checksums of the log's rows, combined by exclusive or. */
  digest: number;
  /** The checksum of the catalog. */
  catalog: number;
  /** The wall time of the transaction. A new store and format 1 have none. */
  at?: number;
}

function jsonBytes(value: unknown): Uint8Array {
  return Buffer.from(JSON.stringify(value));
}

export class DataFile {
  readonly log = this.table("log");
  /** As it was found. */
  readonly format: number;
  /** As of the last transaction. */
  head: Readonly<Head>;
  /** Every series ever stored. An entry keeps its index for ever. */
  readonly catalog: SeriesIdentity[];
  private readonly meta = this.table("meta");
  private readonly path: string;
  private readonly lock: Lock;
  private file!: SqliteFile;
  private catalogStored: number;

  constructor(
    private readonly dir: string,
    private readonly now = (): number => Date.now(),
  ) {
    this.path = join(dir, DATA_FILE);
    makeFolder(dir);
    accessSync(dir, constants.W_OK);
    this.lock = Lock.take(join(dir, LOCK_FILE));
    try {
      this.checkLock();
      this.open();
      this.format = this.checkFormat();
      this.checkStructure();
      this.head = this.readJson(HEAD_ROW) as Head;
      this.catalog = this.readJson(CATALOG_ROW, this.head.catalog) as SeriesIdentity[];
      this.catalogStored = this.catalog.length;
      this.checkWitness(this.head.commits);
    } catch (error) {
      this.abandon();
      throw error;
    }
  }

  table(name: string): Table {
    return new Table(() => this.file, name);
  }

  /** Only at its end is a missing row sure to have been noticed. */
  *logRows(): Generator<Row> {
    let next = this.head.firstLog;
    for (const row of this.log.all()) {
      if (row.id !== next) break;
      next++;
      yield row;
    }
    if (next !== this.head.lastLog + 1) throw new Damage(`row ${next} of table log is missing`);
  }

  makeWritable(): void {
    this.lock.witness(this.lock.witnessed);
    this.file.close();
    this.file = new SqliteFile(this.path, "rw");
    if (this.file.pragma("journal_mode = WAL") !== "wal") {
      throw new Error("its file system does not support a write-ahead log");
    }
    this.file.exec(`
      PRAGMA file.synchronous = FULL;
      PRAGMA fullfsync = ON;
      PRAGMA busy_timeout = ${BUSY_TIMEOUT_MS};
      PRAGMA wal_autocheckpoint = ${WAL_PAGES};
      PRAGMA file.journal_size_limit = ${2 * WAL_PAGES * PAGE_BYTES};
      PRAGMA file.cache_size = ${2 * WAL_PAGES}`);
  }

  /** Returns once the work is on disk. `work` brings the head up to date. A throw undoes it all. */
  transact(work: (head: Head) => void): void {
    const { file, catalog } = this;
    const { commits, firstLog, lastLog, digest } = this.head;
    const head = {
      commits: commits + 1,
      firstLog,
      lastLog,
      digest,
      catalog: this.head.catalog,
      at: this.now(),
    };
    try {
      file.exec("BEGIN IMMEDIATE");
      work(head);
      if (catalog.length > this.catalogStored) {
        head.catalog = this.meta.put(CATALOG_ROW, jsonBytes(catalog));
      }
      this.meta.put(HEAD_ROW, jsonBytes(head));
      file.exec("COMMIT");
    } catch (error) {
      file.rollBack();
      throw error;
    }
    this.head = head;
    this.catalogStored = catalog.length;
    try {
      this.lock.witness(head.commits);
    } catch {
      // The commit stands, and a witness may vouch for fewer than there are.
    }
  }

  /** In a transaction that leaves the log in the present format. */
  upgrade(unusedTables: readonly string[]): void {
    for (const name of unusedTables) this.file.exec(`DROP TABLE file.${name}`);
    this.file.exec(`PRAGMA file.user_version = ${FORMAT}`);
  }

  /** In a transaction: gives some free pages back to the disk, and says whether there are more. */
  shrink(): boolean {
    const free = this.file.pragma("freelist_count") as number;
    if (free <= FREE_PAGES_KEPT) return false;
    const surplus =
      free - Math.max(FREE_PAGES_KEPT, (this.file.pragma("page_count") as number) / 2);
    if (surplus > 0) this.file.exec(`PRAGMA file.incremental_vacuum(${FREE_PAGES_KEPT})`);
    return surplus > FREE_PAGES_KEPT;
  }

  /** Leaves everything in the one data file. */
  close(): void {
    this.file.exec(`PRAGMA busy_timeout = 0; PRAGMA file.incremental_vacuum(${FREED_ON_CLOSING})`);
    if (this.file.pragma("wal_checkpoint(TRUNCATE)") === 0) this.lock.clear();
    this.abandon();
  }

  /** Lets go of the folder. Never throws. */
  abandon(): void {
    (this.file as SqliteFile | undefined)?.close();
    this.lock.release();
  }

  private open(): void {
    const { path } = this;
    const size = sizeOf(path);
    const hasWal = (sizeOf(`${path}-wal`) ?? 0) > 0;
    if (size === undefined) {
      if (hasWal) throw new Damage(`${DATA_FILE} is missing`);
      if (sizeOf(join(this.dir, PARTIAL_FILE)) !== undefined) {
        throw new Damage("it is a backup that was never finished");
      }
      this.checkWitness(0);
      this.create();
    } else if (size < PAGE_BYTES || (size % PAGE_BYTES !== 0 && !hasWal)) {
      // SQLite would take an empty file for a new database, and delete its write-ahead log.
      throw new Damage(`${DATA_FILE} is cut short at ${size} bytes`);
    }
    accessSync(path, constants.W_OK);
    // An ordinary connection would merge or delete the write-ahead log, or rebuild its index.
    const withWal = sizeOf(`${path}-shm`) === undefined ? "ro" : "privateIndex";
    const mode = hasWalHeader(`${path}-wal`, PAGE_BYTES) ? withWal : "immutable";
    this.file = new SqliteFile(path, mode);
  }

  private create(): void {
    const draft = join(this.dir, NEW_FILE);
    rmSync(draft, { force: true });
    this.file = new SqliteFile(draft, "rwc");
    this.file.exec(`
      PRAGMA file.page_size = ${PAGE_BYTES};
      PRAGMA file.auto_vacuum = INCREMENTAL;
      PRAGMA file.journal_mode = MEMORY;
      PRAGMA file.synchronous = OFF;
      PRAGMA file.application_id = ${APPLICATION_ID};
      PRAGMA file.user_version = ${FORMAT}`);
    for (const table of [this.meta, this.log]) table.create();
    const catalog = this.meta.put(CATALOG_ROW, jsonBytes([]));
    const empty = { commits: 0, firstLog: 1, lastLog: 0, digest: 0 };
    this.meta.put(HEAD_ROW, jsonBytes({ ...empty, catalog } satisfies Head));
    this.file.close();
    install(draft, this.path);
  }

  private checkFormat(): number {
    const format = this.file.pragma("user_version") as number;
    if (this.file.pragma("application_id") !== APPLICATION_ID || format < 1) {
      throw new Damage(`${DATA_FILE} was not written by Velarium`);
    }
    if (format > FORMAT) {
      const message = `The storage at ${this.dir} has format ${format}, and this release reads formats up to ${FORMAT}. Upgrade Velarium.`;
      throw new VelariumError("STORAGE_TOO_NEW", message);
    }
    return format;
  }

  /** Checks what checksums cannot: the pages that SQLite will follow when it writes. */
  private checkStructure(): void {
    const verdict = this.file.pragma("quick_check(1)");
    if (verdict !== "ok") throw new Damage(String(verdict).replaceAll("\n", " "));
  }

  /** What harmed the witness may have harmed the write-ahead log. A clean close leaves none. */
  private checkLock(): void {
    if (!this.lock.wasGarbled || sizeOf(`${this.path}-wal`) === undefined) return;
    throw new Damage(
      `${LOCK_FILE} is unreadable, so lost commits would go unnoticed; to go on all the same, delete ${LOCK_FILE}`,
    );
  }

  private checkWitness(commits: number): void {
    const { witnessed } = this.lock;
    if (commits >= witnessed) return;
    throw new Damage(
      `${witnessed} commits were made and ${commits} are left; to go on without the others, delete ${LOCK_FILE}`,
    );
  }

  private readJson(id: number, checksum?: number): unknown {
    return JSON.parse(Buffer.from(this.meta.get(id, checksum).body).toString());
  }
}

/**
 * What passes between the storage thread and the others.
 *
 *   control port   comlink, from the main thread: `StorageApi`
 *   parent port    to the main thread: `Notice`s
 *   journal port   one per worker: `Cut`s in; out go its stored images while the store is loading,
 *                  and later an empty message whenever its mark has news
 */
import type { MessagePort } from "node:worker_threads";
import type { Answer } from "../protocol/protocol.js";
import type { WireError } from "../protocol/wire-error.js";

export interface SeriesIdentity {
  name: string;
  kind: string;
}

export interface DeclaredSeries extends SeriesIdentity {
  /** The name by which its keys are routed. */
  root: string;
}

/** The `workerData` of storage's threads. */
export interface Guarded<Task> {
  task: Task;
  exitGuard: SharedArrayBuffer;
}

export interface StorageTask {
  dir: string;
  lockTimeoutMs: number;
  /** Whether to commit now and then just to note the time. */
  countsUptime: boolean;
  /** In the order of the runtime's series indexes. */
  declared: DeclaredSeries[];
  /** A `StoredMark` for each shard. */
  marks: SharedArrayBuffer[];
  /** For `JournalHandle.seriesIds`. */
  seriesIds: SharedArrayBuffer;
  control: MessagePort;
}

export interface BackupTask {
  dir: string;
  target: string;
}

export interface StorageApi {
  /** Takes the lock, and reads and checks the store. It writes nothing, and gives the time of the last commit. */
  open(): Promise<Answer<number | undefined>>;
  /** Sends the workers the next actors of declared series. Undefined after the last. */
  read(): Answer<KeyBatch | undefined>;
  /** Makes the store writable, and names the series that have actors but are not declared. */
  begin(): Answer<string[]>;
  /** Takes in what the shard's last worker posted, and listens to its next. */
  connect(shard: number, port: MessagePort): void;
  /** The thread ends by itself once the control port closes too. */
  close(): void;
}

export interface KeyBatch {
  series: number[];
  keys: string[];
  /** The wall time of each actor's last write, or NaN. */
  stamps: number[];
}

/** A worker gets images one after another, in doubles: these fields, and then the packed parts. */
export const ImageField = { WORDS: 0, BASE: 1, STAMP: 2, PARTS: 3 } as const;

/** A worker's changes, and where its shard stands once they are committed. */
export interface Cut {
  /** They may be views of memory that the worker uses again after the commit. */
  frames: Uint8Array[];
  position: number;
  batch: number;
  /** About what its actors would take, written whole. */
  liveBytes: number;
  /** None of its actors needs an earlier row of the log. */
  firstNeeded: number;
}

/** Any `stored` means that the disk is not full, or no longer. */
export type Notice =
  { stored: [shard: number, position: number][] } | { full: WireError } | { failed: WireError };

const Word = {
  POSITION: 0,
  BATCH: 1,
  LIVE: 2,
  FIRST_NEEDED: 3,
  NEXT_ROW: 4,
  WANTED: 5,
  HAS_FAKE_TIME: 6,
  FAKE_TIME: 7,
  COMMIT_MS: 8,
} as const;

/** A shard's last committed cut and the state of the log, for threads that cannot wait for news. */
export class StoredMark {
  private readonly words: BigInt64Array;

  constructor(
    readonly buffer: SharedArrayBuffer = new SharedArrayBuffer(8 * Object.keys(Word).length),
  ) {
    this.words = new BigInt64Array(buffer);
  }

  /** Infinity while the store is loading. The word holds one more, so fresh memory means that. */
  get position(): number {
    return (this.load(Word.POSITION) || Infinity) - 1;
  }

  set position(position: number) {
    this.store(Word.POSITION, position + 1);
  }

  /** No change of this batch or an earlier one is missing on disk. */
  get batch(): number {
    return this.load(Word.BATCH);
  }

  get liveBytes(): number {
    return this.load(Word.LIVE);
  }

  get firstNeeded(): number {
    return this.load(Word.FIRST_NEEDED);
  }

  /** No frame that is yet to be committed will get an earlier row. It is set before `wanted`. */
  get nextRow(): number {
    return this.load(Word.NEXT_ROW);
  }

  set nextRow(row: number) {
    this.store(Word.NEXT_ROW, row);
  }

  /** Storage wants to delete the rows before this. */
  get wanted(): number {
    return this.load(Word.WANTED);
  }

  set wanted(row: number) {
    this.store(Word.WANTED, row);
  }

  /** The wall time to store. Other threads see a test's fake clock only through this. */
  get now(): number {
    return this.load(Word.HAS_FAKE_TIME) ? this.load(Word.FAKE_TIME) : Date.now();
  }

  /** Undefined while the main thread's clock is real. */
  set fakeTime(time: number | undefined) {
    if (time !== undefined) this.store(Word.FAKE_TIME, Math.floor(time));
    this.store(Word.HAS_FAKE_TIME, Number(time !== undefined));
  }

  /** How long the slower of the recent commits took. */
  get commitMs(): number {
    return this.load(Word.COMMIT_MS);
  }

  set commitMs(ms: number) {
    this.store(Word.COMMIT_MS, Math.ceil(ms));
  }

  note({ position, batch, liveBytes, firstNeeded }: Cut): void {
    this.store(Word.LIVE, liveBytes);
    this.store(Word.FIRST_NEEDED, firstNeeded);
    this.store(Word.BATCH, batch);
    this.position = position;
  }

  private load(word: number): number {
    return Number(Atomics.load(this.words, word));
  }

  private store(word: number, value: number): void {
    Atomics.store(this.words, word, BigInt(value));
  }
}

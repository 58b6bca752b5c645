/**
 * What passes between the storage thread and the others.
 *
 *   control port   comlink, from the main thread: `StorageApi`
 *   parent port    to the main thread: `Notice`s
 *   journal port   one per worker: `Frame`s in, and an empty message out after each commit
 */
import type { MessagePort } from "node:worker_threads";
import type { Answer } from "../protocol/protocol.js";
import type { WireError } from "../protocol/wire-error.js";

export interface SeriesIdentity {
  name: string;
  kind: string;
}

/** The `workerData` of storage's threads. */
export interface Guarded<Task> {
  task: Task;
  exitGuard: SharedArrayBuffer;
}

export interface StorageTask {
  dir: string;
  /** In the order of the runtime's series indexes. */
  declared: SeriesIdentity[];
  /** A `StoredMark` for each shard. */
  marks: SharedArrayBuffer[];
  control: MessagePort;
}

export interface BackupTask {
  dir: string;
  target: string;
}

export interface StorageApi {
  /** The next stored actors of declared series, or undefined after the last. It writes nothing. */
  read(): Answer<ActorBatch | undefined>;
  /** Makes the store writable, and names the series that have actors but are not declared. */
  begin(): Answer<string[]>;
  /** Takes in what the shard's last worker posted, and listens to its next. */
  connect(shard: number, port: MessagePort): void;
  /** The thread ends by itself once the control port closes too. */
  close(): void;
}

export interface ActorBatch {
  series: number[];
  keys: string[];
  /** Packed parts, each a packed image. */
  images: Uint8Array;
}

/** A worker's changes. Each frame may be committed without those after it. */
export interface Frame {
  entries: Uint8Array;
  /** Set on the last frame of a cut: how far the shard is stored once this frame is. */
  reached?: { position: number; batch: number };
}

export type Notice = { stored: [shard: number, position: number][] } | { failed: WireError };

/** The mailbox position up to which a shard is on disk, for threads that cannot wait for news. */
export class StoredMark {
  /** The position plus one, so that fresh memory means "loading"; then the batch. */
  private readonly word: BigInt64Array;

  constructor(readonly buffer: SharedArrayBuffer = new SharedArrayBuffer(16)) {
    this.word = new BigInt64Array(buffer);
  }

  /** Infinity while the store is loading. */
  get position(): number {
    return (Number(Atomics.load(this.word, 0)) || Infinity) - 1;
  }

  set position(position: number) {
    Atomics.store(this.word, 0, BigInt(position + 1));
  }

  /** No change of this batch or an earlier one is missing on disk. */
  get batch(): number {
    return Number(Atomics.load(this.word, 1));
  }

  set batch(batch: number) {
    Atomics.store(this.word, 1, BigInt(batch));
  }
}

/**
 * The storage thread: it loads the store, then commits the workers' frames. All that arrives during
 * one commit shares the next. Nothing terminates it, since it may be inside SQLite; it ends when
 * its ports have closed.
 */
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { expose, transfer } from "comlink";
import type { Answer } from "../../src/protocol/protocol.js";
import { toWire } from "../../src/protocol/wire-error.js";
import { DataFile } from "../../src/storage/data-file.js";
import { storageError } from "../../src/storage/faults.js";
import { batchesOf, enlist } from "../../src/storage/loading.js";
import {
  type ActorBatch,
  type Frame,
  type Guarded,
  type Notice,
  type StorageApi,
  type StorageTask,
  StoredMark,
} from "../../src/storage/protocol.js";
import { useExitGuard } from "../../src/storage/sqlite.js";
import { Store } from "../../src/storage/store.js";
import { drainPort } from "../../src/protocol/drain-port.js";

interface Opened {
  file: DataFile;
  store: Store;
  seriesIds: number[];
  batches: Generator<ActorBatch, undefined>;
}

class StorageThread implements StorageApi {
  private phase: "loading" | "running" | "failed" | "closed" = "loading";
  private opened: Opened | undefined;
  private readonly undeclared = new Set<string>();
  private readonly marks: StoredMark[];
  private readonly ports = new Map<number, MessagePort>();
  /** What waits for the next commit. */
  private frames: Uint8Array[] = [];
  private positions = new Map<number, { position: number; batch: number }>();
  private scheduled = false;

  constructor(private readonly task: StorageTask) {
    this.marks = task.marks.map((buffer) => new StoredMark(buffer));
  }

  read(): Answer<ActorBatch | undefined> {
    const answer = this.attempt(() => (this.opened ??= this.open()).batches.next().value);
    const batch = "value" in answer ? answer.value : undefined;
    return batch ? transfer(answer, [batch.images.buffer as ArrayBuffer]) : answer;
  }

  begin(): Answer<string[]> {
    return this.attempt(() => {
      (this.opened as Opened).file.makeWritable();
      this.phase = "running";
      for (const mark of this.marks) mark.position = 0;
      return [...this.undeclared].sort();
    });
  }

  connect(shard: number, port: MessagePort): void {
    this.pull(shard);
    this.ports.get(shard)?.close();
    this.ports.set(shard, port);
    port.on("message", (frame: Frame) => this.receive(shard, frame));
  }

  close(): void {
    this.commit();
    // Everything is on disk by now, so it is no loss if there is no room to tidy up.
    if (this.phase === "running") this.attempt(() => this.opened?.store.close());
    this.phase = "closed";
    this.opened?.file.abandon();
    for (const port of this.ports.values()) port.close();
  }

  private open(): Opened {
    const { dir, declared } = this.task;
    const file = new DataFile(dir);
    const store = new Store(file);
    const seriesIds = enlist(file.catalog, declared);
    const batches = batchesOf(store.load(), file.catalog, declared, this.undeclared);
    return { file, store, seriesIds, batches };
  }

  private pull(shard: number): void {
    const port = this.ports.get(shard);
    if (!port) return;
    for (const message of drainPort(port)) {
      this.receive(shard, message as Frame);
    }
  }

  private receive(shard: number, { entries, reached }: Frame): void {
    if (this.phase !== "running") return;
    if (entries.length > 0) this.frames.push(entries);
    if (reached) this.positions.set(shard, reached);
    this.schedule();
  }

  private schedule(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    setImmediate(() => this.commit());
  }

  private commit(): void {
    if (this.phase !== "running") return;
    for (const shard of this.ports.keys()) this.pull(shard);
    const { frames, positions } = this;
    const { store, seriesIds } = this.opened as Opened;
    this.frames = [];
    this.positions = new Map();
    this.scheduled = false;
    if (frames.length > 0 || store.untidy) {
      const outcome = this.attempt(() => store.commit(frames, seriesIds));
      if ("error" in outcome) {
        this.phase = "failed";
        notify({ failed: outcome.error });
        return;
      }
    }
    for (const [shard, { position, batch }] of positions) {
      this.marks[shard].batch = batch;
      this.marks[shard].position = position;
      this.ports.get(shard)?.postMessage(undefined);
    }
    if (positions.size > 0)
      notify({ stored: [...positions].map(([shard, { position }]) => [shard, position]) });
    if (store.untidy) this.schedule();
  }

  private attempt<T>(work: () => T): Answer<T> {
    try {
      return { value: work() };
    } catch (error) {
      return { error: toWire(storageError(this.task.dir, error)) };
    }
  }
}

function notify(notice: Notice): void {
  parentPort?.postMessage(notice);
}

const { task, exitGuard } = workerData as Guarded<StorageTask>;
useExitGuard(exitGuard);
expose(new StorageThread(task), task.control);

/**
 * The storage thread: it loads the store, then commits the workers' cuts. All that arrives during
 * one commit shares the next. Nothing terminates it, since it may be inside SQLite; it ends when
 * its ports have closed.
 */
import { setTimeout as sleep } from "node:timers/promises";
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { expose } from "comlink";
import type { Answer } from "../../src/protocol/protocol.js";
import { fromWire, toWire } from "../../src/protocol/wire-error.js";
import { Compaction, Undeclared } from "../../src/storage/compaction.js";
import { DataFile } from "../../src/storage/data-file.js";
import { codeOf, storageError } from "../../src/storage/faults.js";
import { batchesOf, enlist } from "../../src/storage/loading.js";
import {
  type Cut,
  type Guarded,
  type KeyBatch,
  type Notice,
  type StorageApi,
  type StorageTask,
  StoredMark,
} from "../../src/storage/protocol.js";
import { useExitGuard } from "../../src/storage/sqlite.js";
import { Store } from "../../src/storage/store.js";
import { closePort, drainPort, listenToPort, postToPort } from "../../src/protocol/ports.js";

const LOCK_RETRY_MS = 25;
const FULL_RETRY_MS = 200;
const HEARTBEAT_MS = 1000;
/** How much a slow commit still counts at the next one. */
const FADING = 0.9;

class StorageThread implements StorageApi {
  private phase: "loading" | "running" | "full" | "failed" | "closed" = "loading";
  private store!: Store;
  private compaction!: Compaction;
  private batches!: ReturnType<typeof batchesOf>;
  private readonly undeclared = new Undeclared();
  private readonly marks: StoredMark[];
  private readonly ports = new Map<number, MessagePort>();
  /** What waits for the next commit. */
  private cuts: [shard: number, cut: Cut][] = [];
  private scheduled = false;
  private commitMs = 0;
  /** For the next attempt on a full disk, or the next heartbeat. */
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly task: StorageTask) {
    this.marks = task.marks.map((buffer) => new StoredMark(buffer));
  }

  async open(): Promise<Answer<number | undefined>> {
    const giveUpAt = performance.now() + this.task.lockTimeoutMs;
    for (;;) {
      const answer = this.attempt(() => this.load());
      const isLocked = "error" in answer && codeOf(fromWire(answer.error)) === "STORAGE_LOCKED";
      if (!isLocked || performance.now() >= giveUpAt) return answer;
      await sleep(LOCK_RETRY_MS);
      if (this.phase === "closed") return answer;
    }
  }

  read(): Answer<KeyBatch | undefined> {
    return this.attempt(() => {
      const next = this.batches.next().value;
      if (!next) return undefined;
      const { images, ...batch } = next;
      for (const [shard, each] of images.entries()) {
        if (each.length > 0) this.post(shard, each, [each.buffer as ArrayBuffer]);
      }
      return batch;
    });
  }

  begin(): Answer<string[]> {
    return this.attempt(() => {
      this.store.begin();
      this.phase = "running";
      this.awaitHeartbeat();
      for (const mark of this.marks) {
        mark.nextRow = this.store.nextRow;
        mark.position = 0;
      }
      return [...this.undeclared.names].sort();
    });
  }

  connect(shard: number, port: MessagePort): void {
    this.pull(shard);
    const previous = this.ports.get(shard);
    if (previous) closePort(previous);
    this.ports.set(shard, port);
    listenToPort(port, (cut: Cut) => this.receive(shard, cut));
  }

  close(): void {
    this.commit();
    clearTimeout(this.timer);
    // Everything is on disk by now, so it is no loss if there is no room to tidy up.
    if (this.phase === "running") this.attempt(() => this.store.close(this.compaction.liveBytes));
    this.phase = "closed";
    (this.store as Store | undefined)?.file.abandon();
    for (const port of this.ports.values()) closePort(port);
    // Under Deno, the closing of its far end would not let this thread end.
    this.task.control.unref();
  }

  private load(): number | undefined {
    const { task, undeclared } = this;
    const { dir, declared } = task;
    const shards = this.marks.length;
    const file = new DataFile(dir, () => this.marks[0].now);
    this.store = new Store(file);
    this.compaction = new Compaction(this.store, undeclared, shards);
    new Int32Array(task.seriesIds).set(enlist(file.catalog, declared));
    const actors = this.store.load().all();
    this.batches = batchesOf(actors, file.catalog, { declared, shards }, undeclared);
    return file.head.at;
  }

  private get writing(): boolean {
    return this.phase === "running" || this.phase === "full";
  }

  private post(shard: number, message: unknown, transfer?: ArrayBuffer[]): void {
    const port = this.ports.get(shard);
    if (port) postToPort(port, message, transfer);
  }

  private pull(shard: number): void {
    const port = this.ports.get(shard);
    if (port) for (const cut of drainPort(port)) this.receive(shard, cut as Cut);
  }

  private receive(shard: number, cut: Cut): void {
    if (!this.writing) return;
    this.cuts.push([shard, cut]);
    this.schedule();
  }

  private schedule(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    setImmediate(() => this.commit());
  }

  private commitAfter(ms: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.commit(true), ms);
  }

  private awaitHeartbeat(): void {
    if (this.task.countsUptime) this.commitAfter(HEARTBEAT_MS);
  }

  private commit(always = false): void {
    if (!this.writing) return;
    for (const shard of this.ports.keys()) this.pull(shard);
    const { compaction, cuts } = this;
    const { wanted } = compaction;
    const startedAt = performance.now();
    const outcome = this.attempt(() => compaction.commit(cuts, always));
    this.commitMs = Math.max(performance.now() - startedAt, FADING * this.commitMs);
    if ("error" in outcome) {
      // The cuts stay, and their workers make no others, so nothing is lost while the disk is full.
      const isFull = codeOf(fromWire(outcome.error)) === "STORAGE_FULL";
      this.phase = isFull ? "full" : "failed";
      this.scheduled = true;
      if (isFull) this.commitAfter(FULL_RETRY_MS);
      notify(isFull ? { full: outcome.error } : { failed: outcome.error });
      return;
    }
    const wasFull = this.phase === "full";
    this.phase = "running";
    this.cuts = [];
    this.scheduled = false;
    if (always) this.awaitHeartbeat();
    for (const mark of this.marks) {
      mark.nextRow = this.store.nextRow;
      mark.wanted = compaction.wanted;
      mark.commitMs = this.commitMs;
    }
    for (const [shard, cut] of cuts) this.marks[shard].note(cut);
    const concerned = compaction.wanted > wanted ? this.ports : cuts;
    for (const [shard] of concerned) this.post(shard, undefined);
    if (cuts.length > 0 || wasFull) {
      notify({ stored: cuts.map(([shard, { position }]) => [shard, position]) });
    }
    if (compaction.untidy) this.schedule();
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

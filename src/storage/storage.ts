/** Storage as the main thread sees it. It starts threads and relays news, and touches no file. */
import { MessageChannel, type MessagePort, Worker } from "node:worker_threads";
import { type Remote, transfer, wrap } from "comlink";
import { describe, messageOf } from "../describe.js";
import { VelariumError } from "../errors.js";
import { unpackParts } from "../memory/parts.js";
import { WORD_BYTES } from "../memory/records.js";
import type { Engine } from "../runtime/engine.js";
import type { Settings } from "../runtime/options.js";
import type { Persistence, ShardStore } from "../runtime/shard/persistence.js";
import type { Answer } from "../protocol/protocol.js";
import type { Listener, StorageStatus } from "../runtime/types.js";
import { fromWire } from "../protocol/wire-error.js";
import { workerExecArgv, workerFile } from "../runtime/worker-file.js";
import { ExitGuard } from "./exit-guard.js";
import { storageError } from "./faults.js";
import type { StorageSettings } from "./options.js";
import {
  type ActorBatch,
  type BackupTask,
  type Guarded,
  type Notice,
  type StorageApi,
  type StorageTask,
  StoredMark,
} from "./protocol.js";

const LONGEST_TIMER_MS = 2 ** 31 - 1;

function valueOf<T>(answer: Answer<T>): T {
  if ("error" in answer) throw fromWire(answer.error);
  return answer.value;
}

function startThread(file: string, task: unknown, transferList: MessagePort[] = []): Worker {
  const guard = new ExitGuard();
  const workerData: Guarded<unknown> = { task, exitGuard: guard.buffer };
  const thread = new Worker(workerFile(file), {
    workerData,
    transferList,
    execArgv: workerExecArgv(),
  });
  guard.watch();
  return thread.once("exit", () => guard.unwatch());
}

export class Storage implements Persistence {
  private readonly marks: StoredMark[];
  private readonly control: MessagePort;
  private readonly api: Remote<StorageApi>;
  private readonly ended: Promise<void>;
  private readonly backups = new Set<Promise<unknown>>();
  /** Read while the workers start. */
  private firstBatch: Promise<ActorBatch | undefined> | undefined;
  private abandonQuestion: (() => void) | undefined;
  private undeclared: string[] = [];
  private failure: VelariumError | undefined;
  private loaded = false;

  constructor(
    private readonly engine: Engine,
    private readonly settings: StorageSettings,
    { workers }: Settings,
  ) {
    const { dir } = settings;
    const { port1, port2 } = new MessageChannel();
    this.marks = Array.from({ length: workers }, () => new StoredMark());
    const task: StorageTask = {
      dir,
      declared: engine.tables.map(({ name, definition }) => ({ name, kind: definition.kind })),
      marks: this.marks.map(({ buffer }) => buffer),
      control: port2,
    };
    const thread = startThread("storage/thread.js", task, [port2]);
    thread.on("message", (notice: Notice) => this.take(notice));
    thread.on("error", (cause) => this.fail(storageError(dir, cause)));
    this.ended = new Promise((resolve) => thread.once("exit", () => resolve()));
    this.control = port1;
    this.api = wrap<StorageApi>(port1);
    this.firstBatch = this.read();
  }

  shard(index: number): ShardStore {
    const mark = this.marks[index];
    return {
      position: () => mark.position,
      connect: () => {
        const { port1, port2 } = new MessageChannel();
        void this.api.connect(index, transfer(port1, [port1]));
        // The other half of the interval, and of the room in the mailbox, is for the commit.
        const cutEveryMs = Math.min(this.settings.flushIntervalMs / 2, LONGEST_TIMER_MS);
        const cutWords = this.engine.backpressure.highWater / 2 / this.marks.length / WORD_BYTES;
        return { port: port2, mark: mark.buffer, cutEveryMs, cutWords };
      },
    };
  }

  async load(): Promise<void> {
    const { engine } = this;
    let onCrash!: Listener<"crash">;
    // Supervision would try a `migrate` that hangs again for ever.
    const crashed = new Promise<never>((_resolve, reject) => {
      onCrash = ({ error: { code, message, cause } }) => {
        reject(new VelariumError(code, `${message}, while it restored stored actors`, { cause }));
      };
    });
    engine.events.listen("on", "crash", onCrash);
    await Promise.race([this.restoreAll(), crashed]);
    engine.events.listen("off", "crash", onCrash);
    this.undeclared = await this.ask(this.api.begin());
    for (const shard of engine.shards) shard.stored(0);
    // Bars that came due meanwhile close now, before the caller can have added a listener.
    const release = engine.events.hold();
    for (const shard of engine.shards) shard.rewind(0);
    await engine.flush();
    setImmediate(release);
    this.loaded = true;
    if (this.undeclared.length === 0) return;
    const names = this.undeclared.map((name) => describe(name)).join(", ");
    const message = `The storage at ${this.settings.dir} holds series that are not declared, and keeps them: ${names}`;
    engine.events.warn("UNDECLARED_SERIES", message);
  }

  status(): StorageStatus {
    const { undeclared, failure } = this;
    return { dir: this.settings.dir, undeclared: [...undeclared], error: failure ?? null };
  }

  backup(target: string): Promise<void> {
    const closed = this.engine.shards.find(({ closedBy }) => closedBy?.code === "CLOSED")?.closedBy;
    if (closed) return Promise.reject(closed);
    const backup = this.engine.flush().then(() => this.copyTo(target));
    const settled = backup.catch(() => undefined).finally(() => this.backups.delete(settled));
    this.backups.add(settled);
    return backup;
  }

  async close(): Promise<void> {
    await Promise.all(this.backups);
    await Promise.race([this.api.close(), this.ended]);
    this.control.close();
    await this.ended;
    if (this.failure && this.loaded) throw this.failure;
  }

  private read(): Promise<ActorBatch | undefined> {
    return quietly(this.ask(this.api.read()));
  }

  /** One at a time. */
  private async ask<T>(question: Promise<Answer<T>>): Promise<T> {
    // A race with `ended` would keep every answer alive for as long as the thread runs.
    const answer = await new Promise<Answer<T> | undefined>((resolve, reject) => {
      this.abandonQuestion = () => resolve(undefined);
      if (this.failure) resolve(undefined);
      question.then(resolve, reject);
    });
    this.abandonQuestion = undefined;
    if (!answer) throw this.failure as VelariumError;
    return valueOf(answer);
  }

  /** Three batches are under way at a time: one is read, one is sent, one is restored. */
  private async restoreAll(): Promise<void> {
    const { tables, backpressure } = this.engine;
    let next = this.firstBatch;
    this.firstBatch = undefined;
    let previous: Promise<void>[] = [];
    for (let batch = await next; batch; batch = await next) {
      next = this.read();
      const { series, keys, images } = batch;
      const restored: Promise<void>[] = [];
      for (const [at, image] of unpackParts(images).entries()) {
        if (backpressure.pendingBytes() > backpressure.highWater) await backpressure.drain();
        restored.push(quietly(tables[series[at]].link(keys[at]).restore(image)));
      }
      await Promise.all(previous);
      previous = restored;
    }
    await Promise.all(previous);
  }

  private copyTo(target: string): Promise<void> {
    const task: BackupTask = { dir: this.settings.dir, target };
    return new Promise<Answer<undefined>>((resolve, reject) => {
      const thread = startThread("storage/backup.js", task);
      thread.once("message", (answer: Answer<undefined>) => {
        thread.once("exit", () => resolve(answer));
      });
      thread.once("error", (cause) => {
        const message = `The backup to ${target} failed: ${messageOf(cause)}`;
        reject(new VelariumError("BACKUP_FAILED", message, { cause }));
      });
    }).then(valueOf);
  }

  private take(notice: Notice): void {
    if ("failed" in notice) this.fail(fromWire(notice.failed) as VelariumError);
    else for (const [shard, position] of notice.stored) this.engine.shards[shard].stored(position);
  }

  private fail(error: VelariumError): void {
    if (this.failure) return;
    this.failure = error;
    this.abandonQuestion?.();
    const { shards, events } = this.engine;
    for (const shard of shards) shard.refuseWrites(error);
    if (this.loaded)
      for (const { index } of shards) events.emit("failed", { worker: index, error });
  }
}

/** For a promise that is awaited later, or never if something else fails first. */
function quietly<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => undefined);
  return promise;
}

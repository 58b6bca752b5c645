/** Storage as the main thread sees it. It starts threads and relays news, and touches no file. */
import { MessageChannel, type MessagePort, Worker } from "node:worker_threads";
import { type Remote, transfer, wrap } from "comlink";
import { describe, messageOf } from "../describe.js";
import { VelariumError } from "../errors.js";
import { AWAITED, Op, WORD_BYTES } from "../memory/records.js";
import { sweep } from "../runtime/clients/idleness.js";
import type { Engine } from "../runtime/engine.js";
import type { Settings } from "../runtime/options.js";
import type { Persistence, ShardStore } from "../runtime/shard/persistence.js";
import { inSlices } from "../runtime/slices.js";
import type { Answer } from "../protocol/protocol.js";
import type { Listener, StorageStatus } from "../runtime/types.js";
import { fromWire } from "../protocol/wire-error.js";
import { workerExecArgv, workerFile } from "../runtime/worker-file.js";
import { ExitGuard } from "./exit-guard.js";
import { storageError } from "./faults.js";
import type { StorageSettings } from "./options.js";
import {
  type BackupTask,
  type Guarded,
  type KeyBatch,
  type Notice,
  type StorageApi,
  type StorageTask,
  StoredMark,
} from "./protocol.js";
import { isClockFake } from "../timers.js";

const LONGEST_TIMER_MS = 2 ** 31 - 1;
const KEYS_PER_PIECE = 128;
/** Loading may be this many batches ahead of the workers. */
const BATCHES_AHEAD = 4;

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
  private readonly seriesIds: SharedArrayBuffer;
  /** The store is read while the workers start. */
  private readonly opened: Promise<number | undefined>;
  private abandonQuestion: (() => void) | undefined;
  private undeclared: string[] = [];
  private failure: VelariumError | undefined;
  /** Set while the disk is full. */
  private shortage: VelariumError | undefined;
  private loaded = false;
  private fakeTime: number | undefined;

  constructor(
    private readonly engine: Engine,
    private readonly settings: StorageSettings,
    { workers }: Settings,
  ) {
    const { dir, lockTimeoutMs } = settings;
    const { port1, port2 } = new MessageChannel();
    this.marks = Array.from({ length: workers }, () => new StoredMark());
    this.seriesIds = new SharedArrayBuffer(4 * engine.tables.length);
    const task: StorageTask = {
      dir,
      lockTimeoutMs,
      countsUptime: engine.tables.some(({ behavior }) => behavior.countsUptime),
      seriesIds: this.seriesIds,
      declared: engine.tables.map(({ name, definition, root }) => ({
        name,
        kind: definition.kind,
        root: root.name,
      })),
      marks: this.marks.map(({ buffer }) => buffer),
      control: port2,
    };
    const thread = startThread("storage/thread.js", task, [port2]);
    thread.on("message", (notice: Notice) => this.take(notice));
    thread.on("error", (cause) => this.fail(storageError(dir, cause)));
    this.ended = new Promise((resolve) => thread.once("exit", () => resolve()));
    this.control = port1;
    this.api = wrap<StorageApi>(port1);
    this.opened = quietly(this.ask(this.api.open()));
  }

  readonly now = (): number => {
    const now = Date.now();
    const fakeTime = isClockFake() && Number.isFinite(now) ? now : undefined;
    if (fakeTime !== this.fakeTime) for (const mark of this.marks) mark.fakeTime = fakeTime;
    this.fakeTime = fakeTime;
    return now;
  };

  shard(index: number): ShardStore {
    const mark = this.marks[index];
    return {
      position: () => mark.position,
      connect: () => {
        const { port1, port2 } = new MessageChannel();
        void this.api.connect(index, transfer(port1, [port1]));

        const flushIntervalMs = Math.min(this.settings.flushIntervalMs, LONGEST_TIMER_MS);
        // The other half of the room in the mailbox is for the commit.
        const cutWords = this.engine.backpressure.highWater / 2 / this.marks.length / WORD_BYTES;
        const { seriesIds } = this;
        return {
          port: port2,
          shard: index,
          mark: mark.buffer,
          seriesIds,
          flushIntervalMs,
          cutWords,
        };
      },
    };
  }

  async load(): Promise<void> {
    const { engine } = this;
    const lastRanAt = await this.opened;
    let onCrash!: Listener<"crash">;
    // Supervision would try a `migrate` that hangs again for ever.
    const crashed = new Promise<never>((_resolve, reject) => {
      onCrash = ({ error }) => {
        const { code, message, cause } = error;
        const ofWorker = `${message}, while it restored stored actors`;
        reject(error.key === undefined ? new VelariumError(code, ofWorker, { cause }) : error);
      };
    });
    engine.events.listen("on", "crash", onCrash);
    await Promise.race([this.restoreAll(), crashed]);
    engine.events.listen("off", "crash", onCrash);
    this.undeclared = await this.ask(this.api.begin());
    for (const shard of engine.shards) shard.stored(0);
    // Bars that came due meanwhile close now, before the caller can have added a listener.
    const release = engine.events.hold();
    const downtimeMs = Math.max(0, this.now() - (lastRanAt ?? Infinity));
    for (const shard of engine.shards) {
      shard.resume(downtimeMs);
      shard.rewind(0);
    }
    for (const table of engine.tables) await inSlices(sweep(table, 0, 0));
    await engine.flush();
    release();
    this.loaded = true;
    if (this.undeclared.length === 0) return;
    const names = this.undeclared.map((name) => describe(name)).join(", ");
    const message = `The storage at ${this.settings.dir} holds series that are not declared, and keeps them: ${names}`;
    engine.events.warn("UNDECLARED_SERIES", message);
  }

  status(): StorageStatus {
    const { undeclared, failure, shortage } = this;
    return {
      dir: this.settings.dir,
      undeclared: [...undeclared],
      error: failure ?? shortage ?? null,
    };
  }

  backup(target: string): Promise<void> {
    const { closed } = this;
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

  private get closed(): VelariumError | undefined {
    return this.engine.shards.find(({ closedBy }) => closedBy?.code === "CLOSED")?.closedBy;
  }

  private read(): Promise<KeyBatch | undefined> {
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

  /** Reading, seating and restoring go on at once, each on its thread. */
  private async restoreAll(): Promise<void> {
    const restored: Promise<unknown>[] = [];
    let next = this.read();
    for (let batch = await next; batch; batch = await next) {
      next = this.read();
      await this.seat(batch);
      // A flush would let time pass, which must wait until storage hears of changes.
      const synced = this.engine.shards.map(({ calls, writer }) =>
        calls.expect(writer.signal(Op.Sync | AWAITED, 0, 0), undefined),
      );
      restored.push(quietly(Promise.all(synced)));
      if (restored.length > BATCHES_AHEAD) await restored.shift();
    }
    await Promise.all(restored);
  }

  private async seat({ series, keys, stamps }: KeyBatch): Promise<void> {
    const { tables, backpressure } = this.engine;
    const now = Date.now();
    let at = 0;
    function* whileThereIsRoom(): Generator<void> {
      for (let hasRoom = true; hasRoom && at < keys.length; at++) {
        // The clock of the sweeps starts from zero, so earlier writes have negative times.
        const writtenAt = stamps[at] < now ? stamps[at] - now : 0;
        hasRoom = tables[series[at]].link(keys[at]).restoreStored(writtenAt);
        if (at % KEYS_PER_PIECE === 0) yield;
      }
    }
    while (at < keys.length) {
      await backpressure.drain();
      await inSlices(whileThereIsRoom());
    }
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
    else if ("full" in notice) this.suspend(fromWire(notice.full) as VelariumError);
    else this.advance(notice.stored);
  }

  private advance(stored: [shard: number, position: number][]): void {
    const { shards } = this.engine;
    if (this.shortage) for (const shard of shards) shard.resumeWrites();
    this.shortage = undefined;
    for (const [shard, position] of stored) shards[shard].stored(position);
  }

  /** Comes after each attempt that fails, so that a runtime that is closing does not wait for room. */
  private suspend(error: VelariumError): void {
    const isNews = !this.shortage;
    const shortage = (this.shortage ??= error);
    for (const shard of this.engine.shards) shard.suspendWrites(shortage);
    if (isNews) this.announce(shortage);
    // Its last flush is given up, so room that comes after this is too late.
    if (this.closed) this.failure ??= shortage;
  }

  private fail(error: VelariumError): void {
    if (this.failure) return;
    this.failure = error;
    this.abandonQuestion?.();
    for (const shard of this.engine.shards) shard.refuseWrites(error);
    this.announce(error);
  }

  private announce(error: VelariumError): void {
    const { shards, events } = this.engine;
    if (!this.loaded) return;
    for (const { index } of shards) events.emit("failed", { worker: index, error });
  }
}

/** For a promise that is awaited later, or never if something else fails first. */
function quietly<T>(promise: Promise<T>): Promise<T> {
  promise.catch(() => undefined);
  return promise;
}

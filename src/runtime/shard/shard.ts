/**
 * The main thread's side of one shard: its mailbox and memory, and who waits for what. All of it
 * outlives the workers that the supervisor attaches in turn.
 */
import { type Remote, transfer } from "comlink";
import { VelariumError } from "../../errors.js";
import { Control, type Progress } from "../../memory/control.js";
import type { MailboxReader } from "../../memory/mailbox-reader.js";
import { type Caller, MailboxWriter } from "../../memory/mailbox-writer.js";
import { AWAITED, Op, WORD_BYTES } from "../../memory/records.js";
import type {
  Poisons,
  Changes,
  HostApi,
  Question,
  Report,
  ShardEvent,
  ShardHandle,
} from "../../protocol/protocol.js";
import { toWire, type WireError } from "../../protocol/wire-error.js";
import { onAbort } from "../clients/cancellation.js";
import type { Backpressure } from "./backpressure.js";
import { addressed, Calls } from "./calls.js";
import { SharedMemory } from "./memory.js";
import { HeldReplies, type ShardStore } from "./persistence.js";
import { WorkerPort } from "./port.js";
import { Queries } from "./queries.js";
import { Reports } from "./reports.js";
import { Ticker } from "./ticker.js";

/** Who hears of what happens in a shard. */
export interface ShardListener {
  announce(shard: Shard, event: ShardEvent): void;
  /** Reports the writes among a failed shard's records as dead letters, and counts them. */
  abandoned(
    shard: Shard,
    records: Iterable<MailboxReader>,
    pointsDone: number,
    failure: VelariumError,
  ): number;
  changed(series: number, key: string): void;
  wakeWatchers(): void;
}

export interface ShardContext {
  readonly listener: ShardListener;
  readonly backpressure: Backpressure;
  readonly wordsBySeries: readonly number[];
  readonly eventNames: readonly string[];
  /** Whether the shard sends its own ticks. */
  readonly ticks: boolean;
  /** Whether its mailbox holds the only copy of a write. */
  readonly ownsLog: boolean;
  readonly firstPosition: number;
  readonly rewindAfterMs: number;
  readonly now: () => number;
}

export class Shard {
  readonly control = new Control();
  readonly memory: SharedMemory;
  readonly writer: MailboxWriter;
  readonly calls = new Calls();
  actors = 0;
  /** Why the shard takes no more writes or queries. */
  closedBy: VelariumError | undefined;
  /** Why it takes no more writes. After a failure of storage, it still answers queries. */
  writeError: VelariumError | undefined;

  private readonly queries = new Queries();
  private readonly poisoned: Poisons = new Map();
  private readonly replies = new HeldReplies(this.calls);
  private readonly ticker = new Ticker(
    () => this.progress().deadline,
    () => {
      // Time stands still while storage is loading.
      if (!this.store || this.replies.storedAt !== Infinity) this.tick(0);
    },
  );
  private readonly reports = new Reports(this.control, {
    event: (event) => this.context.listener.announce(this, event),
    done: (report) => this.replies.add(report),
  });
  /** What is applied and, with storage, on disk, as of the last call of `progress`. */
  private settled: number;
  private port: WorkerPort<Report | Changes> | undefined;
  private failed = false;
  /** Storage has no room, and keeps trying. */
  private suspended = false;
  /** Writes were lost to a failure, and no flush has said so yet. */
  private lossUntold = false;

  constructor(
    readonly index: number,
    private readonly context: ShardContext,
    private store?: ShardStore,
  ) {
    const { control } = this;
    const { firstPosition: applied, backpressure, now, rewindAfterMs } = context;
    control.prepare({
      batch: 0,
      applied,
      pointsDone: 0,
      now: NaN,
      accepted: 0,
      rejected: 0,
      deadline: Infinity,
    });
    control.resetWorker();
    this.settled = applied;
    this.memory = new SharedMemory(control, context.wordsBySeries);
    const admit = (bytes: number, caller: Caller): "plenty" | "tight" => {
      this.checkWritable(caller);
      return backpressure.admit(this, bytes, caller);
    };
    const policy = { now, admit, rewindAfterMs, applied: () => this.progress().applied };
    this.writer = new MailboxWriter(control, this.memory.chain, policy, applied);
  }

  progress(): Progress {
    const progress = this.control.progress();
    this.settled = Math.min(progress.applied, this.store?.position() ?? Infinity);
    return progress;
  }

  /** Whether the record at `position` is applied and, with storage, on disk. */
  hasSettled(position: number): boolean {
    if (position >= this.settled) this.progress();
    return position < this.settled;
  }

  /** As of the last call of `progress`. */
  get pendingBytesAtMost(): number {
    return this.failed || this.suspended ? 0 : (this.writer.position - this.settled) * WORD_BYTES;
  }

  get hasWork(): boolean {
    return this.progress().applied < this.writer.position || this.queries.size > 0;
  }

  checkOpen(caller?: Caller): void {
    if (this.closedBy) throw addressed(this.closedBy, caller);
  }

  checkWritable(caller?: Caller): void {
    if (this.writeError) throw addressed(this.writeError, caller);
  }

  /** Throws unless writes of `bytes` in all will be taken. */
  reserve(bytes: number, caller: Caller): void {
    this.checkWritable(caller);
    this.context.backpressure.admit(this, bytes, caller);
  }

  tick(group: number): void {
    if (!this.failed) this.writer.signal(Op.Tick, 0, group);
  }

  /** Brings the group's actors that are far ahead of the wall clock back to it. */
  rewind(group: number, from = NaN, now?: number): void {
    if (!this.failed) this.writer.signal(Op.Rewind, group, from, now);
  }

  /** Tells the group's actors for how long, until now, nothing was running. */
  resume(downtimeMs: number, group = 0): void {
    if (!this.failed) this.writer.signal(Op.Resume, group, downtimeMs);
  }

  /** Resolves when all that was written is applied. A failed shard rejects once, for what it lost. */
  async flush(evenIfSuspended = false): Promise<void> {
    try {
      if (this.lossUntold) this.checkOpen();
      if (this.failed) return;
      if (!evenIfSuspended || !this.suspended) this.checkWritable();
      if (this.context.ticks) this.tick(0);
      await this.calls.expect(this.writer.signal(Op.Sync | AWAITED, 0, 0), undefined);
    } catch (error) {
      this.lossUntold = false;
      throw error;
    }
  }

  ask(question: Question, caller?: Caller): Promise<unknown> {
    this.checkOpen(caller);
    if (this.context.ticks) this.tick(0);
    const position = this.writer.signal(Op.Query, 0, 0);
    this.control.hurry();
    return this.queries.ask({ ...question, position }, caller);
  }

  /** Once the signal aborts, the worker drops the question, and its answer means nothing. */
  askUntil(signal: AbortSignal | undefined, question: Question, caller: Caller): Promise<unknown> {
    const answer = this.ask(question, caller);
    const position = this.writer.lastPosition;
    return signal ? answer.finally(onAbort(signal, () => this.queries.cancel(position))) : answer;
  }

  reportEveryBatch(wanted: boolean): void {
    this.control.draining = wanted;
    // The worker may have looked at the flag just before, in its last batch.
    if (wanted && !this.failed) this.writer.signal(Op.Sync | AWAITED, 0, 0);
  }

  /** Gives back the mailbox memory that is no longer needed. */
  tidy(): void {
    this.memory.chain.release(this.progress().applied);
    this.memory.chain.shrink();
  }

  /** Hands the shard to a worker, and resolves when that has taken it over. */
  attach(host: Remote<HostApi>): Promise<void> {
    const { applied } = this.progress();
    this.port = new WorkerPort((message: Report | Changes) => this.take(message));
    const handle: ShardHandle = {
      ...this.memory.attach(applied),
      control: this.control.buffer,
      poisoned: this.poisoned,
      passedQueries: this.queries.positions().filter((position) => position < applied),
      eventNames: this.context.eventNames,
      eventsPosted: this.reports.eventsPosted,
      reports: this.port.farEnd,
      journal: this.store?.connect(),
    };
    const ports = [handle.reports, handle.memory, ...(handle.journal ? [handle.journal.port] : [])];
    const adopted = host.adopt(transfer(handle, ports));
    this.queries.redirect(host);
    return adopted;
  }

  /** Takes in the last words of a worker that has exited. */
  detach(): void {
    this.queries.redirect(undefined);
    this.memory.detach();
    this.port?.close();
    this.port = undefined;
    this.ticker.stop();
    this.control.resetWorker();
    // That worker may have died between a commit and telling the watchers.
    this.context.listener.wakeWatchers();
  }

  /** The effects of the records before `position` are on disk. */
  stored(position: number): void {
    // Saving an actor may have retracted one of those records, and that news must come first.
    this.port?.pull();
    this.replies.release(position);
    this.context.backpressure.check();
  }

  /** Storage has no room: nothing can be acknowledged for now. What is applied will still be stored. */
  suspendWrites(error: VelariumError): void {
    this.writeError = this.closedBy ?? error;
    this.suspended = true;
    this.writer.endRun();
    this.reports.finish();
    this.calls.rejectAll((caller) => addressed(error, caller));
    this.context.backpressure.check();
  }

  resumeWrites(): void {
    this.writeError = this.closedBy;
    this.suspended = false;
  }

  /** Storage has failed: nothing more can be acknowledged. */
  refuseWrites(error: VelariumError): void {
    this.suspendWrites(error);
    this.suspended = false;
    this.store = undefined;
    this.stored(Infinity);
  }

  /** Gives up on the query at `position`, or on what the record there asks of one seat. */
  poison(position: number, seat: number, death: VelariumError): void {
    const errorFor = (what: string, caller: Caller | undefined): VelariumError =>
      new VelariumError(death.code, `${what} ended its worker twice. ${death.message}`, {
        series: caller?.series,
        key: caller?.key,
        cause: death.cause ?? death,
      });
    if (this.queries.reject(position, (caller) => errorFor("A query", caller))) return;
    const seats = this.poisoned.get(position) ?? new Map<number, WireError>();
    this.poisoned.set(position, seats.set(seat, toWire(errorFor("A message", undefined))));
  }

  /** The poisoned message at `position` has been reported, and no worker will meet it again. */
  forgetPoison(position: number): void {
    this.poisoned.delete(position);
  }

  /** Refuses all further work, and reports all that was unapplied. */
  fail(error: VelariumError): void {
    const { listener, backpressure, ownsLog } = this.context;
    this.reports.finish();
    this.close(error);
    this.failed = true;
    this.calls.rejectAll((caller) => addressed(error, caller));
    this.queries.rejectAll((caller) => addressed(error, caller));
    const { applied, pointsDone } = this.progress();
    const unapplied = this.memory.records(applied, this.writer.position);
    this.lossUntold = ownsLog && listener.abandoned(this, unapplied, pointsDone, error) > 0;
    this.lossUntold ||= this.settled < applied;
    listener.wakeWatchers();
    backpressure.check();
  }

  /** Refuses further work, and resolves when the rest is done or has failed. */
  async finish(closed: VelariumError): Promise<void> {
    const flushed = this.flush(true).catch(() => undefined);
    this.close(closed);
    await flushed;
    await this.queries.answered();
  }

  private close(error: VelariumError): void {
    this.closedBy = this.writeError = error;
    this.writer.endRun();
  }

  private take(message: Report | Changes): void {
    const { listener, backpressure, ticks } = this.context;
    if ("changed" in message) {
      for (const seat of message.changed) {
        const { series, key } = this.memory.tenantOf(seat);
        listener.changed(series, key);
      }
      return;
    }
    this.reports.add(message);
    if (ticks) this.ticker.look();
    backpressure.check();
  }
}

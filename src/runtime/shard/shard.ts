/**
 * The main thread's side of one shard: its mailbox, rings and checkpoints, and who waits for what.
 * All of it outlives the workers that the supervisor attaches in turn.
 */
import { type Remote, transfer } from "comlink";
import { VelariumError } from "../../errors.js";
import { Control } from "../../memory/control.js";
import { type HeapPageHandle, HeapPages } from "../../memory/heap-pages.js";
import { MailboxReader } from "../../memory/mailbox-reader.js";
import { MailboxWriter } from "../../memory/mailbox-writer.js";
import { type Progress, ProgressRing } from "../../memory/progress.js";
import { AWAITED, Op, type Segment, WORD_BYTES } from "../../memory/records.js";
import { SegmentChain } from "../../memory/segment-chain.js";
import type { Announcer } from "../events/announcer.js";
import type { Backpressure } from "./backpressure.js";
import { type Caller, Calls } from "./calls.js";
import { WorkerPort } from "./port.js";
import { HeldReplies, type ShardStore } from "./persistence.js";
import type {
  HostApi,
  MemoryNotice,
  Note,
  Question,
  Report,
  ShardHandle,
} from "../../protocol/protocol.js";
import { Queries } from "./queries.js";
import { Seats } from "./seats.js";
import { Ticker } from "./ticker.js";
import { fromWire, toWire } from "../../protocol/wire-error.js";

export interface ShardContext {
  readonly announcer: Announcer;
  readonly backpressure: Backpressure;
  /** Whether the shard sends its own ticks. */
  readonly ticks: boolean;
  /** Whether its mailbox holds the only copy of a write. */
  readonly ownsLog: boolean;
  readonly firstPosition: number;
  readonly now: () => number;
}

/** The same error, said of one caller's actor. */
export function addressed(error: VelariumError, caller: Caller | undefined): VelariumError {
  const details = { series: caller?.series, key: caller?.key };
  const cause = "cause" in error ? { cause: error.cause } : {};
  return new VelariumError(error.code, error.message, { ...details, ...cause });
}

export class Shard {
  readonly control = new Control();
  readonly writer: MailboxWriter;
  readonly calls = new Calls();
  readonly seats: Seats;
  /** Why the shard takes no more writes or queries. */
  refusal: VelariumError | undefined;
  /** Why it takes no more writes. After a failure of storage, it still answers queries. */
  writeRefusal: VelariumError | undefined;

  private readonly progressRing = new ProgressRing();
  private readonly pages = new HeapPages(() => this.memory?.pull());
  private readonly chain: SegmentChain;
  private readonly queries = new Queries();
  private readonly notes = new Map<number, Note>();
  private readonly ticker = new Ticker(() => {
    // Time stands still while storage is loading.
    if (!this.store || this.replies.storedAt !== Infinity) this.tick(0);
  });
  private readonly replies = new HeldReplies(this.calls);
  /** `store.position()`, as of the last call of `progress`. */
  private storedAt = Infinity;
  private known: Progress;
  private reports: WorkerPort<Report | Note> | undefined;
  private memory: WorkerPort<HeapPageHandle, MemoryNotice> | undefined;
  private failed = false;
  /** Writes were lost to a failure, and no flush has said so yet. */
  private lossUntold = false;

  constructor(
    readonly index: number,
    private readonly context: ShardContext,
    private store?: ShardStore,
  ) {
    const { firstPosition, backpressure, now } = context;
    this.known = { applied: firstPosition, tail: firstPosition, accepted: 0, rejected: 0 };
    this.control.resetWorker();
    this.chain = new SegmentChain({
      added: ({ id, buffer }) => this.memory?.send({ segment: { id, buffer } }),
      dropped: ({ id }) => this.memory?.send({ dropped: id }),
    });
    this.seats = new Seats(
      this.pages,
      () => this.progress().applied,
      (slab) => this.memory?.send({ slab }),
    );
    const admit = (bytes: number, caller: Caller): "plenty" | "tight" => {
      this.checkWritable(caller);
      return backpressure.admit(this, bytes, caller);
    };
    const policy = { now, admit, tail: () => this.tail() };
    this.writer = new MailboxWriter(this.control, this.chain, policy, firstPosition);
  }

  progress(): Progress {
    const shared = this.progressRing.read();
    if (this.store) this.storedAt = this.store.position();
    if (shared && shared.applied >= this.known.applied) this.known = shared;
    return this.known;
  }

  /** As of the last call of `progress`. */
  get pendingBytesAtMost(): number {
    const done = Math.min(this.known.applied, this.storedAt);
    return this.failed ? 0 : (this.writer.position - done) * WORD_BYTES;
  }

  get hasWork(): boolean {
    return this.progress().applied < this.writer.position || this.queries.size > 0;
  }

  checkOpen(caller?: Caller): void {
    if (this.refusal) throw addressed(this.refusal, caller);
  }

  checkWritable(caller?: Caller): void {
    if (this.writeRefusal) throw addressed(this.writeRefusal, caller);
  }

  /** Throws unless writes of `bytes` in all will be taken. */
  reserve(bytes: number, caller: Caller): void {
    this.checkWritable(caller);
    this.context.backpressure.admit(this, bytes, caller);
  }

  tick(group: number): void {
    if (!this.failed) this.writer.signal(Op.Tick, 0, group);
  }

  /** Resolves when all that was written is applied. A failed shard rejects once, for what it lost. */
  async flush(): Promise<void> {
    try {
      if (this.lossUntold) this.checkOpen();
      if (this.failed) return;
      this.checkWritable();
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
    return this.queries.ask({ ...question, position: this.writer.signal(Op.Query, 0, 0) }, caller);
  }

  reportEveryBatch(wanted: boolean): void {
    this.control.draining = wanted;
    // The worker may have looked at the flag just before, in its last batch.
    if (wanted && !this.failed) this.writer.signal(Op.Sync | AWAITED, 0, 0);
  }

  /** Frees what recovery no longer needs. */
  tidy(): void {
    this.chain.release(this.tail());
    this.chain.shrink();
    this.forgetOldNotes();
  }

  /** Hands the shard to a worker, and resolves when that has recovered it. */
  attach(host: Remote<HostApi>): Promise<void> {
    const progress = this.progress();
    this.chain.release(Math.min(progress.tail, this.storedAt));
    this.forgetOldNotes();
    this.reports = new WorkerPort((message: Report | Note) => {
      if ("note" in message) this.takeNote(message);
      else this.takeReport(message);
    });
    this.memory = new WorkerPort((page: HeapPageHandle) => this.pages.attach(page));
    const handle: ShardHandle = {
      control: this.control.buffer,
      progressRing: this.progressRing.buffer,
      progress,
      segments: this.chain.all().map(({ id, buffer }) => ({ id, buffer })),
      replayFrom: { segment: this.chain.oldest.segment.id, start: this.chain.oldest.start },
      slabs: this.seats.slabs,
      heapPages: this.pages.handles,
      notes: [...this.notes.values()],
      passedQueries: this.queries.positions().filter((position) => position < this.control.reached),
      reports: this.reports.farEnd,
      memory: this.memory.farEnd,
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
    this.memory?.close();
    this.memory = undefined;
    this.reports?.close();
    this.reports = undefined;
    this.ticker.aimAt(Infinity);
    this.control.resetWorker();
    // That worker alone knew which seats were watched.
    this.context.announcer.wakeWatchers();
  }

  /** The effects of the records before `position` are on disk. */
  stored(position: number): void {
    // Saving an actor may have retracted one of those records, and the note must come first.
    this.reports?.pull();
    this.replies.release(position);
    this.context.backpressure.check();
  }

  /** Storage has failed: nothing more can be acknowledged. */
  refuseWrites(error: VelariumError): void {
    this.writeRefusal ??= error;
    this.writer.endRun();
    this.calls.rejectAll((caller) => addressed(error, caller));
    this.store = undefined;
    this.storedAt = Infinity;
    this.stored(Infinity);
  }

  /** Whether a later worker could meet the message or query at `position` again. */
  mayRunAgain(position: number): boolean {
    return position >= this.progress().tail || this.queries.positions().includes(position);
  }

  /** Gives up on the message or query at `position`, which has ended two threads. */
  poison(position: number, death: VelariumError): void {
    const errorFor = (what: string, caller: Caller | undefined): VelariumError =>
      new VelariumError(death.code, `${what} ended its worker twice. ${death.message}`, {
        series: caller?.series,
        key: caller?.key,
        cause: death.cause ?? death,
      });
    if (this.queries.reject(position, (caller) => errorFor("A query", caller))) return;
    const poisoned = toWire(errorFor("A message", undefined));
    const reported = position < this.progress().applied;
    this.notes.set(position, { note: position, poisoned, reported });
  }

  /** Refuses all further work, and reports all that was unapplied. */
  fail(error: VelariumError): void {
    const { announcer, backpressure } = this.context;
    this.refuse(error);
    this.failed = true;
    this.calls.rejectAll((caller) => addressed(error, caller));
    this.queries.rejectAll((caller) => addressed(error, caller));
    this.lossUntold =
      this.context.ownsLog && announcer.abandoned(this, this.unappliedRecords(), error) > 0;
    this.lossUntold ||= this.storedAt < this.known.applied;
    announcer.wakeWatchers();
    backpressure.check();
  }

  /** Refuses further work, and resolves when the rest is done or has failed. */
  async finish(closed: VelariumError): Promise<void> {
    const flushed = this.flush().catch(() => undefined);
    this.refuse(closed);
    await flushed;
    await this.queries.answered();
  }

  private refuse(error: VelariumError): void {
    this.refusal = this.writeRefusal = error;
    this.writer.endRun();
  }

  /** No record before this is read again: checkpoints have it, and so does storage. */
  private tail(): number {
    const { tail } = this.progress();
    return Math.min(tail, this.storedAt);
  }

  private *unappliedRecords(): Generator<MailboxReader> {
    const segments = new Map(this.chain.all().map((segment) => [segment.id, segment]));
    const { segment, start } = this.chain.oldest;
    const reader = new MailboxReader(segment, start, (id) => segments.get(id) as Segment);
    const { applied } = this.progress();
    while (reader.position < this.writer.position) {
      if (reader.position >= applied) yield reader;
      reader.advance();
    }
  }

  private takeReport(report: Report): void {
    const { announcer, backpressure, ticks } = this.context;
    if (report.progress.applied > this.known.applied) this.known = report.progress;
    if (ticks) this.ticker.aimAt(report.deadline);
    this.replies.add(report);
    if (report.events) {
      for (const event of report.events) announcer.announce(this.index, event);
      this.control.takeEvents(report.events.length);
    }
    for (const { series, key } of report.changed ?? []) announcer.changed(series, key);
    backpressure.check();
  }

  private takeNote(note: Note): void {
    this.notes.set(note.note, note);
    if (this.notes.size % 1024 === 0) this.forgetOldNotes();
    if (!("retracted" in note)) return;
    const { series, key, letter, error } = note.retracted;
    const { announcer } = this.context;
    announcer.announce(this.index, { series, key, type: "crash", error });
    if (!this.calls.reject(note.note, fromWire(error))) {
      announcer.announce(this.index, { series, key, type: "deadLetter", letter, error });
    }
    announcer.announce(this.index, { series, key, type: "restart" });
  }

  private forgetOldNotes(): void {
    const { tail } = this.progress();
    for (const position of this.notes.keys()) {
      if (position >= tail) break;
      this.notes.delete(position);
    }
  }
}

/**
 * A handle's way into one partition. Records gather in a batch, which goes out when the caller's
 * turn ends, or after `linger`. One command is under way at a time, so batches are stored in order
 * and grow by themselves under load. A batch is kept, and sent again, until Redis confirms it.
 */
import Denque from "denque";
import { VelariumError } from "../../errors.js";
import type { Caller } from "../../memory/mailbox-writer.js";
import { encodeTransient } from "../../values/codec.js";
import type { HandleSettings } from "../options.js";
import { Appender, type Batch } from "../redis/appender.js";
import { type Bell, DEAF_POLL_MS } from "../redis/bell.js";
import { dataLost } from "../redis/lease.js";
import type { Namespace } from "../redis/namespace.js";
import { Alarm } from "../waiting.js";
import { AWAITED, type Request, type WireSeries } from "../wire/batch.js";
import { BatchWriter, RECORD_OVERHEAD_BYTES } from "../wire/batch-writer.js";
import { ANSWER, type Reply, unpackReply } from "../wire/reply.js";
import type { Budget } from "./budget.js";
import { PendingCalls } from "./pending-calls.js";
import type { Relief } from "./relief.js";
import type { Watermark } from "./watermark.js";
import { clearTimeout, nextTurn, pause, performance, setTimeout } from "../../timers.js";

const BATCH_BYTES = 128 * 1024;
const COMMAND_BYTES = 1024 * 1024;
const BACKLOG_RETRY_MS = [5, 250] as const;
/** A reply whose bell was missed is found within this time. */
const POLL_MS = 250;
/** Writes that a full Redis has refused for this long stop holding time back, so that it can empty. */
const FULL_PATIENCE_MS = 10_000;

/** What the outlets of a handle share. */
export interface OutletContext {
  readonly namespace: Namespace;
  readonly settings: HandleSettings;
  readonly budget: Budget;
  readonly relief: Relief;
  readonly bell: Bell;
  /** Aborts when the handle has ended. */
  readonly signal: AbortSignal;
  /** For the ticks before reads. Undefined if no series of the handle has deadlines. */
  readonly watermark: Watermark | undefined;
  warn(error: VelariumError): void;
  fail(error: VelariumError): void;
}

/** An actor as batches name it. `batch` and `bits` remember its place in the open batch. */
export interface Addressee extends Caller {
  readonly wireSeries: WireSeries;
  batch: number;
  bits: number;
}

export class Outlet {
  readonly writer = new BatchWriter();
  readonly calls = new PendingCalls();
  /** The number of the last batch that Redis has confirmed. */
  stored = 0;
  /** Whether the stream is at `maxBacklogBytes`. */
  backlogged = false;

  private readonly appender: Appender;
  private readonly budget: Budget;
  private readonly unstored = new Denque<Batch & { startedAt: number; nextCall: number }>();
  private readonly sendAlarm = new Alarm();
  private readonly fetchAlarm = new Alarm();
  private openBatch = 1;
  private firstOpenCall = 1;
  private firstUnstoredCall = 1;
  private tickedTo = -Infinity;
  /** A tick whose batch is held back until a newer time is known. */
  private earlyTick: { batch: number; end: number; time: Promise<number> } | undefined;
  /** Since when a full Redis has refused the oldest batch. */
  private refusedSince = Infinity;
  private countedBytes = 0;
  private sending = false;
  private fetching = false;
  private replyWaits = false;
  private expiry: NodeJS.Timeout | undefined;

  constructor(
    readonly partition: number,
    private readonly context: OutletContext,
  ) {
    const { namespace, settings, signal } = context;
    const onLoss = (kept: number, stored: number): void => {
      this.calls.lose(kept, stored, dataLost(partition, "this call, with the newest writes"));
      context.warn(dataLost(partition, "flushed writes"));
    };
    this.appender = new Appender(namespace, partition, settings.maxBacklogBytes, signal, onLoss);
    this.budget = context.budget;
  }

  /** The number of the last batch that has a record. */
  get written(): number {
    return this.writer.length > 0 ? this.openBatch : this.openBatch - 1;
  }

  /** The clock of the oldest record that time must wait for. */
  get oldestUnstoredAt(): number {
    if (performance.now() - this.refusedSince > FULL_PATIENCE_MS) return Infinity;
    const open = this.writer.length > 0 ? this.writer.startedAt : Infinity;
    return this.unstored.peekFront()?.startedAt ?? open;
  }

  /** Makes way for one record with `bytes` of payload, or throws. Gives the bits of its actor. */
  begin(to: Addressee, bytes: number): number {
    const { writer } = this;
    this.makeRoom(to, 2 * to.key.length + bytes);
    if (to.batch !== this.openBatch) {
      to.batch = this.openBatch;
      to.bits = writer.actor(to.wireSeries, to.key);
    }
    return to.bits;
  }

  /** Comes before a read, so that it finds deadlines passed even if it waits for a take-over. */
  tick(caller: Caller): void {
    const { watermark } = this.context;
    if (!watermark || this.earlyTick) return;
    const caughtUp = watermark.catchUp();
    const least = (): number => watermark.leastIn(this.partition);
    if (!caughtUp && least() <= this.tickedTo) return;
    this.makeRoom(caller, 0);
    this.writer.tick((this.tickedTo = least()));
    const time = caughtUp?.then(least);
    this.earlyTick = time && { batch: this.openBatch, end: this.writer.length, time };
    this.end();
  }

  /** Asks something of the partition as a whole. */
  async ask(caller: Caller, request: Request): Promise<unknown> {
    const bytes = encodeTransient(request, ANSWER);
    this.makeRoom(caller, bytes.length);
    this.writer.request(AWAITED, bytes);
    return this.endCall(caller, undefined);
  }

  /** Follows each record. `false` asks the caller to wait for a drain. */
  end(): boolean {
    const { budget, writer } = this;
    budget.pendingBytes += writer.length - this.countedBytes;
    this.countedBytes = writer.length;
    if (!this.sending) this.background(this.send());
    return budget.hasRoom;
  }

  /** Follows each awaited record. */
  endCall(caller: Caller, usual: unknown): Promise<unknown> {
    const outcome = this.calls.expect(caller, this.openBatch, usual);
    this.end();
    this.hurry();
    if (!this.fetching) this.background(this.fetchReplies());
    this.expiry ??= setTimeout(this.expireCalls, this.context.settings.timeoutMs);
    return outcome;
  }

  /** Sends what has been written without lingering. */
  hurry(): void {
    if (this.writer.length > 0) this.sendAlarm.ring();
  }

  hear(reply: Reply): void {
    this.calls.settle(reply);
    if (reply.outcomes.length > 0) return;
    this.replyWaits = true;
    this.fetchAlarm.ring();
  }

  /** Why what waits here has not been stored within the timeout. */
  explain(): VelariumError {
    const { namespace, settings } = this.context;
    const { connection } = namespace;
    if (connection.trouble || !this.backlogged) return connection.unavailable(settings.timeoutMs);
    const message = `Partition ${this.partition} has had maxBacklogBytes (${settings.maxBacklogBytes}) unread for ${settings.timeoutMs} ms. Is a node serving the namespace?`;
    return new VelariumError("BACKLOG_FULL", message);
  }

  /** After the handle's signal has aborted. */
  abandon(error: VelariumError): void {
    clearTimeout(this.expiry);
    this.calls.expire(-Infinity, () => error);
    this.sendAlarm.ring();
    this.fetchAlarm.ring();
  }

  leave(signal: AbortSignal): Promise<void> {
    return this.appender.leave(signal);
  }

  private background(work: Promise<void>): void {
    work.catch((error: unknown) => this.context.fail(error as VelariumError));
  }

  private makeRoom(caller: Caller, bytes: number): void {
    const most = RECORD_OVERHEAD_BYTES + bytes;
    this.budget.admit(most, caller);
    if (this.writer.length >= BATCH_BYTES) {
      this.hurry();
      this.seal();
    }
    this.writer.begin(most, Date.now());
  }

  private seal(): void {
    const { writer, firstOpenCall } = this;
    const nextCall = this.calls.next;
    this.unstored.push({
      number: this.openBatch++,
      startedAt: writer.startedAt,
      bytes: writer.finish(),
      firstCall: nextCall > firstOpenCall ? firstOpenCall : undefined,
      nextCall,
    });
    this.firstOpenCall = nextCall;
    this.countedBytes = 0;
  }

  private async send(): Promise<void> {
    const { unstored, context } = this;
    this.sending = true;
    await nextTurn();
    let retryMs: number = BACKLOG_RETRY_MS[0];
    while (this.written > this.stored) {
      const { lingerMs } = context.settings;
      if (lingerMs > 0 && unstored.isEmpty()) await this.sendAlarm.sleep(lingerMs);
      if (this.earlyTick) {
        const { batch, end, time } = this.earlyTick;
        const newer = await time;
        if (batch === this.openBatch) this.writer.retick(end, (this.tickedTo = newer));
        this.earlyTick = undefined;
      }
      if (!this.backlogged && this.writer.length > 0) this.seal();
      const stored = await this.append();
      let bytes = 0;
      for (let batch; (batch = unstored.peekFront()) && batch.number <= stored; unstored.shift()) {
        bytes += batch.bytes.length;
        this.stored = batch.number;
        this.firstUnstoredCall = batch.nextCall;
      }
      this.budget.stored(bytes);
      retryMs = bytes > 0 ? BACKLOG_RETRY_MS[0] : Math.min(2 * retryMs, BACKLOG_RETRY_MS[1]);
      if (this.backlogged) await pause(retryMs, context.signal);
    }
    this.sending = false;
  }

  /** Gives the number of the last batch that is stored. */
  private async append(): Promise<number> {
    const { unstored, calls, partition } = this;
    const { relief } = this.context;
    // While the backlog is full, one batch is enough to find out whether it still is.
    const batches = this.nextCommand(this.backlogged ? 1 : unstored.length);
    let forced: Batch[] = [];
    const stored = await this.appender.append(batches, calls.next > 1 ? calls.oldest : 0, () => {
      this.refusedSince = Math.min(this.refusedSince, performance.now());
      if (calls.next > this.firstOpenCall) this.seal();
      return (forced = this.nextCommand(relief.passable(unstored.toArray())));
    });
    if (forced.length === 0) relief.settle(partition);
    else
      relief.overdraw(
        partition,
        forced.filter(({ number }) => number <= stored),
      );
    if (forced.length === 0 || stored >= this.written) this.refusedSince = Infinity;
    this.backlogged = stored < ((forced.at(-1) ?? batches.at(-1)) as Batch).number;
    return stored;
  }

  private nextCommand(most: number): Batch[] {
    const batches: Batch[] = [];
    for (let bytes = 0; batches.length < most && bytes < COMMAND_BYTES;) {
      const batch = this.unstored.peekAt(batches.length) as Batch;
      batches.push(batch);
      bytes += batch.bytes.length;
    }
    return batches;
  }

  private async fetchReplies(): Promise<void> {
    const { calls, context } = this;
    this.fetching = true;
    while (calls.size > 0) {
      const pollMs = context.bell.audible ? POLL_MS : DEAF_POLL_MS;
      await this.fetchAlarm.sleep(pollMs);
      const overdue = calls.oldest < this.firstUnstoredCall && calls.longestWaitMs >= pollMs / 2;
      if (!overdue && !this.replyWaits) continue;
      this.replyWaits = false;
      // The last round finds nothing new, and lets Redis drop what the others found.
      for (let replies; (replies = await this.appender.fetchReplies(calls.oldest)).length > 0;) {
        for (const reply of replies) calls.settle(unpackReply(reply));
      }
    }
    this.fetching = false;
  }

  private readonly expireCalls = (): void => {
    const { calls, partition } = this;
    const { namespace, settings } = this.context;
    const { timeoutMs } = settings;
    const unstored = this.explain();
    const message = `No node answered for partition ${partition} within ${timeoutMs} ms. The call is stored, and will be applied when one hosts it.`;
    const unanswered = namespace.connection.trouble
      ? unstored
      : new VelariumError("NO_ANSWER", message);
    calls.expire(timeoutMs, (number) => (number < this.firstUnstoredCall ? unanswered : unstored));
    const nextMs = Math.max(1, timeoutMs - calls.longestWaitMs);
    this.expiry = calls.size > 0 ? setTimeout(this.expireCalls, nextMs) : undefined;
  };
}

/**
 * One node's hosting of one partition under one epoch:
 *
 *   restore      the checkpoint goes into the engine
 *   serve        read, feed, reply; now and then a checkpoint, which trims the log
 *   hand over    a last checkpoint, then the lease is released
 *
 * It may end at any point, and its actors are then simply dropped: all that they know is in Redis.
 * A checkpoint is committed only after the replies to all that it covers, so every call is either
 * answered or replayed.
 */
import { describe } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import type { Engine } from "../../runtime/engine.js";
import type { Shard } from "../../runtime/shard/shard.js";
import { type Bell, DEAF_POLL_MS } from "../redis/bell.js";
import type { Downtime } from "../redis/downtime.js";
import { dataLost, type Entry, type Lease } from "../redis/lease.js";
import { Alarm } from "../waiting.js";
import { BatchWriter, RECORD_OVERHEAD_BYTES } from "../wire/batch-writer.js";
import type { WaitingBatch } from "../wire/checkpoint.js";
import { packReplies } from "../wire/reply.js";
import { Admission } from "./admission.js";
import { checkpointDueInMs, MIN_CHECKPOINT_AGE_MS } from "./checkpoint-policy.js";
import type { Dialects } from "./dialects.js";
import { Estate, type EstateContext } from "./estate.js";
import { type Answers, type Asker, Feeder } from "./feeder.js";
import { Residents } from "./residents.js";
import { MAX_WAITING_BYTES, WaitingRoom } from "./waiting-room.js";
import { pause, performance } from "../../timers.js";

/** What the tenures of a node share. */
export interface TenureContext extends EstateContext {
  readonly engine: Engine;
  readonly dialects: Dialects;
  readonly bell: Bell;
  readonly leaseMs: number;
  readonly renewEveryMs: number;
  /** Feeding waits while a shard has more than this unapplied. */
  readonly maxShardBytes: number;
  /** Called whenever deadlines may have moved. */
  fed(shard: Shard): void;
  /** Records of the partition wait for a declaration that this node lacks. */
  outdated(partition: number): void;
  report(error: unknown, partition: number): void;
}

/** Going through the waiting records takes at most this share of the time. */
const RETRY_SHARE = 0.1;
const WAITING_POLL_MS = 100;

const ownWriter = new BatchWriter();

export class Tenure {
  readonly residents: Residents;
  readonly estate: Estate;
  /** Whether its actors may be read. */
  hosting = false;
  renewedAt = performance.now();
  /** When the renewal that Redis has yet to answer was sent. Infinity if there is none. */
  renewingSince = Infinity;

  private readonly admission: Admission;
  private readonly feeder: Feeder;
  private readonly alarm = new Alarm();
  private leaving = false;
  private tickTo: number | undefined;
  /** The end of the last entry fed. */
  private position: number;
  private checkpointed: { position: number; bytes: number };
  /** The earliest deadline in the last checkpoint. Ticks before it change nothing. */
  private checkpointDeadline = -Infinity;
  /** Set when the state has changed in a way that a replay would not repeat, or should not. */
  private mustCheckpoint = false;
  private isRedisFull = false;
  private logStartedAt = NaN;
  /** Up to here the log has calls that wait, and that no stored checkpoint has yet. */
  private unansweredUntil: number | undefined;
  private waitingUnder = "";
  private retryAt = 0;
  private readonly told = new Set<string>();
  private replies: Promise<void> = Promise.resolve();
  /** The replies to surveys, which hold up no others. */
  private readonly surveys = new Set<Promise<void>>();
  private upload: Promise<void> = Promise.resolve();

  constructor(
    readonly lease: Lease,
    /** Aborted, with the reason, to end the tenure at once. */
    readonly life: AbortController,
    private readonly context: TenureContext,
  ) {
    const { engine, dialects, room } = context;
    this.residents = new Residents(engine, lease.partition);
    this.estate = new Estate(lease, this.residents, context);
    this.admission = new Admission(room, this.estate);
    this.feeder = new Feeder(engine, lease.partition, dialects, this.residents, this.admission);
    this.position = lease.cursor;
    this.checkpointed = { position: lease.cursor, bytes: 0 };
    life.signal.addEventListener("abort", this.alarm.ring);
    this.orEnd(this.keepRenewing());
  }

  /** There may be more to read, or to apply. */
  wake(): void {
    this.alarm.ring();
  }

  /** Writes into the log that time has reached `time`. */
  tick(time: number): void {
    this.tickTo = time;
    this.alarm.ring();
  }

  checkpointNow(): void {
    this.mustCheckpoint = true;
    this.alarm.ring();
  }

  /** Makes `serve` hand over. */
  leave(): void {
    this.leaving = true;
    this.alarm.ring();
  }

  async restore(): Promise<void> {
    const { waiting, bytes, isNewlyImprinted } = await this.estate.restore();
    this.admission.waiting.batches.push(...waiting);
    this.checkpointed.bytes = bytes;
    // So `migrate` runs once, and no node of release 0.1 takes the state.
    if (isNewlyImprinted && this.lease.tail > 0) this.mustCheckpoint = this.feeder.changed = true;
    this.checkpointDeadline = await this.nextDeadline();
    this.life.signal.throwIfAborted();
    this.hosting = true;
    this.context.fed(this.residents.shard);
  }

  /** Resolves once the partition is handed over, and rejects if it is lost. */
  async serve(): Promise<void> {
    const { lease, context } = this;
    await this.retryWaiting();
    while (!this.leaving) {
      const earlierReplies = this.replies;
      if (!(await this.feedAll(await lease.read(this.takeOwnBatch())))) break;
      // The workers are given one read's worth ahead of what Redis has been told, and no more.
      await earlierReplies;
      if (this.checkpointDueInMs() === 0) await this.checkpoint();
      await this.retryWaiting();
      if (lease.cursor < lease.tail || this.mustCheckpoint) continue;
      const pollMs = context.bell.audible ? Infinity : DEAF_POLL_MS;
      const retryMs = this.mayRetry ? WAITING_POLL_MS : Infinity;
      await this.alarm.sleep(Math.min(pollMs, retryMs, this.checkpointDueInMs()));
    }
    if (this.position > this.checkpointed.position) await this.checkpoint();
    await Promise.all([this.replies, ...this.surveys, this.upload]);
    this.hosting = false;
    // With the checkpoint in, it no longer matters whether the lease has just been taken.
    await lease.release().catch(() => undefined);
  }

  /** Work in the background ends the tenure if it fails. */
  private orEnd(work: Promise<void>): void {
    work.catch((error: unknown) => this.life.abort(error));
  }

  private async keepRenewing(): Promise<void> {
    const { lease, context } = this;
    for (;;) {
      const dueInMs = this.renewedAt + context.renewEveryMs - performance.now();
      await pause(Math.max(0, dueInMs), this.life.signal);
      this.renewingSince = performance.now();
      await lease.renew(context.leaseMs);
      this.renewedAt = this.renewingSince;
      this.renewingSince = Infinity;
      const mayShrink = this.hasChanged && this.checkpointDueInMs() > MIN_CHECKPOINT_AGE_MS;
      if (mayShrink) this.isRedisFull = await lease.isRedisFull();
      // This backs up the bell.
      if (lease.cursor < lease.tail || this.mayRetry || this.isRedisFull) this.wake();
    }
  }

  /** A checkpoint needs a position of its own, so one that must be made may need an empty batch. */
  private takeOwnBatch(): Uint8Array | undefined {
    const { lease, tickTo: time } = this;
    const needsPosition = this.mustCheckpoint && lease.tail === this.checkpointed.position;
    if (time === undefined && !needsPosition) return undefined;
    this.tickTo = undefined;
    ownWriter.begin(RECORD_OVERHEAD_BYTES, time ?? Date.now());
    if (time !== undefined) ownWriter.tick(time);
    if (time !== undefined && time >= this.residents.nextSweepAt) ownWriter.sweep();
    return ownWriter.finish();
  }

  /** False if it has stopped short, in order to leave. */
  private async feedAll(entries: readonly Entry[]): Promise<boolean> {
    for (const { position, batch, replyTo, downtime } of entries) {
      while (this.isWaitingRoomFull) {
        if (this.leaving) return false;
        await this.alarm.sleep(WAITING_POLL_MS);
        this.life.signal.throwIfAborted();
        await this.retryWaiting();
      }
      this.skipTo(position - batch.length);
      if (this.position === this.checkpointed.position) this.logStartedAt = performance.now();
      const asker =
        replyTo && position > this.lease.found.answered
          ? { handle: replyTo.handle, callAt: (ordinal: number) => replyTo.firstCall + ordinal }
          : undefined;
      const answers = await this.feed(batch, asker, downtime);
      this.position = position;
      if (answers.isPartial) this.unansweredUntil = position;
      this.reply(asker, answers, this.unansweredUntil === undefined ? position : undefined);
    }
    this.skipTo(this.lease.cursor);
    return true;
  }

  private async feed(
    batch: Buffer,
    asker: Asker | undefined,
    downtime?: Downtime,
  ): Promise<Answers> {
    const { shard } = this.residents;
    shard.progress();
    if (shard.pendingBytesAtMost > this.context.maxShardBytes) await shard.flush();
    shard.checkOpen();
    this.life.signal.throwIfAborted();
    if (downtime) this.feeder.resume(downtime);
    const answers = await this.feeder.feed(batch, asker);
    this.context.fed(this.residents.shard);
    if (this.admission.waiting.batches.length > 0) this.tellOfWaiting();
    return answers;
  }

  private reply(asker: Asker | undefined, answers: Answers, upTo?: number): void {
    if (!asker) return;
    const { lease, surveys } = this;
    const { calls, outcomes } = answers;
    for (const { call, outcome } of answers.surveys) {
      const replied = outcome.then(async (bytes) => {
        await lease.reply(undefined, asker.handle, packReplies(lease.partition, [call], [bytes]));
        surveys.delete(replied);
      });
      surveys.add(replied);
      this.orEnd(replied);
    }
    this.replies = this.replies.then(async () => {
      const parts = packReplies(lease.partition, calls, await Promise.all(outcomes));
      // The next owner must make a survey again, unless it has been answered.
      await lease.reply(surveys.size > 0 ? undefined : upTo, asker.handle, parts);
    });
    this.orEnd(this.replies);
  }

  private get isWaitingRoomFull(): boolean {
    const { room, undeclared } = this.admission.waiting.bytes;
    return room + undeclared > MAX_WAITING_BYTES;
  }

  /** Whether some of the waiting records might have another fate now. */
  private get mayRetry(): boolean {
    const { batches, bytes } = this.admission.waiting;
    if (batches.length === 0) return false;
    return (
      this.waitingUnder !== this.estate.outlook || (bytes.room > 0 && this.context.room.left > 0)
    );
  }

  private async retryWaiting(): Promise<void> {
    const { admission } = this;
    const startedAt = performance.now();
    if (!this.mayRetry || startedAt < this.retryAt) return;
    const { batches } = admission.waiting;
    admission.waiting = new WaitingRoom();
    this.waitingUnder = this.estate.outlook;
    for (const { bytes, handle, calls } of batches) {
      const asker = handle === undefined ? handle : { handle, callAt: (at: number) => calls[at] };
      this.reply(asker, await this.feed(bytes, asker));
    }
    if (sizeOf(admission.waiting.batches) < sizeOf(batches)) {
      this.mustCheckpoint = this.feeder.changed = true;
    }
    this.retryAt = startedAt + (performance.now() - startedAt) / RETRY_SHARE;
  }

  /** Asks for an heir, or else says once why records wait. */
  private tellOfWaiting(): void {
    const { context, lease, estate, told } = this;
    const { partition } = lease;
    for (const [series, cause] of this.admission.waiting.takeNews()) {
      if (cause === "undeclared") context.outdated(partition);
      if (cause === "dropped") context.undeclared(series);
      const topic = cause === "room" ? cause : `${cause} ${series}`;
      if (told.has(topic) || cause === "dropped" || (cause !== "room" && estate.hasHeir)) continue;
      told.add(topic);
      const [code, why] =
        cause === "room"
          ? ([
              "TOO_MANY_ACTORS",
              `room: the node has maxActors (${context.room.maxActors}) actors`,
            ] as const)
          : (["UNKNOWN_SERIES", "a node that declares what their handle does"] as const);
      const message = `Writes to series ${describe(series)} in partition ${partition} wait for ${why}`;
      context.report(new VelariumError(code, message, { series }), partition);
    }
  }

  /** Entries follow one another without a gap, unless something has deleted some. */
  private skipTo(position: number): void {
    if (position === this.position) return;
    const { partition } = this.lease;
    this.context.report(dataLost(partition, "entries in the stream"), partition);
    if (this.position === this.checkpointed.position) this.logStartedAt = performance.now();
    this.position = position;
  }

  private checkpointDueInMs(): number {
    const { position, bytes } = this.checkpointed;
    if (this.mustCheckpoint && this.position > position) return 0;
    return checkpointDueInMs(
      this.position - position,
      performance.now() - this.logStartedAt,
      bytes,
      this.isRedisFull,
    );
  }

  private get hasChanged(): boolean {
    return this.feeder.changed || this.feeder.tickedTo >= this.checkpointDeadline;
  }

  private async nextDeadline(): Promise<number> {
    const deadlines = await this.context.engine.deadlines(this.residents.shard);
    return deadlines.get(this.lease.partition) ?? Infinity;
  }

  /** Resolves once the state is copied. Feeding goes on while that is sent to Redis. */
  private async checkpoint(): Promise<void> {
    const { feeder, lease, position } = this;
    const replies = [this.replies, ...this.surveys];
    await this.upload;
    const saved = this.hasChanged
      ? await this.estate.save(this.admission.waiting.batches)
      : undefined;
    if (saved) this.checkpointDeadline = await this.nextDeadline();
    feeder.changed = this.mustCheckpoint = this.isRedisFull = false;
    feeder.tickedTo = -Infinity;
    this.checkpointed = { position, bytes: saved?.bytes.length ?? this.checkpointed.bytes };
    this.upload = Promise.all(replies).then(async () => {
      await lease.saveCheckpoint(position, saved?.bytes, saved?.versions);
      if ((this.unansweredUntil ?? Infinity) <= position) this.unansweredUntil = undefined;
    });
    this.orEnd(this.upload);
  }
}

function sizeOf(batches: readonly WaitingBatch[]): number {
  return batches.reduce((sum, { bytes }) => sum + bytes.length, 0);
}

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
import type { Engine } from "../../runtime/engine.js";
import type { SeriesTable } from "../../runtime/clients/series-table.js";
import { type Bell, DEAF_POLL_MS } from "../redis/bell.js";
import { dataLost, type Entry, type Lease } from "../redis/lease.js";
import { Alarm, pause } from "../waiting.js";
import { BatchWriter, RECORD_OVERHEAD_BYTES } from "../wire/batch-writer.js";
import { packCheckpoint, unpackCheckpoint } from "../wire/checkpoint.js";
import { packReplies } from "../wire/reply.js";
import { checkpointDueInMs } from "./checkpoint-policy.js";
import { Feeder } from "./feeder.js";
import { Residents } from "./residents.js";

/** What the tenures of a node share. */
export interface TenureContext {
  readonly engine: Engine;
  /** In the catalog's order. */
  readonly tables: readonly SeriesTable[];
  readonly bell: Bell;
  readonly leaseMs: number;
  readonly renewEveryMs: number;
  /** Feeding waits while a shard has more than this unapplied. */
  readonly maxShardBytes: number;
  /** Called whenever deadlines may have moved. */
  fed(): void;
  report(error: unknown, partition: number): void;
}

const tickWriter = new BatchWriter();

export class Tenure {
  readonly residents: Residents;
  /** Whether its actors may be read. */
  hosting = false;
  renewedAt = performance.now();
  /** When the renewal that Redis has yet to answer was sent. Infinity if there is none. */
  renewingSince = Infinity;

  private readonly feeder: Feeder;
  private readonly alarm = new Alarm();
  private leaving = false;
  private tickTo: number | undefined;
  /** The end of the last entry fed. */
  private position: number;
  private checkpointed: { position: number; bytes: number };
  private logStartedAt = NaN;
  private replies: Promise<void> = Promise.resolve();
  private upload: Promise<void> = Promise.resolve();

  constructor(
    readonly lease: Lease,
    /** Aborted, with the reason, to end the tenure at once. */
    readonly life: AbortController,
    private readonly context: TenureContext,
  ) {
    const { engine, tables } = context;
    this.residents = new Residents(engine, lease.partition);
    this.feeder = new Feeder(engine, lease.partition, tables, this.residents);
    this.position = lease.cursor;
    this.checkpointed = { position: lease.cursor, bytes: 0 };
    life.signal.addEventListener("abort", this.alarm.ring);
    this.orEnd(this.keepRenewing());
  }

  /** There may be more to read. */
  wake(): void {
    this.alarm.ring();
  }

  /** Writes into the log that time has reached `time`. */
  tick(time: number): void {
    this.tickTo = time;
    this.alarm.ring();
  }

  /** Makes `serve` hand over. */
  leave(): void {
    this.leaving = true;
    this.alarm.ring();
  }

  async restore(): Promise<void> {
    const bytes = await this.lease.loadCheckpoint();
    if (bytes) await this.residents.restore(unpackCheckpoint(bytes));
    this.checkpointed.bytes = bytes?.length ?? 0;
    this.life.signal.throwIfAborted();
    this.hosting = true;
    this.context.fed();
  }

  /** Resolves once the partition is handed over, and rejects if it is lost. */
  async serve(): Promise<void> {
    const { lease, context } = this;
    while (!this.leaving) {
      const earlierReplies = this.replies;
      for (const entry of await lease.read(this.takeTick())) await this.feed(entry);
      this.skipTo(lease.cursor);
      // The workers are given one read's worth ahead of what Redis has been told, and no more.
      await earlierReplies;
      if (this.checkpointDueInMs() === 0) await this.checkpoint();
      if (lease.cursor < lease.tail) continue;
      const pollMs = context.bell.audible ? Infinity : DEAF_POLL_MS;
      await this.alarm.sleep(Math.min(pollMs, this.checkpointDueInMs()));
    }
    if (this.position > this.checkpointed.position) await this.checkpoint();
    await this.upload;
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
      // This backs up the bell.
      if (lease.cursor < lease.tail) this.wake();
    }
  }

  private takeTick(): Uint8Array | undefined {
    const time = this.tickTo;
    if (time === undefined) return undefined;
    this.tickTo = undefined;
    tickWriter.begin(RECORD_OVERHEAD_BYTES, time);
    tickWriter.tick(time);
    if (time >= this.residents.nextSweepAt) tickWriter.sweep();
    return tickWriter.finish();
  }

  private async feed({ position, batch, replyTo }: Entry): Promise<void> {
    const { lease, context } = this;
    const { shard } = this.residents;
    shard.progress();
    if (shard.pendingBytesAtMost > context.maxShardBytes) await shard.flush();
    shard.checkOpen();
    this.life.signal.throwIfAborted();
    this.skipTo(position - batch.length);
    if (this.position === this.checkpointed.position) this.logStartedAt = performance.now();
    const answering = replyTo !== undefined && position > lease.found.answered;
    const outcomes = await this.feeder.feed(batch, answering);
    this.position = position;
    context.fed();
    if (!answering) return;
    this.replies = this.replies.then(async () => {
      const parts = packReplies(lease.partition, replyTo.firstCall, await Promise.all(outcomes));
      await lease.reply(position, replyTo.handle, parts);
    });
    this.orEnd(this.replies);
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
    return checkpointDueInMs(
      this.position - position,
      performance.now() - this.logStartedAt,
      bytes,
    );
  }

  /** Resolves once the state is copied. Feeding goes on while that is sent to Redis. */
  private async checkpoint(): Promise<void> {
    const { feeder, lease, position, replies } = this;
    await this.upload;
    const bytes = feeder.changed ? packCheckpoint(await this.residents.save()) : undefined;
    feeder.changed = false;
    this.checkpointed = { position, bytes: bytes?.length ?? this.checkpointed.bytes };
    this.upload = replies.then(() => lease.saveCheckpoint(position, bytes));
    this.orEnd(this.upload);
  }
}

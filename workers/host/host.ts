/**
 * Runs one shard in a worker. Each batch goes through these steps, and the thread may be killed
 * between any two instructions:
 *
 *   1. apply       changes only this thread's memory, and notes what callbacks decided
 *   2. reach       stores the position; a successor replays this far before it publishes anything
 *   3. publish     readers see the results
 *   4. report      events and replies go out; a successor stays silent up to here
 *   5. store       with storage, what has changed goes to its thread when a cut is due
 *   6. checkpoint  a successor skips, for that seat, the records before here
 */
import { setImmediate, setTimeout } from "node:timers/promises";
import { Control } from "../../src/memory/control.js";
import { type Progress, ProgressRing } from "../../src/memory/progress.js";
import { POINT_WORDS } from "../../src/memory/records.js";
import type { Answer, QueryRequest, ShardHandle } from "../../src/protocol/protocol.js";
import { Applier } from "./applier.js";
import { Checkpoints } from "../state/checkpoints.js";
import { Outbox } from "./outbox.js";
import { Queries } from "./queries.js";
import type { HostedSeries, Seat } from "../state/seat.js";
import { Journal } from "../state/journal.js";

/** Under a backlog, a batch runs this long, or longer if that spreads the cost of publishing. */
const BATCH_WORDS = 262_144 * POINT_WORDS;
const BATCH_WORDS_PER_SEAT = 128 * POINT_WORDS;
const MAX_BATCH_WORDS = 1_400_000 * POINT_WORDS;
/** After so much, the worker shows that it is alive and checks for a flood of events. */
const STEP_WORDS = 32_768 * POINT_WORDS;
/** Timers and console output of the user's module need the event loop now and then. */
const YIELD_EVERY_MS = 5;

export class Host {
  private readonly control: Control;
  private readonly progress: ProgressRing;
  private readonly outbox: Outbox;
  private readonly journal: Journal | undefined;
  private readonly applier: Applier;
  private readonly checkpoints: Checkpoints;
  private readonly queries: Queries;
  private readonly inherited: Progress;
  private readonly passedQueries: readonly number[];
  private batchStart: number;

  constructor(series: readonly HostedSeries[], shard: ShardHandle) {
    this.control = new Control(shard.control);
    this.control.busy = true;
    this.progress = new ProgressRing(shard.progressRing);
    this.outbox = new Outbox(shard.reports, this.control);
    this.journal = shard.journal && new Journal(shard.journal, this.control, this.storeWhileIdle);
    this.applier = new Applier(series, shard, this.control, this.outbox, this.journal);
    this.checkpoints = new Checkpoints(this.applier.memory, this.control);
    this.queries = new Queries(series, this.applier, this.control);
    this.inherited = shard.progress;
    this.passedQueries = shard.passedQueries;
    this.batchStart = this.position;
  }

  /** Brings back what earlier workers had made visible. The first worker finds nothing to do. */
  recover(): void {
    const { applier, outbox, control, inherited } = this;
    for (const seat of applier.memory.seats) {
      this.checkpoints.restore(seat);
      applier.schedule(seat);
      control.beat();
    }
    outbox.muted = true;
    this.replayUntil(inherited.applied);
    outbox.muted = false;
    outbox.accepted = inherited.accepted;
    outbox.rejected = inherited.rejected;
    this.replayUntil(control.reached);
    this.publishAndReport();
    this.journal?.noteRecovered(applier.memory.seats);
    this.storeIfDue();
    // A callback may have left a timer or a promise that ends the thread. Never replay it again.
    if (applier.ranUserCode) this.saveAll();
    control.busy = false;
  }

  saveAll(): void {
    this.checkpoints.saveAll(this.position);
    this.afterSaving();
  }

  async serve(): Promise<never> {
    const { applier, control } = this;
    // A query ends its batch, so the recovered state is the very one that these were asked of.
    for (const position of this.passedQueries) await this.queries.answerAt(position);
    await setImmediate();
    let yieldedAt = performance.now();
    for (;;) {
      if (this.outbox.flooded) {
        control.beat();
        await setTimeout(1);
      } else if (
        control.committedAfter(this.position) > this.position ||
        control.nap(this.position)
      ) {
        const endedAt = this.runBatch();
        if (applier.queryAt !== undefined) {
          await this.queries.answerAt(applier.queryAt);
          applier.queryAt = undefined;
        } else if (endedAt - yieldedAt < YIELD_EVERY_MS) {
          continue;
        }
        await setImmediate();
      } else {
        this.saveWhileIdle();
        control.beat();
        await control.park(this.position);
      }
      yieldedAt = performance.now();
    }
  }

  query(request: QueryRequest): Promise<Answer> {
    return this.queries.ask(request);
  }

  private get position(): number {
    return this.applier.reader.position;
  }

  private replayUntil(end: number): void {
    while (this.position < end) {
      this.applier.startBatch(performance.now());
      this.applier.applyUntil(Math.min(end, this.position + STEP_WORDS));
      // It was answered, or is among `passedQueries`.
      this.applier.queryAt = undefined;
      this.control.beat();
    }
    this.applier.router.closeLanes();
  }

  /** Returns the time at which the records were applied. */
  private runBatch(): number {
    const { applier, control } = this;
    control.busy = true;
    const startedAt = performance.now();
    applier.startBatch(startedAt);
    for (;;) {
      const wanted = Math.max(BATCH_WORDS, applier.changedCount * BATCH_WORDS_PER_SEAT);
      const length = Math.min(wanted, MAX_BATCH_WORDS);
      const end = Math.min(
        control.committedAfter(this.position),
        this.position + STEP_WORDS,
        this.batchStart + length,
      );
      if (this.position >= end) break;
      applier.applyUntil(end);
      control.beat();
      if (applier.queryAt !== undefined || applier.overdue || this.outbox.flooded) break;
    }
    const endedAt = performance.now();
    this.publishAndReport();
    this.storeIfDue();
    this.checkpoints.noteWork(endedAt - startedAt);
    if (this.checkpoints.saveDue(this.position)) this.afterSaving();
    control.busy = false;
    return endedAt;
  }

  private publishAndReport(): void {
    const { applier, outbox, position } = this;
    this.control.reached = position;
    this.journal?.noteBatch(outbox.awaited);
    applier.drainChanged(this.publish);
    const progress = this.currentProgress();
    outbox.post(progress, applier.timers.next(0));
    this.progress.write(progress);
    this.batchStart = position;
  }

  private readonly publish = (seat: Seat): void => {
    this.journal?.noteChange(seat);
    // Readers and watchers should first see an actor with its first write, which follows.
    if (seat !== this.applier.halfCreated) this.applier.memory.publish(seat);
    this.checkpoints.noteChange(seat, this.batchStart);
    if (seat.watched) this.outbox.change(seat);
    seat.watched = false;
  };

  private saveWhileIdle(): void {
    if (!this.checkpoints.worthSavingAll) return;
    this.control.busy = true;
    this.saveAll();
    this.control.busy = false;
  }

  private storeIfDue(): void {
    if (!this.journal?.isDue(this.position)) return;
    this.journal.cut(this.position, this.applier.halfCreated);
    this.afterSaving();
  }

  private readonly storeWhileIdle = (): void => {
    this.control.busy = true;
    this.storeIfDue();
    this.control.busy = false;
  };

  private afterSaving(): void {
    // Saving can make an actor retract a message, which changes what it publishes.
    if (this.applier.changedCount > 0) this.publishAndReport();
    else this.progress.write(this.currentProgress());
  }

  private currentProgress(): Progress {
    const { accepted, rejected } = this.outbox;
    const applied = this.position;
    return { applied, tail: this.checkpoints.tail(applied), accepted, rejected };
  }
}

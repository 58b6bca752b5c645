/**
 * Runs one shard in a worker. Each batch goes through these steps, and the thread may be killed
 * between any two instructions:
 *
 *   1. apply    changes rows and the heap in a transaction, which readers do not see
 *   2. settle   does once for each changed actor what was put off
 *   3. commit   posts the events and replies, if there are any, and stores the batch's number
 *   4. notify   tells the main thread of watched seats that have changed
 *   5. store    with storage, what has changed goes to its thread when a cut is due
 *
 * A successor takes back a batch that did not get to its commit, and applies its records again.
 */
import { setImmediate, setTimeout } from "node:timers/promises";
import { Control } from "../../src/memory/control.js";
import { POINT_WORDS } from "../../src/memory/records.js";
import type { Answer, QueryRequest, ShardHandle } from "../../src/protocol/protocol.js";
import { Journal } from "../state/journal.js";
import type { HostedSeries } from "../state/seat-cursor.js";
import type { Tenant } from "../state/seats.js";
import { ShardMemory } from "../state/shard-memory.js";
import { Surveys } from "../surveys/surveys.js";
import { Applier } from "./applier.js";
import { Audits } from "./audits.js";
import { Outbox } from "./outbox.js";
import { Queries } from "./queries.js";

const BATCH_WORDS = 262_144 * POINT_WORDS;
/** With more than this still to apply, the worker does not nap. */
const BACKLOG_WORDS = 2048 * POINT_WORDS;
/** Timers and console output of the user's module need the event loop now and then. */
const YIELD_EVERY_MS = 20;
/**
 * A batch after so long a pause is likely to stay alone. A nap would be a wake-up for nothing, and
 * Linux then lets the thread wait for a busy core at the next write.
 */
const LONE_AFTER_MS = 4;

export class Host {
  private readonly control: Control;
  private readonly memory: ShardMemory;
  private readonly outbox: Outbox;
  private readonly applier: Applier;
  private readonly queries: Queries;
  private readonly surveys: Surveys;
  private readonly journal: Journal | undefined;
  private readonly passedQueries: readonly number[];

  constructor(series: readonly HostedSeries[], shard: ShardHandle) {
    const control = (this.control = new Control(shard.control));
    control.busy = true;
    this.memory = new ShardMemory(shard, control);
    this.outbox = new Outbox(shard, control);
    this.applier = new Applier(series, shard, this.memory, control, this.outbox);
    this.queries = new Queries(this.applier, this.prepareSave);
    this.surveys = new Surveys(this.applier, control);
    const audits = new Audits(this.applier.seats, this.prepareSave, (work) =>
      this.whileIdle(() => {
        work();
        if (this.memory.transaction.count > 0) this.commit();
      }),
    );
    this.applier.putOffSave = (seat) => audits.add(seat);
    this.passedQueries = shard.passedQueries;
    const store = (): void => this.whileIdle(() => this.storeIfDue());
    const journal = shard.journal && new Journal(shard.journal, this.applier.seats, control, store);
    if (journal) this.applier.restoreStored = (tenant) => journal.restore(tenant);
    this.journal = journal;
    // Tells the main thread of the next deadline.
    this.commit();
    this.storeIfDue();
    control.busy = false;
  }

  async serve(): Promise<never> {
    const { applier, control, surveys } = this;
    // A query ends its batch, so the committed state is the very one that these were asked of.
    for (const position of this.passedQueries) await this.answerAt(position);
    let yieldedAt = performance.now();
    let isLone = false;
    for (;;) {
      if (surveys.pending) await this.survey();
      if (this.outbox.flooded) {
        control.beat();
        await setTimeout(1);
      } else if (this.backlog === 0) {
        control.step();
        const parkedAt = performance.now();
        if (!surveys.pending) await control.park(this.position);
        isLone = performance.now() - parkedAt > LONE_AFTER_MS;
      } else {
        const startedAt = performance.now();
        this.runBatch(startedAt);
        if (applier.queryAt !== undefined) {
          await this.answerAt(applier.queryAt);
          applier.queryAt = undefined;
        } else if (startedAt - yieldedAt > YIELD_EVERY_MS) {
          await setImmediate();
          yieldedAt = startedAt;
        }
        if (surveys.pending) continue;
        const { backlog } = this;
        const isCaughtUp = backlog === 0 || (backlog < BACKLOG_WORDS && !applier.limit.reached);
        if (isCaughtUp && !isLone) control.nap();
        isLone = false;
        continue;
      }
      yieldedAt = performance.now();
    }
  }

  query(request: QueryRequest): Promise<Answer> {
    return this.queries.ask(request);
  }

  cancel(position: number): void {
    this.queries.cancel(position);
    this.surveys.cancel(position);
  }

  private get position(): number {
    return this.applier.reader.position;
  }

  private get backlog(): number {
    return this.control.sentAfter(this.position) - this.position;
  }

  private runBatch(startedAt: number): void {
    const { applier, control } = this;
    const last = this.position + BATCH_WORDS;
    control.busy = true;
    control.beat();
    applier.limit.start(startedAt);
    do applier.applyUntil(Math.min(last, control.sentAfter(this.position)));
    while (!applier.limit.reached && this.position < last && this.backlog >= BACKLOG_WORDS);
    applier.limit.reached ||= this.position >= last;
    this.commit();
    this.storeIfDue();
    control.busy = false;
  }

  private commit(): void {
    const { applier, memory, outbox, control, journal } = this;
    const { transaction } = memory;
    applier.settle();
    memory.heap.freeWaiting();
    journal?.noteBatch(transaction, outbox.awaited);
    const progress = {
      batch: transaction.batch,
      applied: this.position,
      pointsDone: applier.pointsDone,
      now: applier.now,
      accepted: outbox.accepted,
      rejected: outbox.rejected,
      deadline: applier.timers.next(0),
    };
    control.prepare(progress);
    outbox.post(progress);
    control.commit(progress.batch);
    if (control.watching) this.notifyWatchers();
    memory.nextBatch();
  }

  /** A watcher sets its flag and then reads; this commits and then looks. So one sees the other. */
  private notifyWatchers(): void {
    const { seats, count } = this.memory.transaction;
    const changed: number[] = [];
    for (let index = 0; index < count; index++) {
      const { watched, firstSeat } = this.memory.slabOf(seats[index]);
      if (Atomics.exchange(watched, seats[index] - firstSeat, 0) === 1) changed.push(seats[index]);
    }
    if (changed.length > 0) this.outbox.postChanges(changed);
  }

  private async answerAt(position: number): Promise<void> {
    const { control } = this;
    const { request, resolve } = await this.queries.take(position);
    if ("survey" in request) {
      this.surveys.begin(request, resolve);
      return;
    }
    control.busy = true;
    const answer = this.queries.answer(request);
    if (this.memory.transaction.count > 0) this.commit();
    control.step();
    resolve(answer);
    // Cloning the answer is the host's own work too, and comlink does that a moment later.
    await setImmediate();
    control.busy = false;
  }

  private async survey(): Promise<void> {
    this.control.busy = true;
    this.surveys.takeTurn();
    // Sends an answer, and lets a cancellation in.
    await setImmediate();
    this.control.busy = false;
  }

  /** Leaves the tenant's cursor where it is. */
  private readonly prepareSave = ({ actor, cursor }: Tenant): void => {
    const { slab, seat } = cursor;
    actor.prepareSave?.();
    this.control.step();
    if (!this.memory.transaction.full && !this.memory.heap.strained) return;
    this.commit();
    cursor.moveTo(slab, seat);
  };

  private storeIfDue(): void {
    const { journal, position } = this;
    if (!journal?.isDue(position)) return;
    journal.prepareCut(this.prepareSave);
    // Even with no change, since a cut is known by its batch.
    this.commit();
    journal.cut(position, this.memory.transaction.batch - 1);
  }

  /** For work that begins in the event loop, and so between batches. */
  private whileIdle(work: () => void): void {
    const { busy } = this.control;
    this.control.busy = true;
    work();
    this.control.busy = busy;
  }
}

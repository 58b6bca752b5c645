/**
 * A running set of series: tables, shards and supervisors, wired together. `Runtime` is its public
 * face; a cluster node drives one directly.
 */
import { describe } from "../describe.js";
import { VelariumError } from "../errors.js";
import { Announcer } from "./events/announcer.js";
import { Backpressure } from "./shard/backpressure.js";
import { Events } from "./events/events.js";
import { refuseInHost } from "../declaration/hosting.js";
import type { Settings } from "./options.js";
import type { Persistence } from "./shard/persistence.js";
import type { ActorImage } from "../protocol/protocol.js";
import { unknownSeries } from "./clients/routing.js";
import { Sweeper } from "./clients/idleness.js";
import { SeriesTable } from "./clients/series-table.js";
import { Shard } from "./shard/shard.js";
import { type ResolvedSeries, resolveSeries } from "../declaration/source.js";
import { Spare } from "./supervision/spare.js";
import { Supervisor } from "./supervision/supervisor.js";
import type { ThreadRecipe } from "./supervision/thread.js";
import type { RuntimeStatus } from "./types.js";
import { watchIntervalMs } from "./supervision/watchdog.js";
import type { Caller } from "../memory/mailbox-writer.js";
import type { Findings } from "../queries/survey.js";
import type { Source } from "./across-keys.js";
import { loadPiscina, workerFile } from "./worker-file.js";
import { clearInterval, setInterval } from "../timers.js";

/** For a host that feeds the engine from a log of its own. */
export interface Embedding {
  /**
   * Sorts actors into groups, each of which lives on one shard. The engine then leaves time to
   * its host: writes carry the time of `setTime`, deadlines pass only on `tick`, and idle actors go
   * only when it sweeps. What a failed shard leaves unapplied is no dead letter, as the host has it.
   */
  groupOf?: (series: string, key: string) => number;
  /**
   * Told when a worker dies of the work that it was given. With this, such a death does not count
   * towards `supervision.maxRestarts`: the host's log would bring the same work to any successor.
   */
  onDeadlyWork?: (worker: number) => void;
  /** Where mailbox positions start, so that a test can begin just before the cursor wraps. */
  firstPosition?: number;
  /** Called while the engine is built: it has its tables, and no shards yet. */
  openStorage?: ((engine: Engine) => Persistence) | undefined;
}

const MIN_LOAD_TIMEOUT_MS = 20_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const TIDY_EVERY_MS = 2000;

export class Engine {
  readonly tables: SeriesTable[] = [];
  readonly shards: Shard[] = [];
  readonly events: Events;
  readonly backpressure: Backpressure;
  readonly storage: Persistence | undefined;
  private readonly byName = new Map<string, SeriesTable>();
  private readonly supervisors: Supervisor[] = [];
  private readonly spare: Spare;
  private readonly timers: NodeJS.Timeout[] = [];
  /** Most calls of `client` name the same series as the one before. */
  private lastAsked: SeriesTable;
  private sweepers: Sweeper[] = [];
  private hostTime = Date.now();
  private closing: Promise<void> | undefined;

  static async start(
    series: unknown,
    settings: Settings,
    embedding: Embedding = {},
  ): Promise<Engine> {
    refuseInHost();
    const filename = workerFile("entry.js");
    const resolved = resolveSeries(series, settings.bindings);
    const { hangTimeoutMs } = settings.supervision;
    const engine = new Engine(resolved, settings, embedding, {
      Pool: loadPiscina(filename),
      filename,
      source: resolved.source,
      resourceLimits: settings.resourceLimits,
      loadTimeoutMs: Math.min(Math.max(MIN_LOAD_TIMEOUT_MS, hangTimeoutMs), LONGEST_TIMER_MS),
    });
    try {
      await engine.startWorkers(embedding);
      if (!embedding.groupOf) engine.startSweeping();
    } catch (error) {
      await engine.stop();
      throw error;
    }
    return engine;
  }

  private constructor(
    { definitions }: ResolvedSeries,
    private readonly settings: Settings,
    { groupOf, firstPosition = 0, openStorage }: Embedding,
    recipe: ThreadRecipe,
  ) {
    const { shards, tables } = this;
    this.spare = new Spare(recipe);
    this.events = new Events(() => {
      for (const shard of shards) shard.control.listening = this.events.listening;
    });
    this.backpressure = new Backpressure(shards, settings.maxPendingBytes);
    // An empty runtime has nothing to recover, so the spare waits for the first actor.
    const onFirstActor = (): void =>
      this.spare.refillAfterRush(() => shards.reduce((sum, { actors }) => sum + actors, 0));
    const tableContext = { shards, groupOf, maxActors: settings.maxActors, onFirstActor };
    for (const table of SeriesTable.forAll(definitions, tableContext)) {
      if (groupOf) table.writeTime = this.hostTime;
      tables.push(table);
      this.byName.set(table.name, table);
    }
    this.lastAsked = tables[0];
    this.storage = openStorage?.(this);
    const shardContext = {
      listener: new Announcer(tables, this.events),
      backpressure: this.backpressure,
      ticks: !groupOf && tables.some(({ behavior }) => behavior.hasDeadlines),
      wordsBySeries: tables.map(({ behavior }) => behavior.words),
      eventNames: this.events.names,
      // A host's clock goes back and forth with those of the writers that it relays.
      rewindAfterMs: Math.min(
        ...tables.map(({ behavior }) => (groupOf ? undefined : behavior.rewindAfterMs) ?? Infinity),
      ),
      ownsLog: !groupOf,
      firstPosition,
      now: groupOf ? () => this.hostTime : (this.storage?.now ?? (() => Date.now())),
    };
    for (let index = 0; index < settings.workers; index++) {
      shards.push(new Shard(index, shardContext, this.storage?.shard(index)));
    }
  }

  table(name: string): SeriesTable {
    if (name === this.lastAsked.name) return this.lastAsked;
    const table = this.byName.get(name);
    if (!table) throw unknownSeries(name, this.byName.keys());
    return (this.lastAsked = table);
  }

  async flush(): Promise<void> {
    if (this.closing) return this.closing;
    await Promise.all(this.shards.map((shard) => shard.flush()));
    if (this.events.released) await this.events.released;
  }

  /** With `groupOf`: the wall time that the following writes and ticks carry. */
  setTime(now: number): void {
    if (now === this.hostTime) return;
    this.hostTime = now;
    for (const table of this.tables) table.writeTime = now;
    for (const shard of this.shards) shard.writer.endRun();
  }

  /** With `groupOf`: lets the group's actors act on deadlines up to the time of `setTime`. */
  tick(group: number): void {
    this.shardOf(group).tick(group);
  }

  /** With `groupOf`: the wall clock has stepped back to `now`, from `from` or, if that is NaN, from anywhere. */
  rewind(group: number, from: number, now: number): void {
    this.shardOf(group).rewind(group, from, now);
  }

  /** With `groupOf`: the group's actors exactly after the writes made so far. */
  async images(group: number): Promise<ActorImage[]> {
    return (await this.shardOf(group).ask({ group })) as ActorImage[];
  }

  /** With `groupOf`: the earliest deadline of each of a shard's groups that has one. */
  async deadlines(shard: Shard): Promise<Map<number, number>> {
    return new Map((await shard.ask({ deadlines: true })) as [number, number][]);
  }

  /** Surveys each worker's actors of a series or, with `groupOf`, those of one group. */
  sources({ index: series, name }: SeriesTable, group?: number): Source[] {
    const shards = group === undefined ? this.shards : [this.shardOf(group)];
    const caller = { series: name } as Caller;
    return shards.map((shard) => (survey, signal) => {
      const question = { series, partition: group ?? 0, survey };
      return shard.askUntil(signal, question, caller) as Promise<Findings>;
    });
  }

  killWorker(index: number): void {
    const count = this.shards.length;
    if (!Number.isInteger(index) || index < 0 || index >= count) {
      const message = `killWorker needs an index from 0 to ${count - 1}, not ${describe(index)}`;
      throw new VelariumError("INVALID_ARGUMENT", message);
    }
    this.supervisors[index].kill();
  }

  status(): RuntimeStatus {
    const { counts } = this.events;
    const progress = this.shards.map((shard) => shard.progress());
    const workers = this.supervisors.map(({ state, threadId, restarts }, index) => {
      const { actors, pendingBytesAtMost: pendingBytes } = this.shards[index];
      return { index, state, threadId, actors, pendingBytes, restarts };
    });
    const total = <Key extends string>(rows: Record<Key, number>[], key: Key): number =>
      rows.reduce((sum, row) => sum + row[key], 0);
    return {
      workers,
      actors: total(workers, "actors"),
      pendingBytes: total(workers, "pendingBytes"),
      accepted: total(progress, "accepted"),
      rejected: total(progress, "rejected"),
      crashes: counts.crash,
      restarts: counts.restart,
      deadLetters: counts.deadLetter,
      ...(this.storage && { storage: this.storage.status() }),
    };
  }

  close(): Promise<void> {
    const closed = new VelariumError("CLOSED", "The runtime is closed");
    this.closing ??= Promise.all(this.shards.map((shard) => shard.finish(closed))).then(() =>
      this.stop(),
    );
    return this.closing;
  }

  private shardOf(group: number): Shard {
    return this.shards[group % this.shards.length];
  }

  private async startWorkers({ onDeadlyWork }: Embedding): Promise<void> {
    const { supervisors, spare, events } = this;
    const { supervision } = this.settings;
    for (const shard of this.shards) {
      supervisors.push(new Supervisor(shard, spare, events, supervision, onDeadlyWork));
    }
    await Promise.all(supervisors.map((supervisor) => supervisor.start()));
    const checkForHangs = (): void => supervisors.forEach((each) => each.checkForHang());
    this.timers.push(
      setInterval(checkForHangs, watchIntervalMs(supervision.hangTimeoutMs)),
      setInterval(() => this.shards.forEach((shard) => shard.tidy()), TIDY_EVERY_MS),
    );
    await this.storage?.load();
  }

  private startSweeping(): void {
    const mortal = this.tables.filter(
      (table) => table === table.root && table.definition.policy.idleTimeoutMs < Infinity,
    );
    this.sweepers = mortal.map((table) => new Sweeper(table));
  }

  private async stop(): Promise<void> {
    for (const sweeper of this.sweepers) sweeper.stop();
    this.timers.forEach(clearInterval);
    await Promise.all([this.spare.stop(), ...this.supervisors.map((each) => each.stop())]);
    await this.events.released;
    for (const table of this.tables) table.end();
    this.backpressure.release();
    await this.storage?.close();
  }
}

/**
 * The actors of one partition in this node's engine. Only the partition's log writes to them, so
 * which of them exist is, like their state, a function of the log.
 */
import { sweep, sweepGapMs } from "../../runtime/clients/idleness.js";
import { NO_PLACE } from "../../runtime/clients/key-index.js";
import type { ActorLink } from "../../runtime/clients/link.js";
import type { SeriesTable } from "../../runtime/clients/series-table.js";
import type { Engine } from "../../runtime/engine.js";
import type { Shard } from "../../runtime/shard/shard.js";
import type { SavedActor } from "../wire/checkpoint.js";

/** Restores bypass the engine's back-pressure, so they are awaited in steps of this size. */
const RESTORE_STEP_BYTES = 8 * 1024 * 1024;
const RESTORE_OVERHEAD_BYTES = 1024;

export interface Resident {
  readonly table: SeriesTable;
  readonly link: ActorLink;
}

export function exists({ link }: Resident): boolean {
  return link.exists;
}

export class Residents {
  readonly shard: Shard;
  /** No actor can be idle before this time. */
  nextSweepAt = Infinity;

  constructor(
    private readonly engine: Engine,
    private readonly partition: number,
  ) {
    this.shard = engine.shards[partition % engine.shards.length];
  }

  /** The resident for a key, whether or not its actor exists. Follow it with `review`. */
  find(table: SeriesTable, key: string): Resident {
    return { table, link: table.link(key) };
  }

  /** Notes when a resident could be idle. */
  review({ table, link }: Resident): void {
    const { idleTimeoutMs } = table.definition.policy;
    if (idleTimeoutMs !== Infinity && link.exists) this.sweepBy(link.writtenAt + idleTimeoutMs);
  }

  keys(table: SeriesTable): string[] {
    return table.keys(this.partition);
  }

  /** Whether this node declares the series, and it has no such key. */
  lacks(series: string, key: string): boolean {
    return this.engine.tables.find(({ name }) => name === series)?.find(key) === NO_PLACE;
  }

  /** How many actors these become. A follower that was added since has one for each key too. */
  seatsFor(actors: readonly SavedActor[]): number {
    return actors.reduce((sum, { series }) => {
      const table = this.engine.table(series);
      return table === table.root ? sum + table.family.length : sum;
    }, 0);
  }

  sweep(now: number): void {
    this.nextSweepAt = Infinity;
    for (const table of this.engine.tables) {
      if (table.definition.policy.idleTimeoutMs === Infinity) continue;
      const pieces = sweep(table, this.partition, now);
      let piece = pieces.next();
      while (!piece.done) piece = pieces.next();
      this.sweepBy(Math.max(piece.value, now + sweepGapMs(table)));
    }
  }

  /**
   * Feed nothing until it resolves: if a worker dies, its successor answers from where it is then.
   * By that time the events of all that it covers have been emitted.
   */
  async save(): Promise<SavedActor[]> {
    const { engine, shard, partition } = this;
    const [images] = await Promise.all([engine.images(partition), shard.flush()]);
    return images.map((image) => {
      const { writtenAt } = engine.table(image.series).link(image.key);
      // Without `idleTimeout` no time is kept. One that is added later counts from here.
      return { ...image, writtenAt: writtenAt === -Infinity ? Date.now() : writtenAt };
    });
  }

  async restore(actors: readonly SavedActor[]): Promise<void> {
    for (let next = 0; next < actors.length;) {
      const step: Promise<void>[] = [];
      for (let bytes = 0; next < actors.length && bytes < RESTORE_STEP_BYTES; next++) {
        const { series, key, image, writtenAt } = actors[next];
        const resident = this.find(this.engine.table(series), key);
        step.push(resident.link.restore(image, writtenAt));
        this.review(resident);
        bytes += image.length + RESTORE_OVERHEAD_BYTES;
      }
      await Promise.all(step);
    }
  }

  /** Drops every actor at once, with no event. */
  evict(): void {
    // The actors of a shard that has failed or closed are gone anyway.
    if (this.shard.writeError) return;
    for (const table of this.engine.tables) {
      for (const key of this.keys(table)) table.unseat(table.find(key), "EVICTED");
    }
  }

  private sweepBy(time: number): void {
    if (time < this.nextSweepAt) this.nextSweepAt = time;
  }
}

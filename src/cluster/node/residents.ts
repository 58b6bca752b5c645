/**
 * The actors of one partition in this node's engine. Only the partition's log writes to them, so
 * what this class holds is, like their state, a function of the log.
 */
import { NO_SEAT, type ActorLink } from "../../runtime/clients/link.js";
import type { Engine } from "../../runtime/engine.js";
import type { SeriesTable } from "../../runtime/clients/series-table.js";
import type { Shard } from "../../runtime/shard/shard.js";
import type { SavedActor } from "../wire/checkpoint.js";

/** Restores bypass the engine's back-pressure, so they are awaited in steps of this size. */
const RESTORE_STEP_BYTES = 8 * 1024 * 1024;
const RESTORE_OVERHEAD_BYTES = 1024;
const SWEEPS_PER_TIMEOUT = 8;
const MAX_SWEEP_GAP_MS = 60_000;

export interface Resident {
  readonly table: SeriesTable;
  /** The one link that writes to its key, which is thus the one that holds its seat. */
  readonly link: ActorLink;
  /** The greatest clock of its writes. */
  writtenAt: number;
}

export function exists({ link }: Resident): boolean {
  return link.seat !== NO_SEAT;
}

export class Residents {
  readonly shard: Shard;
  /** No actor can be idle before this time. */
  nextSweepAt = Infinity;
  private readonly byTable = new Map<SeriesTable, Map<string, Resident>>();

  constructor(
    private readonly engine: Engine,
    private readonly partition: number,
  ) {
    this.shard = engine.shards[partition % engine.shards.length];
    for (const table of engine.tables) this.byTable.set(table, new Map());
  }

  /** The resident for a key, whether or not its actor exists. Follow it with `review`. */
  find(table: SeriesTable, key: string): Resident {
    const residents = this.of(table);
    let resident = residents.get(key);
    if (!resident) {
      resident = { table, link: table.link(key), writtenAt: -Infinity };
      residents.set(key, resident);
    }
    return resident;
  }

  /** Forgets a resident that has no actor, and notes when one that has could be idle. */
  review(resident: Resident): void {
    const { table, link, writtenAt } = resident;
    if (!exists(resident)) this.of(table).delete(link.key);
    else this.sweepBy(writtenAt + table.definition.policy.idleTimeoutMs);
  }

  keys(table: SeriesTable): string[] {
    return [...this.of(table).values()].filter(exists).map(({ link }) => link.key);
  }

  sweep(now: number): void {
    this.nextSweepAt = Infinity;
    for (const [table, residents] of this.byTable) {
      const { idleTimeoutMs } = table.definition.policy;
      if (idleTimeoutMs === Infinity) continue;
      const soonest = now + Math.min(MAX_SWEEP_GAP_MS, idleTimeoutMs / SWEEPS_PER_TIMEOUT);
      for (const [key, { link, writtenAt }] of residents) {
        if (writtenAt + idleTimeoutMs > now) {
          this.sweepBy(Math.max(soonest, writtenAt + idleTimeoutMs));
        } else {
          table.retire(link);
          residents.delete(key);
        }
      }
    }
  }

  /**
   * Feed nothing until it resolves: if a worker dies, its successor answers from where it is then.
   * By that time the events of all that it covers have been emitted.
   */
  async save(): Promise<SavedActor[]> {
    const { engine, shard, partition } = this;
    const [images] = await Promise.all([engine.images(partition), shard.flush()]);
    return images.map((image) => ({
      ...image,
      writtenAt: this.find(engine.table(image.series), image.key).writtenAt,
    }));
  }

  async restore(actors: readonly SavedActor[]): Promise<void> {
    for (let next = 0; next < actors.length;) {
      const step: Promise<void>[] = [];
      for (let bytes = 0; next < actors.length && bytes < RESTORE_STEP_BYTES; next++) {
        const { series, key, image, writtenAt } = actors[next];
        const resident = this.find(this.engine.table(series), key);
        resident.writtenAt = writtenAt;
        step.push(resident.link.restore(image));
        this.review(resident);
        bytes += image.length + RESTORE_OVERHEAD_BYTES;
      }
      await Promise.all(step);
    }
  }

  /** Drops every actor at once, with no event. */
  evict(): void {
    for (const [table, residents] of this.byTable) {
      // It rejects only on a failed shard, whose actors are gone anyway.
      for (const { link } of residents.values()) table.remove(link).catch(() => undefined);
      residents.clear();
    }
  }

  private of(table: SeriesTable): Map<string, Resident> {
    return this.byTable.get(table) as Map<string, Resident>;
  }

  private sweepBy(time: number): void {
    if (time < this.nextSweepAt) this.nextSweepAt = time;
  }
}

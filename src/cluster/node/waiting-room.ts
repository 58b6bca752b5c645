/**
 * The records of a partition that its owner cannot apply yet, for want of room or of a declaration.
 * They go into its checkpoints, so the log is trimmed and the other actors are served. Once one
 * record of an actor waits here, all later ones for it and its followers do, which keeps their order.
 */
import type { BatchReader } from "../wire/batch-reader.js";
import { BatchWriter, RECORD_OVERHEAD_BYTES } from "../wire/batch-writer.js";
import type { WaitingBatch } from "../wire/checkpoint.js";
import type { Dialect } from "./dialects.js";

/** The node has `maxActors` actors; it has yet to declare something; or it no longer does. */
export type Cause = "room" | "undeclared" | "dropped";

/** An actor as one batch names it. */
export interface Named {
  readonly dialect: Dialect;
  readonly key: string;
  /** How the copy of the batch names it, once it does. */
  copiedAs: number | undefined;
}

export const MAX_WAITING_BYTES = 16 * 1024 * 1024;
const BATCH_OVERHEAD_BYTES = 128;

export class WaitingRoom {
  readonly batches: WaitingBatch[] = [];
  readonly bytes: Record<Cause, number> = { room: 0, undeclared: 0, dropped: 0 };
  private readonly causes = new Map<string, Map<string, Cause>>();
  private readonly writer = new BatchWriter();
  private calls: number[] = [];
  private news = new Map<string, Cause>();

  /** Why records of this actor wait, if any do. */
  causeFor({ dialect, key }: Named): Cause | undefined {
    return this.causes.size === 0 ? undefined : this.causes.get(dialect.family)?.get(key);
  }

  keys({ family }: Dialect): Iterable<string> {
    return this.causes.get(family)?.keys() ?? [];
  }

  /** Copies a record, with the clock that it had. `call` is its number, if it is owed an answer. */
  add(record: BatchReader, actor: Named, cause: Cause, now: number, call?: number): void {
    const { writer } = this;
    const { dialect, key } = actor;
    const before = writer.length;
    writer.begin(RECORD_OVERHEAD_BYTES + 2 * key.length + record.body.length, now);
    actor.copiedAs ??= writer.actor(dialect.wire, key);
    writer.copy(actor.copiedAs, record);
    this.news.set(dialect.name, cause);
    if (call !== undefined) this.calls.push(call);
    this.bytes[cause] += writer.length - before + (before === 0 ? BATCH_OVERHEAD_BYTES : 0);
  }

  /** Makes the actor's later records wait too. */
  close({ dialect, key }: Named, cause: Cause): void {
    const causes = this.causes.get(dialect.family) ?? new Map<string, Cause>();
    this.causes.set(dialect.family, causes.set(key, cause));
  }

  /** Comes before a read, so that it finds the same deadlines passed as it would have in the log. */
  addTick(time: number, now: number): void {
    this.writer.begin(RECORD_OVERHEAD_BYTES, now);
    this.writer.tick(time);
  }

  /** The series whose records have come to wait since the last call, and why. */
  takeNews(): Map<string, Cause> {
    const { news } = this;
    this.news = new Map();
    return news;
  }

  /** Follows each batch that was fed. */
  endBatch(handle: string | undefined): void {
    if (this.writer.length === 0) return;
    this.batches.push({ bytes: this.writer.finish(), handle, calls: this.calls });
    this.calls = [];
  }
}

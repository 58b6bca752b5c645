/** Turns what shards report into the runtime's public events. */
import type { VelariumError } from "../../errors.js";
import type { Refusal } from "../../kinds/kind.js";
import { rejectionOf } from "../../kinds/rejections.js";
import type { MailboxReader } from "../../memory/mailbox-reader.js";
import { Op } from "../../memory/records.js";
import type { Events } from "./events.js";
import type { ShardEvent } from "../../protocol/protocol.js";
import type { SeriesTable } from "../clients/series-table.js";
import { addressed, type Shard } from "../shard/shard.js";
import type { DeadLetter } from "../types.js";
import { fromWire } from "../../protocol/wire-error.js";

export class Announcer {
  private readonly advised = new Set<SeriesTable>();

  constructor(
    private readonly tables: readonly SeriesTable[],
    private readonly events: Events,
  ) {}

  announce(worker: number, event: ShardEvent): void {
    const { events } = this;
    const table = this.tables[event.series];
    const actor = { series: table.name, key: event.key };
    const error = "error" in event ? (fromWire(event.error) as VelariumError) : undefined;
    switch (event.type) {
      case "rejected":
        this.advise(table, event.refusal);
        if (events.has("rejected")) {
          events.emit("rejected", { ...actor, ...rejectionOf(event.refusal) });
        }
        return;
      case "bucket":
        events.emit("bucket", { ...actor, ...event.payload });
        return;
      case "restart":
        events.emit("restart", { worker, ...actor });
        return;
      case "deadLetter": {
        const message = table.behavior.describe(event.letter);
        events.emit("deadLetter", { ...actor, message, error: error as VelariumError });
        return;
      }
      default:
        events.emit(event.type, { worker, ...actor, error: error as VelariumError });
    }
  }

  /** Reports the writes among a failed shard's records as dead letters, and counts them. */
  abandoned(shard: Shard, records: Iterable<MailboxReader>, failure: VelariumError): number {
    const before = this.events.counts.deadLetter;
    const errors = new Map<number, VelariumError>();
    for (const record of records) {
      const { op, seat } = record;
      if (op !== Op.Point && op !== Op.Points && op !== Op.Message) continue;
      const { series, key } = shard.seats.tenantOf(seat);
      const table = this.tables[series];
      const actor = { series: table.name, key };
      const error = errors.get(seat) ?? addressed(failure, actor);
      errors.set(seat, error);
      const report = (message: DeadLetter["message"]): void =>
        this.events.emit("deadLetter", { ...actor, message, error });
      if (op === Op.Message) report(table.behavior.describe(record.letter()));
      else record.forEachPoint((value, time) => report({ method: "push", args: [value, time] }));
    }
    return this.events.counts.deadLetter - before;
  }

  changed(series: number, key: string): void {
    this.tables[series].watchers.wake(key);
  }

  wakeWatchers(): void {
    for (const table of this.tables) table.watchers.wakeAll();
  }

  private advise(table: SeriesTable, { reason }: Refusal): void {
    if (this.advised.has(table)) return;
    const advice = table.behavior.advise?.(reason);
    if (advice === undefined) return;
    this.advised.add(table);
    this.events.warn("ADVICE", `${table.name}: ${advice}`, undefined, table.name);
  }
}

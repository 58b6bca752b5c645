/** Turns what shards report into the runtime's public events. */
import type { VelariumError } from "../../errors.js";
import { rejectionOf } from "../../kinds/rejections.js";
import type { MailboxReader } from "../../memory/mailbox-reader.js";
import { Op } from "../../memory/records.js";
import type { ShardEvent } from "../../protocol/protocol.js";
import { fromWire } from "../../protocol/wire-error.js";
import type { SeriesTable } from "../clients/series-table.js";
import { addressed } from "../shard/calls.js";
import type { Shard, ShardListener } from "../shard/shard.js";
import type { DeadLetter, RuntimeEvents } from "../types.js";
import type { Events } from "./events.js";

export class Announcer implements ShardListener {
  private readonly advised = new Set<string>();

  constructor(
    private readonly tables: readonly SeriesTable[],
    private readonly events: Events,
  ) {}

  announce(shard: Shard, event: ShardEvent): void {
    const { events } = this;
    const table = this.tables[event.series];
    const actor = table.labels.addressOf(event.key);
    const worker = shard.index;
    switch (event.type) {
      case "emit":
        events.emit(event.name as keyof RuntimeEvents, { ...actor, ...event.payload });
        return;
      case "rejected":
        if (events.wants("rejected")) {
          events.emit("rejected", { ...actor, ...rejectionOf(event.rejection) });
        }
        return;
      case "advice":
        this.advise(table.name, event.topic, event.message);
        return;
      case "restart":
        events.emit("restart", { worker, ...actor });
        return;
      case "lost": {
        const message = { method: "from", args: [event.value, event.time] };
        events.emit("deadLetter", {
          ...actor,
          message,
          error: fromWire(event.error) as VelariumError,
        });
        return;
      }
      case "crash":
      case "failed":
        events.emit(event.type, {
          worker,
          ...actor,
          error: fromWire(event.error) as VelariumError,
        });
        return;
      default: {
        const { letter } = event;
        const error = fromWire(event.error) as VelariumError;
        const retracted = event.type === "retracted";
        shard.forgetPoison(letter.position);
        if (retracted) events.emit("crash", { worker, ...actor, error });
        // A caller who still waits for a retracted message gets the error instead.
        if (!retracted || !shard.calls.reject(letter.position, error)) {
          events.emit("deadLetter", { ...actor, message: table.behavior.describe(letter), error });
        }
        if (retracted) events.emit("restart", { worker, ...actor });
      }
    }
  }

  abandoned(
    shard: Shard,
    records: Iterable<MailboxReader>,
    pointsDone: number,
    failure: VelariumError,
  ): number {
    const before = this.events.counts.deadLetter;
    const errors = new Map<number, VelariumError>();
    let appliedAlready = pointsDone;
    for (const record of records) {
      const { op, seat } = record;
      if (op !== Op.Point && op !== Op.Weighted && op !== Op.Points && op !== Op.Message) continue;
      const { series, key } = shard.memory.tenantOf(seat);
      const table = this.tables[series];
      const actor = table.labels.addressOf(key);
      const error = errors.get(seat) ?? addressed(failure, actor);
      errors.set(seat, error);
      const report = (message: DeadLetter["message"]): void =>
        this.events.emit("deadLetter", { ...actor, message, error });
      if (op === Op.Message) report(table.behavior.describe(record.letter()));
      else {
        record.forEachPoint((value, time, weight) => {
          if (appliedAlready-- > 0) return;
          report({
            method: "push",
            args: weight === undefined ? [value, time] : [value, time, weight],
          });
        });
      }
    }
    return this.events.counts.deadLetter - before;
  }

  changed(series: number, key: string): void {
    this.tables[series].watchers.wake(key);
  }

  wakeWatchers(): void {
    for (const table of this.tables) table.watchers.wakeAll();
  }

  /** Each worker gives its advice once, and there are several workers. */
  private advise(series: string, topic: string, message: string): void {
    const tag = `${topic} ${series}`;
    if (this.advised.has(tag)) return;
    this.advised.add(tag);
    this.events.warn("ADVICE", `${series}: ${message}`, undefined, tag);
  }
}

/**
 * Feeds a partition's batches to the engine. Each record carries the clock of the handle that
 * wrote it, so how long it has waited, and whether this is a replay, makes no difference.
 */
import { VelariumError } from "../../errors.js";
import { doublesOf } from "../../memory/parts.js";
import type { Engine } from "../../runtime/engine.js";
import type { SeriesTable } from "../../runtime/clients/series-table.js";
import type { DeadLetter } from "../../runtime/types.js";
import { decode, encodeTransient } from "../../values/codec.js";
import { digestOf } from "../catalog.js";
import { Op, type Request, type View } from "../wire/batch.js";
import { BatchReader } from "../wire/batch-reader.js";
import { ABSENT, ANSWER, encodeError, encodeValue } from "../wire/reply.js";
import { exists, type Resident, type Residents } from "./residents.js";

type Methods = Record<string, (...args: readonly unknown[]) => unknown>;

/** Errors that say something of this node and nothing of the call, which a successor will answer. */
const NODE_ERRORS = ["SHARD_FAILED", "CLOSED"];

function isNodeError(error: unknown): boolean {
  return error instanceof VelariumError && NODE_ERRORS.includes(error.code);
}

function outcomeOfError(error: unknown): Uint8Array {
  if (isNodeError(error)) throw error;
  return encodeError(error);
}

function outcomeOfValue(value: unknown): Uint8Array {
  try {
    return encodeValue(value);
  } catch (error) {
    return encodeError(error);
  }
}

/** The outcomes of a batch's calls. One that rejects ends the tenure, through whoever awaits it. */
export type Outcomes = Promise<Uint8Array>[];

export class Feeder {
  /** Whether any state has changed since the owner last cleared this. */
  changed = false;
  /** Whether a write may not be readable yet. */
  private unpublished = false;
  private now = NaN;

  constructor(
    private readonly engine: Engine,
    private readonly partition: number,
    /** In the catalog's order. */
    private readonly tables: readonly SeriesTable[],
    private readonly residents: Residents,
  ) {}

  /** Without `answering`, as for a batch that an earlier owner has answered, it only writes. */
  async feed(batch: Buffer, answering: boolean): Promise<Outcomes> {
    const reader = new BatchReader(batch);
    const actors: Resident[] = [];
    const outcomes: Outcomes = [];
    const expect = (call: Promise<unknown>): void => {
      const outcome = answering ? call.then(outcomeOfValue, outcomeOfError) : call;
      outcome.catch(() => undefined);
      if (answering) outcomes.push(outcome as Promise<Uint8Array>);
    };
    while (this.feedUntilRequest(reader, actors, expect)) {
      const request = decode(reader.bytes, ANSWER) as Request;
      const [type] = request;
      if (type === "remove" || type === "revive") this.changed = this.unpublished = true;
      else if (!answering) continue;
      // A read of shared memory waits for the writes before it, and the writes after it wait too.
      if ((type === "read" || type === "view") && this.unpublished) await this.publish();
      expect(this.answer(actors[reader.actor], request));
    }
    for (const resident of actors) this.residents.review(resident);
    return outcomes;
  }

  /** True if it has stopped at a request, false at the end. */
  private feedUntilRequest(
    reader: BatchReader,
    actors: Resident[],
    expect: (call: Promise<unknown>) => void,
  ): boolean {
    const { engine, residents } = this;
    while (reader.next()) {
      const { op } = reader;
      if (op === Op.Request) return true;
      if (op === Op.Actor) {
        actors.push(residents.find(this.tables[reader.index], reader.key));
      } else if (op === Op.Clock) {
        engine.setTime((this.now = reader.number));
      } else {
        this.changed = this.unpublished = true;
        if (op === Op.Tick) this.tick(reader.number);
        else if (op === Op.Sweep) residents.sweep(this.now);
        else this.write(reader, actors[reader.actor], expect);
      }
    }
    return false;
  }

  private tick(time: number): void {
    const { engine } = this;
    engine.setTime(time);
    engine.tick(this.partition);
    engine.setTime(this.now);
  }

  private write(
    record: BatchReader,
    resident: Resident,
    expect: (call: Promise<unknown>) => void,
  ): void {
    const { link } = resident;
    const { op, number, time } = record;
    if (record.awaited) {
      if (op === Op.Point) expect(link.addPoint(number, time));
      else if (record.ifExists && !exists(resident)) expect(Promise.resolve(ABSENT));
      else expect(link.call(record.index, number, time, record.bytes));
      return;
    }
    try {
      if (op === Op.Point) link.point(number, time ?? this.now);
      else if (op === Op.Message) link.send(record.index, number, time, record.bytes);
      else link.points(doublesOf(record.bytes), record.times && doublesOf(record.times));
    } catch (error) {
      if (!(error instanceof VelariumError) || error.code !== "TOO_MANY_ACTORS") throw error;
      const { series, key } = link;
      const message = this.describe(record, resident);
      this.engine.events.emit("deadLetter", { series, key, message, error });
    }
  }

  private describe(record: BatchReader, { table }: Resident): DeadLetter["message"] {
    const { op, index: method, number, bytes, times } = record;
    const time = record.time ?? this.now;
    if (op === Op.Point) return { method: "push", args: [number, time] };
    if (op === Op.Message) {
      return table.behavior.describe({
        position: NaN,
        awaited: false,
        method,
        number,
        time,
        bytes,
      });
    }
    const columns = times ? [bytes, times] : [bytes];
    return { method: "pushMany", args: columns.map((column) => doublesOf(column).slice()) };
  }

  private async publish(): Promise<void> {
    const { shard } = this.residents;
    await shard.flush();
    shard.checkOpen();
    this.unpublished = false;
    // Other partitions have been fed meanwhile.
    this.engine.setTime(this.now);
  }

  /** Takes its place in the order of writes before it returns. */
  private async answer(resident: Resident, request: Request): Promise<unknown> {
    if (request[0] === "keys") return this.residents.keys(this.engine.table(request[1]));
    const { table, link } = resident;
    switch (request[0]) {
      case "query":
        return link.query(request[1], request[2]);
      case "read":
        return (table.behavior.createClient(link) as Methods)[request[1]](...request[2]);
      case "view":
        return viewOf(resident, request[1]);
      case "remove":
        return table.remove(link);
      case "revive":
        return link.revive();
    }
  }
}

/** A digest of the view itself, unlike a row's stamp, means the same on every node. */
function viewOf(resident: Resident, seen: string | undefined): View {
  const { table, link } = resident;
  const value = table.behavior.view(link);
  const digest = exists(resident) ? digestOf(encodeTransient(value, ANSWER)) : undefined;
  return digest === seen ? { digest } : { digest, value };
}

/**
 * Feeds a partition's batches to the engine. Each record carries the clock of the handle that
 * wrote it, so how long it has waited, and whether this is a replay, makes no difference.
 */
import { describe } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import type { Link } from "../../kinds/kind.js";
import { queryMember } from "../../kinds/outline.js";
import { doublesOf } from "../../memory/parts.js";
import type { Engine } from "../../runtime/engine.js";
import type { DeadLetter } from "../../runtime/types.js";
import { decode, encodeTransient } from "../../values/codec.js";
import { digestOf } from "../catalog.js";
import type { Downtime } from "../redis/downtime.js";
import { Op, type Request, type View } from "../wire/batch.js";
import { BatchReader } from "../wire/batch-reader.js";
import { ABSENT, ANSWER, encodeError, encodeValue } from "../wire/reply.js";
import type { Admission, Verdict } from "./admission.js";
import { ClockSteps } from "./clock-steps.js";
import type { Dialect, Dialects } from "./dialects.js";
import { exists, type Resident, type Residents } from "./residents.js";
import type { Named } from "./waiting-room.js";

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
export interface Answers {
  /** The handle's number for each. */
  readonly calls: number[];
  readonly outcomes: Promise<Uint8Array>[];
  /** These may take long, so they are answered by themselves. */
  readonly surveys: { call: number; outcome: Promise<Uint8Array> }[];
  /** Whether other calls of the batch wait. */
  isPartial: boolean;
}

/** Who is owed answers to a batch's calls. */
export interface Asker {
  readonly handle: string;
  /** Its number for the batch's first call, second call, and so on. */
  callAt(ordinal: number): number;
}

interface Addressee extends Named {
  /** Undefined if this node does not declare the series. */
  readonly resident: Resident | undefined;
}

export class Feeder {
  /** Whether anything but a tick has changed the state since the owner last cleared this. */
  changed = false;
  /** The greatest time of any tick since then. */
  tickedTo = -Infinity;
  /** Whether a write may not be readable yet. */
  private unpublished = false;
  private now = NaN;
  private lastTick: number | undefined;
  private asker: Asker | undefined;
  private answers!: Answers;
  /** The place of the present record among its batch's calls. */
  private ordinal = -1;
  private readonly clockSteps: ClockSteps;

  constructor(
    private readonly engine: Engine,
    private readonly partition: number,
    private readonly dialects: Dialects,
    private readonly residents: Residents,
    private readonly admission: Admission,
  ) {
    this.clockSteps = new ClockSteps(engine, partition);
  }

  /** With no `asker`, as for a batch that an earlier owner has answered, it only writes. */
  async feed(batch: Buffer, asker: Asker | undefined): Promise<Answers> {
    const reader = new BatchReader(batch);
    const actors: Addressee[] = [];
    this.asker = asker;
    this.answers = { calls: [], outcomes: [], surveys: [], isPartial: false };
    this.ordinal = -1;
    while (this.feedUntilRequest(reader, actors)) {
      const request = decode(reader.bytes, ANSWER) as Request;
      const [type] = request;
      const writes = type === "remove" || type === "revive";
      if (!writes && !asker) continue;
      const actor = type === "keys" ? this.wholeSeries(request[1]) : actors[reader.actor];
      if (!this.admit(reader, actor, this.verdictOn(type, actor), writes)) continue;
      const resident = actor.resident as Resident;
      if (writes && exists(resident)) this.changed = this.unpublished = true;
      // A read of shared memory waits for the writes before it, and the writes after it wait too.
      if ((type === "read" || type === "view") && this.unpublished) await this.publish();
      const isSurvey = type === "keys" && request[2] !== undefined;
      this.expect(this.answer(resident, actor.dialect, request), isSurvey);
    }
    for (const { resident } of actors) if (resident) this.residents.review(resident);
    this.admission.waiting.endBatch(asker?.handle);
    return this.answers;
  }

  /** Lets the waits that were over before a downtime end, and puts off the others by its length. */
  resume({ end, lengthMs }: Downtime): void {
    this.engine.setTime((this.now = end));
    this.tick(end - lengthMs);
    this.residents.shard.resume(lengthMs, this.partition);
    this.changed = true;
  }

  /** True if it has stopped at a request, false at the end. */
  private feedUntilRequest(reader: BatchReader, actors: Addressee[]): boolean {
    const { engine, residents } = this;
    while (reader.next()) {
      const { op } = reader;
      if (reader.awaited) this.ordinal++;
      if (op === Op.Request) return true;
      if (op === Op.Actor) {
        const { key } = reader;
        const dialect = this.dialects.of(reader.series);
        const resident = dialect.table && residents.find(dialect.table, key);
        actors.push({ dialect, key, resident, copiedAs: undefined });
      } else if (op === Op.Clock) {
        this.clockSteps.note(reader.number);
        engine.setTime((this.now = reader.number));
      } else if (op === Op.Tick) {
        this.tick(reader.number);
      } else if (op === Op.Sweep) {
        const before = residents.shard.actors;
        residents.sweep(this.now);
        if (residents.shard.actors < before) this.changed = this.unpublished = true;
      } else {
        this.write(reader, actors[reader.actor]);
      }
    }
    return false;
  }

  private wholeSeries(name: string): Addressee {
    return {
      dialect: this.dialects.named(name),
      key: "",
      resident: undefined,
      copiedAs: undefined,
    };
  }

  private verdictOn(type: Request[0], actor: Addressee): Verdict {
    const { admission } = this;
    if (type === "keys") return admission.ofListing(actor);
    if (type === "remove" || type === "revive") return admission.ofWrite(actor, false);
    return admission.ofRead(actor);
  }

  /** True if the record is to be applied now. Otherwise it has been dealt with. */
  private admit(record: BatchReader, actor: Addressee, verdict: Verdict, writes = true): boolean {
    if (verdict === undefined) return true;
    const { dialect, key } = actor;
    if (typeof verdict === "string") {
      const { waiting } = this.admission;
      const call = record.awaited ? this.asker?.callAt(this.ordinal) : undefined;
      if (!writes && this.lastTick !== undefined) waiting.addTick(this.lastTick, this.now);
      waiting.add(record, actor, verdict, this.now, call);
      if (writes || actor.resident) waiting.close(actor, verdict);
      this.answers.isPartial ||= call !== undefined;
      this.changed = true;
    } else if (record.awaited) {
      this.expect(Promise.reject(verdict));
    } else {
      const message = describeRecord(record, dialect, this.now);
      const address = dialect.table?.labels.addressOf(key) ?? { series: dialect.name, key };
      this.engine.events.emit("deadLetter", { ...address, message, error: verdict });
    }
    return false;
  }

  private expect(call: Promise<unknown>, isSurvey = false): void {
    const { asker, answers } = this;
    const outcome = asker ? call.then(outcomeOfValue, outcomeOfError) : call;
    outcome.catch(() => undefined);
    if (!asker) return;
    if (isSurvey) {
      const call = asker.callAt(this.ordinal);
      answers.surveys.push({ call, outcome: outcome as Promise<Uint8Array> });
      return;
    }
    answers.calls.push(asker.callAt(this.ordinal));
    answers.outcomes.push(outcome as Promise<Uint8Array>);
  }

  private tick(time: number): void {
    const { engine } = this;
    this.unpublished = true;
    this.lastTick = time;
    this.tickedTo = Math.max(this.tickedTo, time);
    engine.setTime(time);
    engine.tick(this.partition);
    engine.setTime(this.now);
  }

  private write(record: BatchReader, actor: Addressee): void {
    const { op, number, time, weight } = record;
    const { dialect, resident } = actor;
    const isNew = !resident || !exists(resident);
    const theirMethod = op === Op.Message ? record.method : undefined;
    const verdict = this.admission.ofWrite(actor, isNew && !record.ifExists, theirMethod);
    if (!this.admit(record, actor, verdict)) return;
    const { link } = resident as Resident;
    const method = dialect.methods?.[record.method] ?? record.method;
    this.changed = this.unpublished = true;
    if (record.awaited) {
      if (op === Op.Point) this.expect(link.addPoint(number, time, weight));
      else if (record.ifExists && isNew) this.expect(Promise.resolve(ABSENT));
      else this.expect(link.call(method, number, time, record.bytes));
    } else if (op === Op.Point) {
      if (weight === undefined) link.point(number, time ?? this.now);
      else link.weightedPoint(number, time ?? this.now, weight);
    } else if (op === Op.Message) {
      link.send(method, number, time, record.bytes);
    } else {
      const { bytes, times, weights } = record;
      link.points(doublesOf(bytes), times && doublesOf(times), weights && doublesOf(weights));
    }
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
  private async answer(resident: Resident, dialect: Dialect, request: Request): Promise<unknown> {
    if (request[0] === "keys") {
      const [, name, survey] = request;
      const table = this.engine.table(name);
      if (survey) return this.engine.sources(table, this.partition)[0](survey, undefined);
      return [...new Set([...this.residents.keys(table), ...this.admission.waiting.keys(dialect)])];
    }
    const { table, link } = resident;
    switch (request[0]) {
      case "query":
        return query(link, dialect, request[1], request[2]);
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

function query(
  link: Link,
  { lacking, relay, members }: Dialect,
  name: string,
  args: readonly unknown[],
): Promise<unknown> {
  if (lacking.includes(queryMember(name))) {
    const message = `${link.series}: the node that hosts the key does not declare the query ${describe(name)}`;
    throw new VelariumError("UNKNOWN_SERIES", message, link);
  }
  if (!relay) return link.query(name, args);
  return relay(members, [name, args], (...ours) => link.query(...ours));
}

/** The call of a write, for a node that has no declaration to describe it by. */
function describeRecord(
  { op, method, number, time, bytes, times, weight, weights }: BatchReader,
  { members }: Dialect,
  now: number,
): DeadLetter["message"] {
  if (op === Op.Point) {
    return {
      method: "push",
      args: [number, time ?? now, ...(weight === undefined ? [] : [weight])],
    };
  }
  if (op === Op.Message) {
    const content = bytes.length === 0 ? number : decode(bytes, ANSWER);
    return { method: members.at(method) ?? "push", args: [content] };
  }
  const columns = weights ? [bytes, times, weights] : times ? [bytes, times] : [bytes];
  return { method: "pushMany", args: columns.map((column) => column && doublesOf(column).slice()) };
}

/** A digest of the view itself, unlike a row's stamp, means the same on every node. */
function viewOf(resident: Resident, seen: string | undefined): View {
  const { table, link } = resident;
  const value = table.behavior.view(link);
  const digest = exists(resident) ? digestOf(encodeTransient(value, ANSWER)) : undefined;
  return digest === seen ? { digest } : { digest, value };
}

/** Hands one message to one actor, and deals with whatever comes of it, a crash included. */
import { describe, messageOf } from "../../src/describe.js";
import { type ErrorCode, VelariumError } from "../../src/errors.js";
import type { Letter, Message, Outcome } from "../../src/kinds/kind.js";
import type { Heap } from "../../src/memory/heap.js";
import type { MailboxReader } from "../../src/memory/mailbox-reader.js";
import type { Poisons } from "../../src/protocol/protocol.js";
import { fromWire, toWire, type WireError } from "../../src/protocol/wire-error.js";
import type { SeatCursor } from "../state/seat-cursor.js";
import type { Tenant } from "../state/seats.js";
import type { Outbox } from "./outbox.js";

export function actorError(
  code: ErrorCode,
  { hosted, key }: SeatCursor,
  what: string,
  ...cause: [unknown] | []
): WireError {
  const why = cause.length > 0 ? `: ${messageOf(cause[0])}` : "";
  const message = `Actor ${describe(key)} of series ${describe(hosted.name)} ${what}${why}`;
  const details = { series: hosted.name, key, ...(cause.length > 0 && { cause: cause[0] }) };
  return toWire(new VelariumError(code, message, details));
}

function failedError(cursor: SeatCursor): WireError {
  return actorError("ACTOR_FAILED", cursor, "has failed; call runtime.revive()");
}

/** The same error, said of one actor. */
function addressed(error: Error, { hosted, key }: SeatCursor): WireError {
  if (!(error instanceof VelariumError)) return toWire(error);
  const cause = "cause" in error ? { cause: error.cause } : {};
  return toWire(
    new VelariumError(error.code, error.message, { series: hosted.name, key, ...cause }),
  );
}

/** Is itself the `Message` that an actor sees: a view of the record under the reader. */
export class Delivery implements Message {
  constructor(
    private readonly reader: MailboxReader,
    private readonly outbox: Outbox,
    private readonly heap: Heap,
    readonly poisoned: Poisons,
    public now: number,
  ) {}

  get position(): number {
    return this.reader.position;
  }

  get awaited(): boolean {
    return this.reader.awaited;
  }

  get method(): number {
    return this.reader.method;
  }

  get number(): number {
    return this.reader.number;
  }

  get time(): number {
    return this.reader.time;
  }

  get length(): number {
    return this.reader.length;
  }

  get bytes(): Uint8Array {
    return this.reader.bytes;
  }

  storeBytes(skippedInts?: number): number {
    const { segment, payload, length } = this.reader;
    return this.heap.storeInts(segment.ints, 2 * payload, length, skippedInts);
  }

  deliver(tenant: Tenant): void {
    const { cursor } = tenant;
    if (tenant.failed) {
      this.giveUp(cursor, failedError(cursor));
      return;
    }
    const poison = this.poisoned.size > 0 ? this.poisonOf(cursor, this.position) : undefined;
    if (poison) {
      if (this.awaited) this.outbox.reply(this.position, { error: poison });
      this.outbox.event(cursor, {
        type: "deadLetter",
        letter: this.reader.letter(),
        error: poison,
      });
      return;
    }
    let outcome: Outcome;
    try {
      outcome = tenant.actor.receive(this);
    } catch (cause) {
      const error = actorError("ACTOR_CRASHED", cursor, "crashed", cause);
      this.crash(tenant, error, () => this.giveUp(cursor, error));
      return;
    }
    this.settle(tenant, outcome);
  }

  /** Counts an outcome, and passes it to whoever awaits the record. */
  settle(tenant: Tenant, outcome: Outcome): void {
    this.count(tenant, outcome);
    if (outcome === undefined || !this.awaited) return;
    const { outbox, position } = this;
    if ("reason" in outcome) outbox.reply(position, { reason: outcome.reason });
    else if ("error" in outcome)
      outbox.reply(position, { error: addressed(outcome.error, tenant.cursor) });
    else outbox.reply(position, outcome);
  }

  /** See `FlowHost`. */
  admits(follower: Tenant, position: number, value: unknown, time: number): boolean {
    const { cursor, failed } = follower;
    if (!failed && this.poisoned.size === 0) return true;
    const error = failed ? failedError(cursor) : this.poisonOf(cursor, position);
    if (error) this.outbox.event(cursor, { type: "lost", value, time, error });
    return !error;
  }

  count({ cursor }: Tenant, outcome: Outcome): void {
    if (outcome === undefined) this.outbox.accepted++;
    else if ("reason" in outcome) this.outbox.reject(cursor, outcome);
    else if ("rejection" in outcome && outcome.rejection)
      this.outbox.reject(cursor, outcome.rejection);
  }

  crashed(follower: Tenant, cause: unknown, value: unknown, time: number): void {
    const { cursor } = follower;
    const error = actorError("ACTOR_CRASHED", cursor, "crashed", cause);
    this.crash(follower, error, () =>
      this.outbox.event(cursor, { type: "lost", value, time, error }),
    );
  }

  /** With no message to give up. */
  crashedAlone(tenant: Tenant, cause: unknown): void {
    if (tenant.failed) return;
    this.crash(
      tenant,
      actorError("ACTOR_CRASHED", tenant.cursor, "crashed", cause),
      () => undefined,
    );
  }

  retract(cursor: SeatCursor, letter: Letter, cause: unknown): void {
    const error =
      this.poisonOf(cursor, letter.position) ??
      actorError("ACTOR_CRASHED", cursor, "crashed", cause);
    this.outbox.event(cursor, { type: "retracted", letter, error });
  }

  /** The supervisor knows the culprit only by its position and seat. */
  poisonOf(cursor: SeatCursor, position: number): WireError | undefined {
    const wire = this.poisoned.get(position)?.get(cursor.seat);
    return wire && addressed(fromWire(wire) as Error, cursor);
  }

  private crash(tenant: Tenant, error: WireError, giveUp: () => void): void {
    const { cursor } = tenant;
    this.outbox.event(cursor, { type: "crash", error });
    giveUp();
    tenant.crash(this.now);
    if (tenant.failed) {
      const failure = actorError("ACTOR_FAILED", cursor, "crashed more often than its maxRestarts");
      this.outbox.event(cursor, { type: "failed", error: { ...failure, cause: error } });
    } else {
      this.outbox.event(cursor, { type: "restart" });
    }
  }

  private giveUp(cursor: SeatCursor, error: WireError): void {
    if (this.awaited) this.outbox.reply(this.position, { error });
    else this.outbox.event(cursor, { type: "deadLetter", letter: this.reader.letter(), error });
  }
}

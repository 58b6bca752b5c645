/** Hands one message to one actor, and deals with whatever comes of it, a crash included. */
import { describe, messageOf } from "../../src/describe.js";
import { type ErrorCode, VelariumError } from "../../src/errors.js";
import type { Actor, Letter, Message, Outcome } from "../../src/kinds/kind.js";
import type { MailboxReader } from "../../src/memory/mailbox-reader.js";
import type { Note } from "../../src/protocol/protocol.js";
import { fromWire, toWire, type WireError } from "../../src/protocol/wire-error.js";
import type { Outbox } from "./outbox.js";
import type { Seat } from "../state/seat.js";

export function actorError(
  code: ErrorCode,
  seat: { series: { name: string }; key: string },
  what: string,
  ...cause: [unknown] | []
): WireError {
  const { series, key } = seat;
  const why = cause.length > 0 ? `: ${messageOf(cause[0])}` : "";
  const message = `Actor ${describe(key)} of series ${describe(series.name)} ${what}${why}`;
  const details = { series: series.name, key, ...(cause.length > 0 && { cause: cause[0] }) };
  return toWire(new VelariumError(code, message, details));
}

/** The supervisor knows a poisoned message only by its position. */
function withActor(wire: WireError, seat: Seat): WireError {
  const { code, message, cause } = fromWire(wire) as VelariumError;
  return toWire(
    new VelariumError(code, message, { series: seat.series.name, key: seat.key, cause }),
  );
}

/** Is itself the `Message` that an actor sees: a view of the record under the reader. */
export class Delivery implements Message {
  now = NaN;
  /** What earlier workers noted. */
  private readonly notes: Map<number, Note>;

  constructor(
    private readonly reader: MailboxReader,
    private readonly outbox: Outbox,
    notes: readonly Note[],
  ) {
    this.notes = new Map(notes.map((note) => [note.note, note]));
  }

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

  get verdict(): number {
    return this.reader.verdict;
  }

  get detail(): Uint8Array | undefined {
    const note = this.notes.get(this.position);
    return note && "detail" in note ? note.detail : undefined;
  }

  decide(verdict: number, detail?: Uint8Array): void {
    if (detail) this.outbox.note({ note: this.position, detail: detail.slice() });
    this.reader.verdict = verdict;
  }

  keep(): Letter {
    return this.reader.letter();
  }

  deliver(seat: Seat): void {
    if (seat.failed) {
      this.giveUp(seat, actorError("ACTOR_FAILED", seat, "has failed; call runtime.revive()"));
      return;
    }
    if (this.notes.size > 0 && this.repeatNoted(seat)) return;
    let outcome: Outcome;
    try {
      outcome = (seat.actor as Actor).receive(this);
    } catch (cause) {
      if (this.outbox.muted) {
        // It succeeded before the restart, and was reported so.
        this.retract(seat, this.keep(), cause);
        return;
      }
      const error = actorError("ACTOR_CRASHED", seat, "crashed", cause);
      this.outbox.note({ note: this.position, crashed: error });
      this.crash(seat, error);
      return;
    }
    this.settle(seat, outcome);
  }

  /** Counts an outcome, and passes it to whoever awaits the record. */
  settle(seat: Seat, outcome: Outcome): void {
    const { outbox } = this;
    if (outcome === undefined) {
      outbox.accepted++;
    } else if ("reason" in outcome) {
      outbox.refusal(seat, outcome);
      if (this.awaited) outbox.reply(this.position, { reason: outcome.reason });
    } else if (this.awaited) {
      outbox.reply(this.position, "error" in outcome ? { error: toWire(outcome.error) } : outcome);
    }
  }

  /** The note itself is the report, since the message's own batch may have gone out long ago. */
  retract(seat: Seat, letter: Letter, cause: unknown): void {
    this.noteRetraction(seat, letter, actorError("ACTOR_CRASHED", seat, "crashed", cause));
  }

  private noteRetraction(seat: Seat, letter: Letter, error: WireError): void {
    const retracted = { series: seat.series.index, key: seat.key, letter, error };
    this.outbox.note({ note: letter.position, retracted });
  }

  /** Gives a message the fate that was noted for it, if it was one without effect. */
  private repeatNoted(seat: Seat): boolean {
    const note = this.notes.get(this.position);
    if (!note || "detail" in note) return false;
    if ("crashed" in note) {
      this.crash(seat, note.crashed);
    } else if ("poisoned" in note && note.reported) {
      this.noteRetraction(seat, this.keep(), withActor(note.poisoned, seat));
    } else if ("poisoned" in note) {
      const error = withActor(note.poisoned, seat);
      if (this.awaited) this.outbox.reply(this.position, { error });
      this.outbox.event(seat, { type: "deadLetter", letter: this.keep(), error });
    }
    return true;
  }

  private crash(seat: Seat, error: WireError): void {
    this.outbox.event(seat, { type: "crash", error });
    this.giveUp(seat, error);
    seat.crash(this.now);
    if (seat.failed) {
      const failure = actorError("ACTOR_FAILED", seat, "crashed more often than its maxRestarts");
      this.outbox.event(seat, { type: "failed", error: { ...failure, cause: error } });
    } else {
      this.outbox.event(seat, { type: "restart" });
    }
  }

  private giveUp(seat: Seat, error: WireError): void {
    if (this.awaited) this.outbox.reply(this.position, { error });
    else this.outbox.event(seat, { type: "deadLetter", letter: this.keep(), error });
  }
}

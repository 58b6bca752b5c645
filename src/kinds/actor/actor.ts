/**
 * A user's state in its worker. The row has the state as of its last audit, and the commands since
 * then. A command may change the live state in place and then throw; that is undone as a new worker
 * would begin, by decoding and running those commands again. A flat state has no live form.
 *
 * Image: the version as a double, and the encoded state (empty before the first command).
 */
import { VelariumError } from "../../errors.js";
import { bytesOf, doublesOf, NO_BYTES } from "../../memory/parts.js";
import { decode, encode, encodeTransient } from "../../values/codec.js";
import type { Actor, ActorContext, ImageWriter, Letter, Message, Outcome } from "../kind.js";
import type { Passed } from "../flow.js";
import { PassedMessage } from "../passed-message.js";
import { AuditBudget, type Debt } from "./audit-budget.js";
import type { CallbackNames } from "./callback-names.js";
import { Callbacks, decodeState, encodeState } from "./callbacks.js";
import { CellWriter } from "./cells.js";
import { Form, Word } from "./format.js";
import type { ActorRules } from "./options.js";
import { REDO_ENTRY_BYTES, RedoLog } from "./redo-log.js";
import { isRefused } from "./refuse.js";
import { ANSWER, ARGUMENTS, argumentsOf, PUBLISHED } from "./wire.js";

/** After a command was found guilty, the next are likely to be, and are cheaper to catch at once. */
const COMMANDS_ON_PROBATION = 8;
/** Only encoding finds a getter or a hidden property in a flat record, so under load it is sampled. */
const FLAT_ALWAYS_ENCODED = 1024;
const FLAT_ENCODED_EVERY = 256;

function packView(view: unknown): number | Uint8Array | undefined {
  return view === undefined || typeof view === "number" ? view : encode(view, PUBLISHED);
}

class Live implements Debt {
  state: unknown = undefined;
  view: unknown = undefined;
  /** Whether the row lacks `view`. */
  viewChanged = false;
  probation = 0;
  redoBytes = 0;
  redoMs = 0;
  auditMs = 0;

  constructor(readonly names: CallbackNames) {}
}

export class UserActor implements Actor {
  private readonly callbacks: Callbacks;
  private readonly state: CellWriter;
  private readonly viewCell: CellWriter;
  private readonly redo: RedoLog;
  private readonly version: Float64Array;
  private readonly budget = new AuditBudget();
  /** By seat, for states that are encoded. */
  private readonly lives = new Map<number, Live>();
  /** Serves each flat state in turn. */
  private passing: Live | undefined = undefined;
  private flatAudits = 0;
  /** For followers: what the present command has published. */
  private published: number | Uint8Array | undefined = undefined;

  constructor(
    private readonly rules: ActorRules,
    private readonly row: ActorContext,
    /** For a follower: the command that gets what is passed on. */
    private readonly fedCommand: number = -1,
  ) {
    this.callbacks = new Callbacks(rules, row);
    this.state = new CellWriter(row, Word.STATE);
    this.viewCell = new CellWriter(row, Word.VIEW);
    this.redo = new RedoLog(row);
    this.version = Float64Array.of(rules.version);
  }

  create(): void {
    // The first command runs `init`.
  }

  destroy(): void {
    this.state.clear();
    this.viewCell.clear();
    this.redo.clear();
    this.lives.delete(this.row.seat);
  }

  receive(message: Message): Outcome {
    const outcome = this.apply(message);
    const { published } = this;
    this.published = undefined;
    if (outcome === undefined && published !== undefined)
      this.row.outlet?.accept(published, message.time);
    else if (outcome === undefined) this.row.outlet?.accepted();
    return outcome;
  }

  take(passed: Passed): Outcome {
    const content = typeof passed.value === "number" ? passed.value : [passed.value];
    return this.receive(
      new PassedMessage(passed, this.fedCommand, content, this.row.heap, ARGUMENTS),
    );
  }

  private apply(message: Message): Outcome {
    const live = this.live();
    const cost = this.state.byteLength + this.viewCell.byteLength;
    const mayWait = this.state.form === Form.ENCODED && !AuditBudget.isSmall(cost);
    const startedAt = mayWait ? performance.now() : 0;
    try {
      this.run(live, message);
      if (this.row.outlet) this.published = packView(live.view);
    } catch (error) {
      if (isRefused(error)) return this.refused(message, error);
      this.undo(live);
      throw error;
    }
    if (mayWait && live.probation === 0) {
      live.redoMs += performance.now() - startedAt;
      live.redoBytes += REDO_ENTRY_BYTES + message.length;
      if (!this.budget.allows(message, cost, live)) {
        if (this.redo.count === 0) this.row.putOffSave();
        this.redo.add(message);
        // Followers may look at the view before the batch ends.
        if (this.row.outlet) this.settle();
        return undefined;
      }
    }
    const soleSuspect = this.redo.count === 0;
    try {
      this.audit(live, message.awaited);
    } catch (error) {
      this.undo(live);
      if (soleSuspect) throw error;
      // The culprit may have been an earlier command, which is gone now.
      live.probation = COMMANDS_ON_PROBATION;
      return this.apply(message);
    }
    if (live.probation > 0) live.probation--;
    return undefined;
  }

  settle(): void {
    if (this.redo.count === 0) return;
    const live = this.live();
    try {
      if (live.viewChanged) this.writeView(live, this.encodeView(live));
    } catch {
      this.undo(live);
    }
  }

  query(name: string, [bytes]: readonly unknown[]): unknown {
    const args = decode(bytes as Uint8Array) as unknown[];
    return encode(this.callbacks.query(this.live().state, name, args), ANSWER);
  }

  prepareSave(): void {
    if (this.redo.count === 0) return;
    this.row.open();
    const live = this.live();
    try {
      if (this.redo.count > 0) this.audit(live, true);
    } catch {
      this.undo(live);
    }
  }

  save(): Uint8Array[] {
    return [bytesOf(this.version), this.stateBytes().slice()];
  }

  changes(out: ImageWriter): void {
    out.numbers(this.version, 1);
    out.bytes(this.stateBytes());
  }

  restore([versionBytes, stateBytes]: readonly Uint8Array[]): void {
    if (stateBytes.length === 0) return;
    const { version, migrate } = this.rules;
    const [stored] = doublesOf(versionBytes);
    if (stored > version || (stored < version && !migrate)) {
      const remedy = stored > version ? "a later release wrote it" : "give it a migrate function";
      throw new VelariumError(
        "VERSION_MISMATCH",
        `the stored state has version ${stored} and the actor has version ${version}: ${remedy}`,
      );
    }
    const live = new Live(this.callbacks.names());
    const state = decodeState(stateBytes, live.names);
    this.adopt(live, stored === version ? state : this.callbacks.migrate(state, stored));
    this.audit(live, true);
  }

  private live(): Live {
    if (this.state.isFlat) {
      const passing = (this.passing ??= new Live(this.callbacks.names()));
      passing.state = this.state.unflatten();
      return passing;
    }
    const known = this.state.form === Form.ENCODED ? this.lives.get(this.row.seat) : undefined;
    if (known) return known;
    const live = new Live(this.callbacks.names());
    this.backToAudit(live);
    if (this.state.form !== Form.ENCODED) return live;
    this.lives.set(this.row.seat, live);
    if (this.redo.count > 0) {
      this.row.open();
      this.replay(live, this.redo.take());
    }
    return live;
  }

  private run(live: Live, letter: Letter): void {
    this.adopt(live, this.callbacks.command(live.state, letter), letter.position);
  }

  /** Valid until the next encoding. */
  private stateBytes(): Uint8Array {
    const { state } = this;
    if (state.form === Form.NONE) return NO_BYTES;
    return state.form === Form.ENCODED ? state.bytes : encodeTransient(state.unflatten());
  }

  private adopt(live: Live, state: unknown, position?: number): void {
    live.state = state;
    live.view = this.callbacks.publish(state, position);
    live.viewChanged = true;
  }

  /** Puts the live state and view into the row. If it throws, the row is as it was. */
  private audit(live: Live, thorough: boolean): void {
    const isFlat = this.state.flatten(live.state);
    const isOwnView = isFlat && live.view === live.state;
    if (isOwnView) this.viewCell.flattenLike(this.state);
    const view = isOwnView ? undefined : this.encodeView(live);
    const wasEncoded = this.state.form === Form.ENCODED;
    if (isFlat) {
      const audits = this.flatAudits++;
      if (thorough || audits < FLAT_ALWAYS_ENCODED || audits % FLAT_ENCODED_EVERY === 0) {
        encodeState(live.state, live.names);
      }
      this.state.writeFlat();
      if (wasEncoded) this.lives.delete(this.row.seat);
    } else {
      const startedAt = performance.now();
      this.state.writeEncoded(encodeState(live.state, live.names));
      live.auditMs = performance.now() - startedAt;
      if (!wasEncoded) this.lives.set(this.row.seat, live);
      if (live === this.passing) this.passing = undefined;
    }
    this.writeView(live, view);
    live.redoBytes = live.redoMs = 0;
    if (wasEncoded) this.redo.clear();
  }

  /** Undefined if the view needs no bytes. */
  private encodeView({ view }: Live): Uint8Array | undefined {
    if (view === undefined || this.viewCell.flatten(view)) return undefined;
    return encodeTransient(view, PUBLISHED).slice();
  }

  private writeView(live: Live, encoded: Uint8Array | undefined): void {
    if (encoded) this.viewCell.writeEncoded(encoded);
    else if (live.view === undefined) this.viewCell.clear();
    else this.viewCell.writeFlat();
    live.viewChanged = false;
  }

  private backToAudit(live: Live): void {
    const { state } = this;
    if (state.form === Form.NONE) live.state = live.names.initialState();
    else
      live.state =
        state.form === Form.ENCODED ? decodeState(state.bytes, live.names) : state.unflatten();
  }

  /** Goes back to the state before the present message. */
  private undo(live: Live): void {
    if (this.state.form !== Form.ENCODED) return;
    this.backToAudit(live);
    if (this.redo.count > 0) this.replay(live, this.redo.take());
  }

  /**
   * From the last audit, runs commands again and audits the result. Those that now throw or spoil the
   * state are retracted. Each is found by halving, in O(log n) passes over the state.
   */
  private replay(live: Live, letters: readonly Letter[]): void {
    let step = letters.length;
    /** While searching: a culprit lies before this index. */
    let culpritBefore = 0;
    for (let next = 0; next < letters.length;) {
      const end = Math.min(letters.length, next + step);
      try {
        for (let index = next; index < end; index++) this.run(live, letters[index]);
        this.audit(live, true);
        next = end;
        step = next < culpritBefore ? Math.ceil((culpritBefore - next) / 2) : 2 * step;
      } catch (error) {
        this.backToAudit(live);
        culpritBefore = end;
        step = Math.ceil((end - next) / 2);
        if (end - next > 1) continue;
        this.row.retract(letters[next++], error);
        live.probation = COMMANDS_ON_PROBATION;
      }
    }
    if (culpritBefore < letters.length) return;
    // Readers may have seen what a retracted command published.
    this.adopt(live, live.state);
    this.writeView(live, this.encodeView(live));
  }

  private refused(message: Message, { message: why }: VelariumError): Outcome {
    const { name } = this.rules.commands[message.method];
    const args = argumentsOf(message);
    const value = encode(args.length === 1 ? args[0] : args, {
      maxBytes: Infinity,
      maxDepth: Infinity,
    });
    return {
      rejection: { reason: "invalid", time: message.time, value, name, message: why },
      error: new VelariumError("COMMAND_REFUSED", `Command ${name} refused its input: ${why}`),
    };
  }
}

/**
 * A user's state in its worker. A command may change the state in place and then throw, so the
 * actor keeps the state's last encoding and the commands since then, and undoes a crash by
 * decoding and running those again.
 *
 * Image: the version as a double, and the encoded state (empty before the first command).
 */
import { types } from "node:util";
import { messageOf } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import { bytesOf, doublesOf, NO_BYTES } from "../../memory/parts.js";
import type { Blobs } from "../../memory/ring.js";
import { type CodecOptions, decode, encode } from "../../values/codec.js";
import type { Actor, ActorContext, Letter, Message, Outcome } from "../kind.js";
import type { AuditBudget } from "./audit-budget.js";
import { CallbackNames } from "./callback-names.js";
import { setMessageTime } from "./message-time.js";
import type { ActorRules, NamedCallback } from "./options.js";
import { ANSWER, argumentsOf, PUBLISHED } from "./wire.js";

const MAX_STATE_BYTES = 1024 ** 3;
const MAX_STATE_DEPTH = 1000;

function synchronous(what: string, result: unknown): unknown {
  if (!types.isPromise(result)) return result;
  // Left unhandled, its rejection would end the thread.
  result.catch(() => undefined);
  throw new VelariumError("INVALID_STATE", `${what} returned a promise; it must be synchronous`);
}

export class UserActor implements Actor {
  private readonly names: CallbackNames;
  private readonly codec: CodecOptions;
  private state: unknown;
  private view: unknown;
  /** The state and the view at the last audit. */
  private auditedState: Uint8Array | undefined;
  private auditedView: Uint8Array | undefined;
  private unaudited: Letter[] = [];

  constructor(
    private readonly rules: ActorRules,
    private readonly budget: AuditBudget,
    private readonly context: ActorContext,
  ) {
    this.names = new CallbackNames(() => synchronous("init", rules.init(context.key)));
    this.codec = {
      strict: true,
      maxBytes: MAX_STATE_BYTES,
      maxDepth: MAX_STATE_DEPTH,
      functions: this.names,
    };
  }

  /** Throws if the initial state cannot be checkpointed. An `init` that throws is a later crash. */
  checkInitialState(): void {
    let state: unknown;
    try {
      state = this.names.initialState();
    } catch {
      return;
    }
    this.encodeState(state);
  }

  receive(message: Message): Outcome {
    this.context.enterUserCode();
    if (!this.auditedState) this.state = this.names.initialState();
    const cost = (this.auditedState?.length ?? 0) + (this.auditedView?.length ?? 0);
    try {
      this.run(message);
    } catch (error) {
      this.undo();
      throw error;
    }
    if (!this.budget.allows(message, cost)) {
      this.unaudited.push(message.keep());
      return undefined;
    }
    const soleSuspect = this.unaudited.length === 0;
    try {
      this.audit();
    } catch (error) {
      this.undo();
      if (soleSuspect) throw error;
      this.runAudited(message);
    }
    return undefined;
  }

  query(name: string, [bytes]: readonly unknown[]): unknown {
    this.context.enterUserCode();
    const { run } = this.rules.queries.find((query) => query.name === name) as NamedCallback;
    const state = this.auditedState ? this.state : this.names.initialState();
    const args = decode(bytes as Uint8Array) as unknown[];
    return encode(synchronous(`Query ${name}`, run(state, ...args)), ANSWER);
  }

  publish(): Blobs {
    if (this.unaudited.length > 0) {
      try {
        return [encode(this.view, PUBLISHED)];
      } catch {
        this.sift();
      }
    }
    return [this.auditedView];
  }

  save(): Uint8Array[] {
    try {
      if (this.unaudited.length > 0) this.audit();
    } catch {
      this.sift();
    }
    return [bytesOf(Float64Array.of(this.rules.version)), this.auditedState ?? NO_BYTES];
  }

  restore([versionBytes, stateBytes]: readonly Uint8Array[]): void {
    if (stateBytes.length === 0) return;
    this.context.enterUserCode();
    const { version, migrate } = this.rules;
    const [stored] = doublesOf(versionBytes);
    if (stored > version || (stored < version && !migrate)) {
      const remedy = stored > version ? "a later release wrote it" : "give it a migrate function";
      throw new VelariumError(
        "VERSION_MISMATCH",
        `the stored state has version ${stored} and the actor has version ${version}: ${remedy}`,
      );
    }
    const state = decode(stateBytes, this.codec);
    this.adopt(stored === version ? state : synchronous("migrate", migrate?.(state, stored)));
    this.audit();
  }

  private run(letter: Letter): void {
    const { name, run } = this.rules.commands[letter.method];
    setMessageTime(letter.time);
    try {
      const next = synchronous(`Command ${name}`, run(this.state, ...argumentsOf(letter)));
      this.adopt(next);
    } finally {
      setMessageTime(undefined);
    }
  }

  private adopt(state: unknown): void {
    this.state = state;
    this.view = synchronous("publish", this.rules.publish?.(state));
  }

  private runAudited(letter: Letter): void {
    try {
      this.run(letter);
      this.audit();
    } catch (error) {
      this.rewind();
      throw error;
    }
  }

  private audit(): void {
    const state = this.encodeState(this.state);
    this.auditedView = encode(this.view, PUBLISHED);
    this.auditedState = state;
    this.unaudited = [];
  }

  private encodeState(state: unknown): Uint8Array {
    try {
      return encode(state, this.codec);
    } catch (cause) {
      const message = `the state cannot be checkpointed: ${messageOf(cause)}`;
      throw new VelariumError("INVALID_STATE", message, { cause });
    }
  }

  /** Goes back to the last audit. */
  private rewind(): void {
    this.state = this.auditedState && decode(this.auditedState, this.codec);
  }

  /** Goes back to the state before the present message. */
  private undo(): void {
    this.rewind();
    if (this.unaudited.length === 0) return;
    try {
      for (const letter of this.unaudited) this.run(letter);
      this.audit();
    } catch {
      this.sift();
    }
  }

  /** One of the unaudited commands spoiled the state: runs them singly, and drops the culprits. */
  private sift(): void {
    const suspects = this.unaudited;
    this.unaudited = [];
    this.rewind();
    for (const letter of suspects) {
      try {
        this.runAudited(letter);
      } catch (error) {
        this.context.retract(letter, error);
      }
    }
  }
}

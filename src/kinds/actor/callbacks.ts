/** Runs a user's functions. Only the time inside one counts against the message that it is for. */
import { types } from "node:util";
import { messageOf } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import { type CodecOptions, decode, encodeTransient } from "../../values/codec.js";
import type { ActorContext, Letter, Message } from "../kind.js";
import { CallbackNames } from "./callback-names.js";
import { setMessageTime } from "./message-time.js";
import type { ActorRules, NamedCallback } from "./options.js";
import { argumentsOf } from "./wire.js";

const MAX_STATE_BYTES = 1024 ** 3;
const MAX_STATE_DEPTH = 1000;

function synchronous(what: string, name: string, result: unknown): unknown {
  if (
    typeof result !== "object" ||
    typeof (result as Partial<Promise<void>> | null)?.then !== "function"
  ) {
    return result;
  }
  if (!types.isPromise(result)) return result;
  // Left unhandled, its rejection would end the thread.
  result.catch(() => undefined);
  throw new VelariumError(
    "INVALID_STATE",
    `${what}${name} returned a promise; it must be synchronous`,
  );
}

function codecOf(functions: CallbackNames): CodecOptions {
  return { strict: true, maxBytes: MAX_STATE_BYTES, maxDepth: MAX_STATE_DEPTH, functions };
}

/** The bytes are valid until the next encoding. */
export function encodeState(state: unknown, names: CallbackNames): Uint8Array {
  try {
    return encodeTransient(state, codecOf(names));
  } catch (cause) {
    const message = `the state cannot be checkpointed: ${messageOf(cause)}`;
    throw new VelariumError("INVALID_STATE", message, { cause });
  }
}

export function decodeState(bytes: Uint8Array, names: CallbackNames): unknown {
  return decode(bytes, codecOf(names));
}

/** Throws if the initial state cannot be checkpointed. An `init` that throws is a later crash. */
export function checkInitialState(rules: ActorRules): void {
  const names = new CallbackNames(() => synchronous("init", "", rules.init("")));
  let state: unknown;
  try {
    state = names.initialState();
  } catch {
    return;
  }
  encodeState(state, names);
}

export class Callbacks {
  constructor(
    private readonly rules: ActorRules,
    private readonly context: ActorContext,
  ) {}

  /** For the actor that the context stands on whenever they are used. */
  names(): CallbackNames {
    return new CallbackNames(this.init);
  }

  command(state: unknown, letter: Letter | Message): unknown {
    const { name, run } = this.rules.commands[letter.method];
    const args = "length" in letter && letter.length === 0 ? undefined : argumentsOf(letter);
    setMessageTime(letter.time);
    this.context.enterUserCode(letter.position);
    try {
      return synchronous("Command ", name, args ? run(state, ...args) : run(state, letter.number));
    } finally {
      this.context.leaveUserCode();
      setMessageTime(undefined);
    }
  }

  /** `position` is that of the command that made the state, if it is not the present message. */
  publish(state: unknown, position?: number): unknown {
    const { publish } = this.rules;
    if (!publish) return undefined;
    this.context.enterUserCode(position);
    try {
      return synchronous("publish", "", publish(state));
    } finally {
      this.context.leaveUserCode();
    }
  }

  query(state: unknown, name: string, args: unknown[]): unknown {
    const { run } = this.rules.queries.find((query) => query.name === name) as NamedCallback;
    return this.call(`Query ${name}`, () => run(state, ...args));
  }

  migrate(state: unknown, from: number): unknown {
    return this.call("migrate", () => this.rules.migrate?.(state, from));
  }

  private readonly init = (): unknown => this.call("init", () => this.rules.init(this.context.key));

  private call(what: string, callback: () => unknown): unknown {
    this.context.enterUserCode();
    try {
      return synchronous(what, "", callback());
    } finally {
      this.context.leaveUserCode();
    }
  }
}

/** Runs a user's functions. Only the time inside one counts against the message that it is for. */
import { messageOf } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import { type CodecOptions, decode, encodeTransient } from "../../values/codec.js";
import type { ActorContext, Letter, Message } from "../kind.js";
import { synchronous } from "../synchronous.js";
import { CallbackNames } from "./callback-names.js";
import { setMessageTime } from "./message-time.js";
import type { ActorRules, NamedCallback } from "./options.js";
import { argumentsOf } from "./wire.js";

const MAX_STATE_BYTES = 1024 ** 3;
const MAX_STATE_DEPTH = 1000;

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
  const names = new CallbackNames(() => synchronous("init", rules.init("")));
  let state: unknown;
  try {
    state = names.initialState();
  } catch {
    return;
  }
  encodeState(state, names);
}

export class Callbacks {
  private readonly commandTitles: readonly string[];

  constructor(
    private readonly rules: ActorRules,
    private readonly context: ActorContext,
  ) {
    this.commandTitles = rules.commands.map(({ name }) => `Command ${name}`);
  }

  /** For the actor that the context stands on whenever they are used. */
  names(): CallbackNames {
    return new CallbackNames(this.init);
  }

  command(state: unknown, letter: Letter | Message): unknown {
    const { run } = this.rules.commands[letter.method];
    const args = "length" in letter && letter.length === 0 ? undefined : argumentsOf(letter);
    this.context.enterUserCode(letter.position);
    setMessageTime(letter.time);
    try {
      return synchronous(
        this.commandTitles[letter.method],
        args ? run(state, ...args) : run(state, letter.number),
      );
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
      return synchronous("publish", publish(state));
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
      return synchronous(what, callback());
    } finally {
      this.context.leaveUserCode();
    }
  }
}

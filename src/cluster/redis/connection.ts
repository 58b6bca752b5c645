/**
 * The one command connection of a node or a handle (one per master, on Redis Cluster). It dials
 * again when a command needs it. Of a failure only the text leaves this module, redacted.
 */
import { createHash } from "node:crypto";
import { messageOf } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import { cancellable } from "../../runtime/clients/cancellation.js";
import type { RedisClient } from "../types.js";
import { deadline, lifetime } from "../waiting.js";
import { modelOf, redact, routeOf, widen } from "./dial.js";
import { type Client, isCluster, type RedisSession } from "./session.js";
import type { Route } from "./route.js";
import { clearInterval, pause, performance, setInterval } from "../../timers.js";

export type Argument = string | number | Buffer;

export class Script {
  readonly sha: string;

  constructor(readonly lua: string) {
    this.sha = createHash("sha1").update(lua).digest("hex");
  }
}

/** How long `serve` and `connect` wait for Redis. */
export const START_TIMEOUT_MS = 5000;
const RETRY_MS = 100;
const CHECK_EVERY_MS = 1000;
/** Failures closer together than this are one spell of trouble. */
const CALM_MS = 1000;
const OLDEST_MAJOR_VERSION = 7;
/** Replies that time does not cure. */
const REFUSAL = /^(WRONGPASS|NOAUTH|NOPERM|WRONGTYPE|CROSSSLOT|ERR (?!max number of clients))/;
/** What Redis's own errors start with, such as OOM. LOADING is only the end of an outage. */
const ERROR_WORD = /^(?!LOADING)[A-Z]+(?= )/;
const FULL = /\bOOM command not allowed/;

export class Connection {
  /** Called when trouble begins after a calm, and when Redis gives a new reason for it. */
  onTrouble: ((error: VelariumError) => void) | undefined;
  /** The user's `keyPrefix`. */
  readonly prefix: string;
  private route: Route;
  private current: RedisSession | undefined;
  private dialling: Promise<RedisSession> | undefined;
  private dialledAt = -Infinity;
  /** The last failure of each command that is still being tried. */
  private readonly failing = new Set<VelariumError>();
  private lastFailure: VelariumError | undefined;
  private troubledAt = -Infinity;
  private readonly reported = new Set<string | undefined>();
  private readonly closed = lifetime();
  private readonly watchdog: NodeJS.Timeout;

  static async open(redis: URL | RedisClient): Promise<Connection> {
    const connection = new Connection(await modelOf(redis));
    try {
      await connection.starting((signal) => connection.persist(() => connection.session(), signal));
      return connection;
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  private constructor(private readonly model: Client) {
    this.prefix = model.options.keyPrefix ?? "";
    this.route = routeOf(model);
    this.watchdog = setInterval(() => this.current?.checkSilence(), CHECK_EVERY_MS);
  }

  /**
   * Why the last command failed, or else one that is still being tried: a full Redis refuses some
   * scripts while it runs others.
   */
  get trouble(): VelariumError | undefined {
    return this.lastFailure ?? this.failing.values().next().value;
  }

  /** Aborts when the connection is closed. */
  get signal(): AbortSignal {
    return this.closed.signal;
  }

  /**
   * Runs a script until Redis answers or `signal` aborts, so it must be safe to repeat.
   * Arguments that must be fresh on each attempt are given as a function, and so is a script
   * that depends on whether a full Redis has refused the last one.
   */
  run(
    choice: Script | ((isFull: boolean) => Script),
    keys: string[],
    args: Argument[] | (() => Argument[]),
    signal: AbortSignal,
  ): Promise<unknown> {
    return this.persist(async (failure) => {
      const session = await this.session();
      signal.throwIfAborted();
      const isFull = failure !== undefined && FULL.test(failure.message);
      const script = typeof choice === "function" ? choice(isFull) : choice;
      const rest = [keys.length, ...keys, ...(typeof args === "function" ? args() : args)];
      const reply = await session
        .callBuffer("evalsha", [script.sha, ...rest])
        .catch((error: unknown) => {
          if (!messageOf(error).startsWith("NOSCRIPT")) throw error;
          return session.callBuffer("eval", [script.lua, ...rest]);
        });
      await this.route.secure?.(session);
      return reply;
    }, signal);
  }

  /** The session that is up, or else the outcome of one attempt to dial. */
  session(): RedisSession | Promise<RedisSession> {
    if (this.dialling) return this.dialling;
    if (this.current && !this.current.signal.aborted) return this.current;
    return (this.dialling = this.dial().finally(() => (this.dialling = undefined)));
  }

  /** Runs the steps of starting up, which give up at a refusal or when Redis stays away. */
  async starting<T>(steps: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const attempt = lifetime();
    const late = deadline(START_TIMEOUT_MS, () => this.unavailable(START_TIMEOUT_MS));
    late.addEventListener("abort", () => attempt.abort(late.reason));
    const check = setInterval(() => {
      if (this.trouble?.code === "REDIS_REFUSED") attempt.abort(this.trouble);
    }, RETRY_MS / 2);
    try {
      return await steps(attempt.signal);
    } finally {
      clearInterval(check);
    }
  }

  /** The error for a caller that has waited for Redis in vain. */
  unavailable(waitedMs: number): VelariumError {
    const { trouble } = this;
    const why = trouble ? ` ${trouble.message}` : "";
    const message = `Redis did not take a command within ${waitedMs} ms.${why}`;
    return new VelariumError(trouble?.code ?? "REDIS_UNAVAILABLE", message);
  }

  close(): void {
    this.closed.abort(new VelariumError("CLOSED", "The connection to Redis is closed"));
    clearInterval(this.watchdog);
    this.current?.end();
    this.route.close?.();
  }

  private async dial(): Promise<RedisSession> {
    const waitMs = this.dialledAt + RETRY_MS - performance.now();
    if (waitMs > 0) await pause(waitMs, this.signal);
    this.signal.throwIfAborted();
    this.dialledAt = performance.now();
    const session = (this.current = await this.route.dial());
    const { client } = session;
    try {
      this.signal.throwIfAborted();
      if ((await greet(session)) !== "cluster" || isCluster(client)) return session;
    } catch (error) {
      session.end();
      throw error;
    }
    session.end();
    this.route = await widen(client);
    this.dialledAt = -Infinity;
    return this.dial();
  }

  private async persist(
    attempt: (earlier?: VelariumError) => unknown,
    signal: AbortSignal,
  ): Promise<unknown> {
    for (let failure: VelariumError | undefined; ;) {
      const earlier = failure;
      try {
        const reply = await cancellable(signal, () => Promise.resolve(attempt(earlier)));
        this.lastFailure = undefined;
        return reply;
      } catch (error) {
        signal.throwIfAborted();
        this.signal.throwIfAborted();
        this.failing.add((failure = this.fail(error)));
      } finally {
        if (earlier) this.failing.delete(earlier);
      }
      await pause(RETRY_MS, signal);
    }
  }

  private fail(error: unknown): VelariumError {
    const text = messageOf(error);
    const refused = error instanceof VelariumError || REFUSAL.test(text);
    const message = `Redis ${refused ? "refused" : "is unavailable"}: ${redact(this.model, text)}`;
    if (!this.trouble && performance.now() - this.troubledAt > CALM_MS) this.reported.clear();
    const failure = new VelariumError(refused ? "REDIS_REFUSED" : "REDIS_UNAVAILABLE", message);
    this.lastFailure = failure;
    this.troubledAt = performance.now();
    const word = ERROR_WORD.exec(text)?.[0];
    const isNews = word === undefined ? this.reported.size === 0 : !this.reported.has(word);
    this.reported.add(word);
    if (isNews) this.onTrouble?.(failure);
    return failure;
  }
}

/** Checks the version, and gives the mode. No script is sent before a wrong login has shown. */
async function greet(session: RedisSession): Promise<unknown> {
  const fields = (await session.call("hello", 2)) as unknown[];
  const field = (name: string): unknown => fields[fields.indexOf(name) + 1];
  if (parseInt(String(field("version"))) >= OLDEST_MAJOR_VERSION) return field("mode");
  const message = `velarium/cluster needs Redis 7.0 or later, not ${String(field("version"))}`;
  throw new VelariumError("REDIS_REFUSED", message);
}

/**
 * The one command connection of a node or a handle (one per master, on Redis Cluster).
 *
 * ioredis errors carry the arguments of their command, which for AUTH is the password. So none
 * leaves this module: only its message does, redacted.
 */
import { createHash } from "node:crypto";
import type { Redis } from "ioredis";
import { messageOf } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import { cancellable } from "../../runtime/clients/cancellation.js";
import type { RedisClient } from "../types.js";
import { deadline, lifetime, pause } from "../waiting.js";
import { type Client, cut, dial, isCluster, redact, socketsOf, widen } from "./dial.js";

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
/** A socket that owes a reply and gets no byte for this many checks is replaced. */
const SILENT_CHECKS = 5;
/** Failures closer together than this are one spell of trouble. */
const CALM_MS = 1000;
const OLDEST_MAJOR_VERSION = 7;
/** Replies that time does not cure. */
const REFUSAL = /^(WRONGPASS|NOAUTH|NOPERM|WRONGTYPE|CROSSSLOT|ERR (?!max number of clients))/;

export class Connection {
  /** Why the last command failed. Undefined once one has succeeded. */
  trouble: VelariumError | undefined;
  /** Called when trouble begins after a calm. */
  onTrouble: ((error: VelariumError) => void) | undefined;
  private troubledAt = -Infinity;
  private socketError: string | undefined;
  /** When SELECT is refused, ioredis carries on in database 0. */
  private databaseError: string | undefined;
  private readonly closed = lifetime();
  private readonly silence = new WeakMap<Redis, { bytesRead: number; checks: number }>();
  private readonly watchdog = setInterval(() => this.replaceSilentSockets(), CHECK_EVERY_MS);

  static async open(redis: URL | RedisClient): Promise<Connection> {
    const { client, prefix } = await dial(redis);
    let connection = new Connection(client, prefix);
    if ((await connection.greet()) === "cluster" && !isCluster(client)) {
      connection.close();
      connection = new Connection(await widen(client), prefix);
      await connection.greet();
    }
    return connection;
  }

  private constructor(
    readonly client: Client,
    /** The user's `keyPrefix`. */
    readonly prefix: string,
  ) {
    const note = (error: unknown): void => {
      const { lastNodeError, command } = error as {
        lastNodeError?: Error | null;
        command?: { name: string };
      };
      if (command?.name === "select") this.databaseError = messageOf(error);
      this.socketError = messageOf(lastNodeError ?? error);
      // A Redis Cluster client keeps its commands queued, so none would fail to say so.
      if (isCluster(client)) this.fail(lastNodeError ?? error);
    };
    client.on("error", note);
    client.on("ready", () => (this.socketError = undefined));
  }

  /** Aborts when the connection is closed. */
  get signal(): AbortSignal {
    return this.closed.signal;
  }

  /**
   * Runs a script until Redis answers or `signal` aborts, so it must be safe to repeat.
   * Arguments that must be fresh on each attempt are given as a function.
   */
  run(
    script: Script,
    keys: string[],
    args: Argument[] | (() => Argument[]),
    signal: AbortSignal,
  ): Promise<unknown> {
    return this.persist(async () => {
      const rest = [keys.length, ...keys, ...(typeof args === "function" ? args() : args)];
      try {
        return await this.client.callBuffer("evalsha", [script.sha, ...rest]);
      } catch (error) {
        if (!messageOf(error).startsWith("NOSCRIPT")) throw error;
        return this.client.callBuffer("eval", [script.lua, ...rest]);
      }
    }, signal);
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
    const sockets = socketsOf(this.client);
    this.client.disconnect();
    sockets.forEach(cut);
  }

  /** Checks the database and the version, and gives the mode. If that fails, it closes. */
  private async greet(): Promise<unknown> {
    try {
      const hello = (): Promise<unknown> => this.client.call("hello", 2);
      const fields = (await this.starting((signal) => this.persist(hello, signal))) as unknown[];
      if (this.databaseError !== undefined) {
        const message = `Redis refused the database: ${redact(this.client, this.databaseError)}`;
        throw new VelariumError("REDIS_REFUSED", message);
      }
      const field = (name: string): unknown => fields[fields.indexOf(name) + 1];
      if (parseInt(String(field("version"))) >= OLDEST_MAJOR_VERSION) return field("mode");
      const message = `velarium/cluster needs Redis 7.0 or later, not ${String(field("version"))}`;
      throw new VelariumError("REDIS_REFUSED", message);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  private async persist(attempt: () => Promise<unknown>, signal: AbortSignal): Promise<unknown> {
    for (;;) {
      try {
        const reply = await cancellable(signal, attempt);
        this.trouble = undefined;
        return reply;
      } catch (error) {
        signal.throwIfAborted();
        this.closed.signal.throwIfAborted();
        this.fail(error);
      }
      await pause(RETRY_MS, signal);
    }
  }

  private fail(error: unknown): void {
    const isReply = error instanceof Error && error.name === "ReplyError";
    const text = isReply ? error.message : (this.socketError ?? "the connection was closed");
    const refused = REFUSAL.test(text);
    const message = `Redis ${refused ? "refused" : "is unavailable"}: ${redact(this.client, text)}`;
    const isNews = !this.trouble && performance.now() - this.troubledAt > CALM_MS;
    this.trouble = new VelariumError(refused ? "REDIS_REFUSED" : "REDIS_UNAVAILABLE", message);
    this.troubledAt = performance.now();
    if (isNews) this.onTrouble?.(this.trouble);
  }

  /** It counts checks, not time, so a pause of this process is not taken for Redis's silence. */
  private replaceSilentSockets(): void {
    for (const socket of socketsOf(this.client)) {
      const isOpen = socket.status === "connect" || socket.status === "ready";
      if (!isOpen || socket.commandQueue.length === 0) {
        this.silence.delete(socket);
        continue;
      }
      const { bytesRead } = socket.stream;
      const before = this.silence.get(socket);
      const checks = before?.bytesRead === bytesRead ? before.checks + 1 : 1;
      this.silence.set(socket, { bytesRead, checks });
      if (checks < SILENT_CHECKS) continue;
      this.silence.delete(socket);
      this.socketError = "it does not answer";
      cut(socket);
    }
  }
}

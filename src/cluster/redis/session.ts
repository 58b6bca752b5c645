/** One ioredis client, from its dialling to its first failure. It never reconnects. */
import type { Cluster, Redis } from "ioredis";
import { messageOf } from "../../describe.js";
import { cancellable } from "../../runtime/clients/cancellation.js";
import { lifetime } from "../waiting.js";
import { nextTurn } from "../../timers.js";

export type Client = Redis | Cluster;

export const SILENCE = "it does not answer";
const CLOSED = "the connection was closed";
/** A socket that owes a reply and gets no byte for this many checks is cut. */
const SILENT_CHECKS = 5;
const LOGIN: unknown[] = ["auth", "select"];
/** How a Redis Cluster client wraps the reply that it has given up on. */
const LAST_REPLY = /Last error: ReplyError: (?!MOVED|ASK)(.*)/;
/** What ioredis says when it has dropped the reason. */
const VAGUE = "Connection is closed.";

export function isCluster(client: Client): client is Cluster {
  return client.isCluster;
}

/** Ends a connection now, even one whose peer is silent. */
export function cut(socket: Redis): void {
  (socket.stream as Redis["stream"] | undefined)?.destroy();
}

/** Node reports a name whose every address fails with an AggregateError that has no message. */
function reasonOf(error: unknown): string {
  const { lastNodeError, errors } = error as { lastNodeError?: Error | null; errors?: unknown[] };
  if (lastNodeError) return reasonOf(lastNodeError);
  return errors ? errors.map(reasonOf).join(", ") : messageOf(error);
}

export class RedisSession {
  private readonly life = lifetime();
  /** ioredis tells a command only that its connection has closed, and emits the reason. */
  private reason: string | undefined;
  private loginFailure: string | undefined;
  private isNew = true;
  private readonly silence = new WeakMap<Redis, { bytesRead: number; checks: number }>();

  constructor(readonly client: Client) {
    const note = (error: unknown): void => {
      const reason = reasonOf(error);
      if (reason !== VAGUE) this.reason = reason;
    };
    client.on("end", () => this.end());
    client.on("node error", note);
    client.on("error", (error: { command?: { name: string } }) => {
      note(error);
      // After a refused SELECT, ioredis would carry on in database 0.
      if (LOGIN.includes(error.command?.name)) this.end((this.loginFailure = reasonOf(error)));
    });
  }

  /** Aborts when the session has ended. */
  get signal(): AbortSignal {
    return this.life.signal;
  }

  /** One socket, or one for each master of a Redis Cluster. */
  get sockets(): Redis[] {
    return isCluster(this.client) ? this.client.nodes("master") : [this.client];
  }

  /** Gives strings as buffers. */
  callBuffer(command: string, args: (string | number | Buffer)[]): Promise<unknown> {
    return this.explained(() => this.client.callBuffer(command, args));
  }

  call(command: string, ...args: (string | number)[]): Promise<unknown> {
    return this.explained(() => this.client.call(command, args));
  }

  /** Fails the commands that wait, with `reason` if there is one. */
  end(reason?: string): void {
    if (this.signal.aborted) return;
    this.reason = reason ?? this.reason;
    this.life.abort(new Error(this.reason ?? CLOSED));
    const { sockets } = this;
    this.client.disconnect();
    sockets.forEach(cut);
  }

  /** It counts checks, not time, so a pause of this process is not taken for Redis's silence. */
  checkSilence(): void {
    for (const socket of this.sockets) {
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
      this.reason = SILENCE;
      cut(socket);
    }
  }

  /** ioredis errors carry the arguments of their command, which for AUTH is the password. */
  private async explained(send: () => Promise<unknown>): Promise<unknown> {
    const [outcome] = await Promise.allSettled([cancellable(this.signal, send)]);
    // ioredis 5 tells of a refused login only after the replies that came with the refusal.
    if (this.isNew) await nextTurn();
    this.isNew = false;
    if (this.loginFailure !== undefined) throw new Error(this.loginFailure);
    if (outcome.status === "fulfilled") return outcome.value;
    const { name, message } = outcome.reason as Error;
    const reply = name === "ReplyError" ? message : LAST_REPLY.exec(message)?.[1];
    throw new Error(reply ?? this.reason ?? CLOSED);
  }
}

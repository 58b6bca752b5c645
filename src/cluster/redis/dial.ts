/**
 * Makes the cluster's own ioredis clients from a URL or from the settings of the user's client.
 * The user's client is never used or closed, and its retry settings do not apply: every command is
 * tried once, and the callers, which know what is safe to repeat, try again.
 */
import type { Cluster, Redis, RedisOptions } from "ioredis";
import { VelariumError } from "../../errors.js";
import type { RedisClient } from "../types.js";

export type Client = Redis | Cluster;

const CONNECT_TIMEOUT_MS = 3000;

function reconnectDelayMs(attempt: number): number {
  return Math.min(25 * attempt, 250);
}

const SOCKET_OPTIONS: RedisOptions = {
  lazyConnect: true,
  keyPrefix: "",
  connectTimeout: CONNECT_TIMEOUT_MS,
  // Its timer outlives a socket that has already closed, and would keep the process alive.
  disconnectTimeout: 0,
  commandTimeout: undefined,
  socketTimeout: undefined,
  // A command waits for one attempt to connect, and fails with it.
  enableOfflineQueue: true,
  maxRetriesPerRequest: 0,
  autoResendUnfulfilledCommands: false,
  enableAutoPipelining: false,
  enableReadyCheck: true,
  maxLoadingRetryTime: 250,
  stringNumbers: false,
  // After a failover, the same address leads to the new master.
  reconnectOnError: (error) => error.message.startsWith("READONLY"),
};

export function isCluster(client: Client): client is Cluster {
  return client.isCluster;
}

async function loadIoredis(): Promise<{ Redis: typeof Redis; Cluster: typeof Cluster }> {
  try {
    const { default: Redis, Cluster } = (await import("ioredis")).default;
    return { Redis, Cluster };
  } catch (cause) {
    const message = "velarium/cluster needs the package ioredis. Install it: npm install ioredis";
    throw new VelariumError("MODULE_LOAD_FAILED", message, { cause });
  }
}

/** A client, not yet connected, with the settings that its errors and keys depend on. */
export async function dial(redis: URL | RedisClient): Promise<{ client: Client; prefix: string }> {
  let model: Client;
  if (redis instanceof URL) {
    const { Redis } = await loadIoredis();
    try {
      model = new Redis(redis.href, { lazyConnect: true });
    } catch {
      // The cause would quote the URL.
      const message = "redis is not a URL that ioredis can read. Percent-encode any password.";
      throw new VelariumError("INVALID_OPTION", message);
    }
  } else {
    model = redis as Client;
  }
  const client = isCluster(model)
    ? model.duplicate([], clusterOptions(model.options.redisOptions))
    : model.duplicate({ ...SOCKET_OPTIONS, retryStrategy: reconnectDelayMs });
  return { client, prefix: model.options.keyPrefix ?? "" };
}

/** A client of the whole Redis Cluster that `member` has turned out to be part of. */
export async function widen(member: Redis): Promise<Cluster> {
  const { Cluster } = await loadIoredis();
  const { host, port, username, password, tls, family } = member.options;
  return new Cluster([{ host, port }], {
    ...clusterOptions({ username, password, tls, family }),
    // By default ioredis dials the name's address, which no certificate for the name would match.
    dnsLookup: (name, found) => found(null, name),
  });
}

function clusterOptions(redisOptions: RedisOptions | undefined): Cluster["options"] {
  return {
    lazyConnect: true,
    keyPrefix: "",
    scaleReads: "master",
    enableOfflineQueue: true,
    enableAutoPipelining: false,
    maxRedirections: 6,
    clusterRetryStrategy: reconnectDelayMs,
    redisOptions: { ...redisOptions, ...SOCKET_OPTIONS },
  };
}

/** The connections of a client: one, or one for each master. */
export function socketsOf(client: Client): Redis[] {
  return isCluster(client) ? client.nodes("master") : [client];
}

/** A connection for subscribing, to any server. It does not reconnect. */
export function sideConnection(client: Client): Redis | undefined {
  const sockets = socketsOf(client);
  const any = sockets.at(Math.floor(Math.random() * sockets.length));
  return any?.duplicate({ ...SOCKET_OPTIONS, retryStrategy: null });
}

/** Ends a connection now, even one whose peer is silent. */
export function cut(socket: Redis): void {
  (socket.stream as Redis["stream"] | undefined)?.destroy();
}

/** `text` without the client's passwords. */
export function redact(client: Client, text: string): string {
  const options = (isCluster(client) ? client.options.redisOptions : client.options) ?? {};
  const { password, sentinelPassword } = options as RedisOptions;
  return [password, sentinelPassword].reduce<string>(
    (rest, secret) => (secret ? rest.replaceAll(secret, "***") : rest),
    text,
  );
}

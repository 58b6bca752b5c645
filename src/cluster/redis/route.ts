/**
 * The ways to Redis. Each makes clients of our own from the user's settings. Those try a command
 * once and never reconnect, so none of the user's retry settings applies: the callers, which know
 * what is safe to repeat, dial and try again.
 */
import type { Cluster, Redis, RedisOptions } from "ioredis";
import { RedisSession } from "./session.js";
import { clearInterval, setInterval } from "../../timers.js";

export interface Route {
  /** A new session. It connects with its first command. */
  dial(): RedisSession | Promise<RedisSession>;
  /** Resolves once all that `session` has answered will outlast a failover. */
  secure?(session: RedisSession): Promise<void>;
  close?(): void;
}

const CONNECT_TIMEOUT_MS = 3000;
/** How often to look for the servers that have joined a Redis Cluster. */
const CLUSTER_REFRESH_MS = 30_000;

/** ioredis 6 has these, and 5 ignores them. */
const NEWER_OPTIONS = { protocol: 2, maintNotifications: "disabled" };

export const SOCKET_OPTIONS: RedisOptions = {
  ...NEWER_OPTIONS,
  lazyConnect: true,
  keyPrefix: "",
  connectTimeout: CONNECT_TIMEOUT_MS,
  // Its timer outlives a socket that has already closed, and would keep the process alive.
  disconnectTimeout: 0,
  commandTimeout: undefined,
  socketTimeout: undefined,
  // A command waits for the one attempt to connect, and fails with it.
  enableOfflineQueue: true,
  retryStrategy: null,
  autoResendUnfulfilledCommands: false,
  enableAutoPipelining: false,
  // The check needs the permission for INFO, and hides why Redis is not ready.
  enableReadyCheck: false,
  disableClientInfo: true,
  stringNumbers: false,
  // After a failover, the same address leads to the new master.
  reconnectOnError: (error) => error.message.startsWith("READONLY"),
};

export function serverRoute(model: Redis): Route {
  return { dial: () => new RedisSession(model.duplicate(SOCKET_OPTIONS)) };
}

/** Dials the servers that the user named and, if that fails, all that the Cluster last had. */
export class ClusterRoute implements Route {
  private known: { host?: string; port?: number }[] = [];
  /** How many dials in a row have found no Cluster. */
  private failures = 0;

  constructor(private readonly model: Cluster) {}

  dial(): RedisSession {
    const { model } = this;
    const client = model.duplicate(this.failures % 2 === 1 ? this.known : [], {
      lazyConnect: true,
      keyPrefix: "",
      scaleReads: "master",
      enableOfflineQueue: true,
      enableAutoPipelining: false,
      enableReadyCheck: false,
      maxRedirections: 6,
      clusterRetryStrategy: null,
      clusterNodeRetryStrategy: null,
      slotsRefreshInterval: 0,
      shardedSubscribers: false,
      redisOptions: { ...model.options.redisOptions, ...SOCKET_OPTIONS },
    });
    // ioredis looks for the Cluster on connections whose errors it drops. These ones tell why.
    const probe = (server: Redis): void => void server.connect().catch(() => undefined);
    if (this.failures++ > 0) client.once("+node", probe);
    client.on("refresh", () => {
      const known = client.nodes().map(({ options: { host, port } }) => ({ host, port }));
      // A server that was taken out of the Cluster knows of none.
      if (known.length === 0) return;
      this.known = known;
      this.failures = 0;
    });
    const session = new RedisSession(client);
    // The timer of `slotsRefreshInterval` can outlive its client.
    const refresh = setInterval(() => client.refreshSlotsCache(), CLUSTER_REFRESH_MS);
    session.signal.addEventListener("abort", () => clearInterval(refresh));
    return session;
  }
}

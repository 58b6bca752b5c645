/** Reads the option `redis`. The user's client only lends its settings: it is never used or closed. */
import type { Cluster, Redis, RedisOptions } from "ioredis";
import { VelariumError } from "../../errors.js";
import type { RedisClient } from "../types.js";
import { type Client, isCluster } from "./session.js";
import { ClusterRoute, type Route, serverRoute } from "./route.js";
import { SentinelRoute } from "./sentinel-route.js";

async function loadIoredis(): Promise<{ Redis: typeof Redis; Cluster: typeof Cluster }> {
  try {
    const { default: Redis, Cluster } = (await import("ioredis")).default;
    return { Redis, Cluster };
  } catch (cause) {
    const message = "velarium/cluster needs the package ioredis. Install it: npm install ioredis";
    throw new VelariumError("MODULE_LOAD_FAILED", message, { cause });
  }
}

/** The client whose settings ours copy. */
export async function modelOf(redis: URL | RedisClient): Promise<Client> {
  if (!(redis instanceof URL)) return redis as Client;
  const { Redis } = await loadIoredis();
  try {
    return new Redis(redis.href, { lazyConnect: true });
  } catch {
    // The cause would quote the URL.
    const message = "redis is not a URL that ioredis can read. Percent-encode any password.";
    throw new VelariumError("INVALID_OPTION", message);
  }
}

export function routeOf(model: Client): Route {
  if (isCluster(model)) return new ClusterRoute(model);
  const { sentinels, Connector } = model.options;
  return sentinels && !Connector ? new SentinelRoute(model) : serverRoute(model);
}

/** The route to the whole Redis Cluster that `member` has turned out to be part of. */
export async function widen(member: Redis): Promise<ClusterRoute> {
  const { Cluster } = await loadIoredis();
  const { host, port, username, password, tls, family } = member.options;
  const model = new Cluster([{ host, port }], {
    lazyConnect: true,
    redisOptions: { username, password, tls, family },
    // By default ioredis dials the name's address, which no certificate for the name would match.
    dnsLookup: (name, found) => found(null, name),
  });
  return new ClusterRoute(model);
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

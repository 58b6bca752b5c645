/** A master, its replicas and their Sentinels on loopback. It needs no test runner, so soaks use it too. */
import { randomBytes } from "node:crypto";
import { setTimeout } from "node:timers/promises";
import { Redis } from "ioredis";
import { freePort, HOST, RedisServer } from "../../bench/harness/redis-server.js";

const NAME = "main";
const PATIENCE_MS = 30_000;
/** With Sentinel's own periods, a former master is a replica again only after ten seconds. */
const BRISK = ["info-period", 500, "publish-period", 250, "tilt-period", 500];

/** One command on a connection of its own. */
export async function command(server, name, ...args) {
  const client = new Redis(server.url, { retryStrategy: null, commandTimeout: 1000 });
  try {
    return await client.on("error", () => undefined).call(name, ...args);
  } finally {
    client.disconnect();
  }
}

/** Tries until `attempt` gives something truthy. */
async function retry(what, attempt) {
  let cause;
  for (const end = Date.now() + PATIENCE_MS; Date.now() < end; await setTimeout(50)) {
    const result = await attempt().catch((error) => void (cause = error));
    if (result) return result;
  }
  throw new Error(`Gave up waiting for ${what}`, { cause });
}

export class SentinelGroup {
  /** The first starts as the master. Each can be killed, launched, frozen and thawed. */
  readonly servers: RedisServer[] = [];
  readonly sentinels: RedisServer[] = [];

  /** `settings` are those of each server. A master that is silent for `downAfterMs` is replaced. */
  static async start({ replicas = 1, sentinels = 3, downAfterMs = 1000, settings = {} } = {}) {
    const group = new SentinelGroup();
    const common = { "repl-diskless-sync-delay": 0, ...settings };
    const master = await RedisServer.start(common);
    group.servers.push(master);
    while (group.servers.length <= replicas) {
      const replica = await RedisServer.start(common);
      await command(replica, "replicaof", HOST, master.port);
      group.servers.push(replica);
    }
    const ports = new Set<number>();
    while (ports.size < sentinels) ports.add(await freePort());
    const peers = [...ports].map((port) => ({ port, id: randomBytes(20).toString("hex") }));
    for (const { port, id } of peers) {
      const others = peers.filter((peer) => peer.id !== id);
      const lines = [
        `myid ${id}`,
        `monitor ${NAME} ${HOST} ${master.port} ${Math.floor(sentinels / 2) + 1}`,
        `down-after-milliseconds ${NAME} ${downAfterMs}`,
        `failover-timeout ${NAME} 3000`,
        // Introducing everyone saves waiting for gossip.
        ...group.servers.slice(1).map((each) => `known-replica ${NAME} ${HOST} ${each.port}`),
        ...others.map((peer) => `known-sentinel ${NAME} ${HOST} ${peer.port} ${peer.id}`),
      ].map((line) => `sentinel ${line}`);
      const sentinel = await RedisServer.startSentinel(port, lines);
      group.sentinels.push(sentinel);
      await command(sentinel, "sentinel", "debug", ...BRISK);
    }
    await group.settled();
    return group;
  }

  /** For `new Redis`, whose result is the option `redis`. They survive JSON. */
  get clientOptions() {
    const sentinels = this.sentinels.map(({ port }) => ({ host: HOST, port }));
    return { sentinels, name: NAME, lazyConnect: true };
  }

  /** The master, in the opinion of one Sentinel. */
  async master(sentinel = this.sentinels[0]): Promise<RedisServer> {
    const reply = await command(sentinel, "sentinel", "get-master-addr-by-name", NAME);
    return this.servers.find(({ port }) => port === Number(reply[1]));
  }

  /** A planned failover. It resolves to the new master, while the old one still takes writes. */
  async failOver(sentinel = this.sentinels[0]) {
    const old = await this.master(sentinel);
    await retry("a failover to start", () => command(sentinel, "sentinel", "failover", NAME));
    return this.successorOf(old, sentinel);
  }

  /** Waits until a Sentinel names another master, as it does after `old` is killed or frozen. */
  successorOf(old, sentinel = this.sentinels[0]): Promise<RedisServer> {
    return retry("a new master", async () => {
      const master = await this.master(sentinel);
      return master !== old && master;
    });
  }

  /** Waits until these Sentinels agree on a master, and see every other server follow it. */
  async settled(sentinels = this.sentinels) {
    await retry("the replicas to follow one master", async () => {
      const master = await this.master(sentinels[0]);
      for (const sentinel of sentinels) {
        const replicas = (await command(sentinel, "sentinel", "replicas", NAME)) as string[][];
        const following = replicas.filter((fields) => {
          const field = (name) => fields[fields.indexOf(name) + 1];
          const isLinked = field("flags") === "slave" && field("master-link-status") === "ok";
          return isLinked && Number(field("master-port")) === master.port;
        });
        if (following.length < this.servers.length - 1) return false;
      }
      // A replica gets no writes until its first acknowledgement, up to a second after its sync.
      const count = this.servers.length - 1;
      await command(master, "publish", "settled", "");
      return (await command(master, "wait", count, 100)) === count;
    });
  }

  async stop() {
    await Promise.all([...this.sentinels, ...this.servers].map((server) => server.stop()));
  }
}

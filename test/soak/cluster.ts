/**
 * Seeded faults in a cluster under load. Each life starts a namespace, on a single Redis or behind
 * Sentinels in turn, and must end equal to the model.
 */
import assert from "node:assert/strict";
import { setTimeout } from "node:timers/promises";
import { Redis } from "ioredis";
import { connect } from "velarium/cluster";
import { RedisServer } from "../../bench/harness/redis-server.js";
import { runLoad } from "../cluster/load.js";
import { command, SentinelGroup } from "../cluster/sentinel-group.js";
import { DURABLE, forkNode, openProxy } from "../cluster/support.js";
import { randomOf } from "../support/runtime.js";
import series from "./cluster-series.js";

const MOST_FAULTS_PER_LIFE = 50;
const [FEWEST_NODES, MOST_NODES] = [2, 4];
const PARTITIONS = 8;
const LEASE_MS = 1000;
/** A handle that is away for 5 s is not waited for, so its points could rightly be late. */
const LONGEST_FAULT_MS = 2000;
/** Leaves a small machine the time to start nodes. */
const LOAD_PAUSE_MS = 25;
const MODULE = new URL("cluster-series.js", import.meta.url);
const TALLY_KEYS = ["a", "b", "c"];
const EXPECTED_PROBLEMS = ["REDIS_UNAVAILABLE", "NAMESPACE_MISMATCH", "UNKNOWN_SERIES"];

/** One durable Redis. Each process reaches it through a proxy of its own, which a cut breaks. */
async function singleRedis(random) {
  const server = await RedisServer.start(DURABLE);
  const proxies = [];
  return {
    async address() {
      const proxy = await openProxy(server);
      proxies.push(proxy);
      const cut = async (ms) => {
        if (random() < 0.5) proxy.mode = "mute";
        else proxy.cut("refusing");
        await setTimeout(ms);
        proxy.cut("open");
      };
      return { redis: proxy.url, cut };
    },
    faults: {
      async "Redis restart"(ms) {
        await server.kill();
        await setTimeout(ms);
        await server.launch();
      },
    },
    stop: () => (proxies.forEach((proxy) => proxy.close()), server.stop()),
  };
}

async function sentinelRedis() {
  const group = await SentinelGroup.start({ settings: DURABLE });
  const cut = async () => command(await group.master(), "client", "kill", "type", "normal");
  return {
    address: async () => ({ redis: group.clientOptions, cut }),
    faults: {
      async "planned failover"() {
        await group.failOver();
        await group.settled();
      },
      async "failover after a crash"() {
        const master = await group.master();
        await master.kill();
        await group.successorOf(master);
        await master.launch();
        await group.settled();
      },
    },
    stop: () => group.stop(),
  };
}

class Life {
  private readonly nodes = [];
  private readonly everyNode = [];
  /** How many points each of the series that come and go has been sent, for each key. */
  private readonly tallies = new Map<string, number>();
  private generation = 0;
  private writer;
  private load;

  constructor(
    private readonly redis,
    private readonly random,
  ) {}

  async start() {
    while (this.nodes.length < 3) await this.join();
    this.writer = await this.connect();
    this.load = runLoad(this.writer.handle, Math.floor(this.random() * 1e9), LOAD_PAUSE_MS);
    await this.load.progress();
  }

  /** The faults that can happen now. Each takes how long it should last. */
  get faults() {
    const { nodes } = this;
    return {
      kill: () => this.replace(this.pick(nodes), "kill"),
      "worker kill": () => this.pick(nodes).child.send("killWorker"),
      pause: async (ms) => {
        const { child } = this.pick(nodes);
        child.kill("SIGSTOP");
        await setTimeout(ms);
        child.kill("SIGCONT");
      },
      cut: (ms) => this.pick([this.writer, ...nodes]).cut(ms),
      ...(nodes.length < MOST_NODES && { join: () => this.join() }),
      ...(nodes.length > FEWEST_NODES && { leave: () => this.leave() }),
      "deployment step": () => this.deploy(),
      ...this.redis.faults,
    };
  }

  async suffer(name) {
    this.tally();
    await this.faults[name](this.random() * LONGEST_FAULT_MS);
    this.tally();
    // Now and then the next fault strikes before the cluster has recovered.
    if (this.random() < 0.75) await this.load.progress();
  }

  async check() {
    while (this.generation % 2 === 1 || this.outdated.length > 0) await this.deploy();
    await this.load.progress();
    await this.load.check();
    for (const [name, count] of this.tallies) {
      for (const key of TALLY_KEYS) {
        const { accepted } = await this.writer.handle.client(name, key).stats();
        assert.equal(accepted, count, `the points of ${name}`);
      }
    }
    const codes = this.everyNode.flatMap(({ events }) => events.flatMap(({ code }) => code ?? []));
    assert.deepEqual(
      codes.filter((code) => !EXPECTED_PROBLEMS.includes(code)),
      [],
    );
    await this.writer.handle.close();
  }

  async stop() {
    this.load?.stop();
    for (const { child } of this.everyNode) child.kill("SIGKILL");
    await this.redis.stop();
  }

  private get outdated() {
    return [this.writer, ...this.nodes].filter(({ generation }) => generation < this.generation);
  }

  private pick(items) {
    return items[Math.floor(this.random() * items.length)];
  }

  private tally() {
    const { handle, generation } = this.writer;
    for (const name of [`added ${generation}`, ...(generation % 2 === 0 ? ["seasonal"] : [])]) {
      for (const key of TALLY_KEYS) handle.client(name, key).push(1);
      this.tallies.set(name, (this.tallies.get(name) ?? 0) + 1);
    }
  }

  private async connect() {
    const { generation } = this;
    const { redis, cut } = await this.redis.address();
    const client = typeof redis === "string" ? redis : new Redis(redis);
    const options = { redis: client, namespace: "test", bindings: generation, timeout: "60s" };
    return { handle: await connect(series, options), generation, cut };
  }

  private async join() {
    const { generation } = this;
    const { redis, cut } = await this.redis.address();
    const options = { redis, partitions: PARTITIONS, leaseTimeout: LEASE_MS, bindings: generation };
    const node = { ...forkNode(options, MODULE), generation, cut };
    this.everyNode.push(node);
    while (!node.status()) {
      assert.equal(node.child.exitCode, null, "a node failed to start");
      await setTimeout(10);
    }
    this.nodes.push(node);
  }

  /** The last node of the newest generation stays, since no other may take its state. */
  private leave() {
    const newest = this.nodes.filter(({ generation }) => generation === this.generation);
    const free = this.nodes.filter((node) => newest.length > 1 || node !== newest[0]);
    return this.end(this.pick(free), "close");
  }

  private async end(node, how) {
    this.nodes.splice(this.nodes.indexOf(node), 1);
    if (how === "kill") node.child.kill("SIGKILL");
    else node.child.send("close");
    assert.deepEqual(await node.exited, how === "kill" ? [null, "SIGKILL"] : [0, null]);
  }

  private async replace(node, how) {
    if (this.random() < 0.5) await Promise.all([this.end(node, how), this.join()]);
    else await this.join().then(() => this.end(node, how));
  }

  /** Replaces one process, so other faults fall inside a deployment. The handle may go first. */
  private async deploy() {
    if (this.outdated.length === 0) this.generation++;
    const next = this.pick(this.outdated);
    if (next !== this.writer) return this.replace(next, "close");
    this.writer = await this.connect();
    await this.load.moveTo(this.writer.handle);
    await next.handle.close();
  }
}

export async function soakCluster({ kills: faults, seed }) {
  const random = randomOf(seed);
  const lives = Math.max(2, Math.ceil(faults / MOST_FAULTS_PER_LIFE));
  const counts = new Map<string, number>();
  for (let index = 0, done = 0; index < lives; index++) {
    const life = new Life(await (index % 2 === 0 ? singleRedis : sentinelRedis)(random), random);
    const suffered = [];
    try {
      await life.start();
      for (; done < (faults * (index + 1)) / lives; done++) {
        // A deployment has several steps, so they come twice as often.
        const names = [...Object.keys(life.faults), "deployment step"];
        const name = names[Math.floor(random() * names.length)];
        suffered.push(name);
        counts.set(name, (counts.get(name) ?? 0) + 1);
        await life.suffer(name);
      }
      await life.check();
    } catch (cause) {
      throw new Error(`Life ${index + 1} failed after: ${suffered.join(", ")}`, { cause });
    } finally {
      await life.stop();
    }
    console.log(`  ${done} faults`);
  }
  const landed = [...counts].sort().map(([name, count]) => `${name} ${count}`);
  return `${faults} faults in ${lives} lives, each equal to the model (${landed.join(", ")})`;
}

/**
 * What the Sentinels say of the master. All are asked at once, because only the one that leads a
 * failover knows of it at first, and because any of them may be frozen.
 */
import type { Redis, SentinelAddress } from "ioredis";
import { messageOf } from "../../describe.js";
import { Alarm } from "../waiting.js";
import { RedisSession, SILENCE } from "./session.js";
import { SOCKET_OPTIONS } from "./route.js";
import { performance } from "../../timers.js";

const DEFAULT_PORT = 26_379;
/** A Sentinel gets a second to answer, in steps, so that a pause of this process counts as one. */
const PATIENCE_STEPS = 10;
const STEP_MS = 100;
/** The connection to a silent Sentinel is then replaced. */
const GIVE_UP_MS = 5000;
const REDIAL_MS = 250;

export interface Endpoint {
  host: string;
  port: number;
}

export interface Opinion {
  master: Endpoint;
  /** It grows with each failover. */
  epoch: number;
  /** The master that this Sentinel is failing over from. Until a replica is promoted, it is `master`. */
  replacing: Endpoint | undefined;
  /** How many replicas could be promoted, and how many of those are known to follow `master`. */
  candidates: number;
  following: number;
  peers: Endpoint[];
}

type Fields = Record<string, string | undefined>;

export function nameOf({ host, port }: Endpoint): string {
  return `${host}:${port}`;
}

function fieldsOf(list: unknown): Fields {
  const fields: Fields = {};
  const words = list as string[];
  for (let at = 0; at < words.length; at += 2) fields[words[at]] = words[at + 1];
  return fields;
}

function endpointOf({ ip = "", port }: Fields): Endpoint {
  return { host: ip, port: Number(port) };
}

/** The servers in a reply, but for those that the Sentinel takes for dead. */
function livingIn(list: unknown): Fields[] {
  return (list as unknown[]).map(fieldsOf).filter(({ flags }) => !flags?.includes("s_down"));
}

class Sentinel {
  /** Why it gave no opinion last time. */
  failure: string | undefined;
  /** It has let a survey wait in vain, and is not waited for until it has answered. */
  silent = false;
  private session: RedisSession | undefined;
  private askedAt = -Infinity;
  private failedAt = -Infinity;

  constructor(
    private readonly model: Redis,
    private readonly address: Endpoint & Partial<SentinelAddress>,
  ) {}

  async ask(): Promise<Opinion | undefined> {
    const now = performance.now();
    if (now - this.failedAt < REDIAL_MS) return undefined;
    if (this.silent) {
      if (now - this.askedAt < GIVE_UP_MS) return undefined;
      this.close();
    }
    this.askedAt = now;
    try {
      const opinion = await this.question(this.connect());
      this.silent = false;
      this.failure = undefined;
      return opinion;
    } catch (error) {
      this.failure = messageOf(error);
      this.failedAt = performance.now();
      if (this.failedAt - now < PATIENCE_STEPS * STEP_MS) this.silent = false;
      return undefined;
    }
  }

  markSilent(): void {
    this.silent = true;
    this.failure = SILENCE;
  }

  close(): void {
    this.session?.end(SILENCE);
  }

  private connect(): RedisSession {
    if (this.session && !this.session.signal.aborted) return this.session;
    const { model, address } = this;
    const { options } = model;
    const client = model.duplicate({
      ...SOCKET_OPTIONS,
      sentinels: undefined,
      path: undefined,
      host: address.host,
      port: address.port,
      family: address.family ?? options.family,
      username: options.sentinelUsername,
      password: options.sentinelPassword,
      tls: options.sentinelTLS,
      db: 0,
    });
    return (this.session = new RedisSession(client));
  }

  private async question(session: RedisSession): Promise<Opinion> {
    const { name = "", updateSentinels } = this.model.options;
    const ask = (what: string): Promise<unknown> => session.call("sentinel", what, name);
    // A user who may only ask for the address still finds the master.
    const ifKnown = (what: string): Promise<unknown> =>
      ask(what).catch((error: unknown) => {
        if (/^(NOPERM|ERR No such master)/.test(messageOf(error))) return [];
        throw error;
      });
    // In this order, a failover that moves on between two answers shows in at least one.
    const [state, named, replicas, peers] = await Promise.all([
      ifKnown("master").then(fieldsOf),
      ask("get-master-addr-by-name") as Promise<[string, string] | null>,
      ifKnown("replicas").then(livingIn),
      updateSentinels ? ifKnown("sentinels").then(livingIn) : [],
    ]);
    if (!named) throw new Error(`it knows no master named ${JSON.stringify(name)}`);
    const master = { host: named[0], port: Number(named[1]) };
    const failingOver = state.flags?.includes("failover_in_progress") ?? false;
    const following = replicas.filter(
      (replica) => replica.flags === "slave" && replica["master-link-status"] === "ok",
    );
    return {
      master: this.mapped(master),
      epoch: Number(state["config-epoch"] ?? 0),
      replacing: failingOver ? this.mapped(endpointOf(state)) : undefined,
      // Until a failover ends, the promoted replica is still listed, and stands for the old master.
      candidates: replicas.length,
      following: failingOver ? 0 : following.length,
      peers: peers.map((peer) => this.mapped(endpointOf(peer))),
    };
  }

  private mapped(endpoint: Endpoint): Endpoint {
    const { natMap } = this.model.options;
    const name = nameOf(endpoint);
    return (typeof natMap === "function" ? natMap(name) : natMap?.[name]) ?? endpoint;
  }
}

export class Sentinels {
  /** Those that the user named, and those that they have named in turn. */
  private readonly all = new Map<string, Sentinel>();
  private readonly named: string[];
  private closed = false;

  constructor(private readonly model: Redis) {
    for (const address of model.options.sentinels ?? []) {
      this.add({
        ...address,
        host: address.host ?? "localhost",
        port: address.port ?? DEFAULT_PORT,
      });
    }
    this.named = [...this.all.keys()];
  }

  /** Why none has an opinion. Redis's own word comes first, since it tells a refusal. */
  get failures(): string {
    return [...this.all]
      .map(([name, { failure = SILENCE }]) => `${failure} (Sentinel ${name})`)
      .join("; ");
  }

  /** The opinions of the newest epoch, all formed after this call. */
  async survey(): Promise<Opinion[]> {
    const opinions: Opinion[] = [];
    for (let unasked = [...this.all.values()]; unasked.length > 0 && !this.closed;) {
      opinions.push(...(await this.askEach(unasked)));
      unasked = opinions.flatMap(({ peers }) => peers.flatMap((peer) => this.add(peer)));
    }
    if (opinions.length > 0) this.forgetAllBut(opinions.flatMap(({ peers }) => peers.map(nameOf)));
    const newest = Math.max(...opinions.map(({ epoch }) => epoch));
    return opinions.filter(({ epoch }) => epoch === newest);
  }

  close(): void {
    this.closed = true;
    for (const sentinel of this.all.values()) sentinel.close();
  }

  /** Gives the Sentinel if it is new. */
  private add(address: Endpoint): Sentinel[] {
    if (this.all.has(nameOf(address))) return [];
    const sentinel = new Sentinel(this.model, address);
    this.all.set(nameOf(address), sentinel);
    return [sentinel];
  }

  /** No Sentinel lists itself, so one that answers is kept too. */
  private forgetAllBut(listed: string[]): void {
    for (const [name, sentinel] of this.all) {
      if (!sentinel.failure || listed.includes(name) || this.named.includes(name)) continue;
      sentinel.close();
      this.all.delete(name);
    }
  }

  private async askEach(sentinels: Sentinel[]): Promise<Opinion[]> {
    const opinions: Opinion[] = [];
    const awaited = new Set(sentinels.filter(({ silent }) => !silent));
    const done = new Alarm();
    for (const sentinel of sentinels) {
      void sentinel.ask().then((opinion) => {
        if (opinion) opinions.push(opinion);
        if (awaited.delete(sentinel) && awaited.size === 0) done.ring();
      });
    }
    for (let step = 0; step < PATIENCE_STEPS && awaited.size > 0; step++) await done.sleep(STEP_MS);
    for (const sentinel of awaited) sentinel.markSilent();
    return opinions;
  }
}

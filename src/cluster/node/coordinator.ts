/**
 * Keeps a node's tenures in step with the plan in Redis. The plan only says who should ask for
 * which lease. Safety rests on the leases alone, so it does no harm if nodes see different plans.
 */
import { describe, messageOf } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import { Engine } from "../../runtime/engine.js";
import { eventNames, Events } from "../../runtime/events/events.js";
import { resolveSeries } from "../../declaration/source.js";
import { followsTime, partitionOf, revisionDigestOf } from "../catalog.js";
import type { NodeSettings } from "../options.js";
import { Bell } from "../redis/bell.js";
import { endDowntime } from "../redis/downtime.js";
import { Fenced, Lease } from "../redis/lease.js";
import { Namespace } from "../redis/namespace.js";
import { Member, type Roster } from "../redis/roster.js";
import type { NodeEvents, NodeStatus } from "../types.js";
import { Alarm, deadline, lifetime } from "../waiting.js";
import { Dialects } from "./dialects.js";
import { checkStoredVersions } from "./estate.js";
import { Room } from "./room.js";
import { Standing, Unfit } from "./standing.js";
import { Tenure, type TenureContext } from "./tenure.js";
import { Timekeeper } from "./timekeeper.js";
import { clearInterval, nextTurn, pause, performance, setInterval } from "../../timers.js";

const MAX_RENEW_GAP_MS = 1000;
const MIN_RETRY_MS = 20;
/** Enough to keep a worker busy while the next entries are read. */
const MAX_SHARD_BYTES = 4 * 1024 * 1024;
/** How long a node that is leaving waits for a Redis that is away. */
const LEAVING_PATIENCE_MS = 3000;
const POLL_MS = 50;

/** A partition that this node hosts or is trying to. */
interface Claim {
  tenure: Tenure | undefined;
  readonly life: AbortController;
  /** Cuts short the wait for a lease. */
  readonly alarm: Alarm;
  /** Resolves when the partition is restored, or is found to be held by another. */
  readonly tried: Promise<void>;
  readonly ended: Promise<void>;
}

function problemOf(failure: unknown, partition: number | undefined): VelariumError {
  if (failure instanceof VelariumError) return failure;
  const message = `Partition ${String(partition)} cannot be hosted: ${messageOf(failure)}`;
  return new VelariumError("INVALID_STATE", message, { cause: failure });
}

export class Coordinator {
  readonly events = new Events<NodeEvents>(
    () => undefined,
    [...eventNames(), "acquired", "released", "problem"],
  );
  private state: NodeStatus["state"] = "running";
  private roster: Roster = {
    share: [],
    withHeir: [],
    orphans: [],
    nodes: 0,
    nextExpiryMs: 0,
    isMixed: false,
  };
  private share = new Set<number>();
  private readonly claims = new Map<number, Claim>();
  private readonly context: TenureContext;
  private readonly member: Member;
  private readonly standing: Standing;
  private readonly undeclared = new Set<string>();
  private readonly timekeeper: Timekeeper;
  private readonly heartbeatAlarm = new Alarm();
  /** Aborts when the node starts to leave. */
  private readonly membership = lifetime();
  /** Resolves once the caller of `serve` has had its turn to add listeners. */
  private readonly opened: Promise<void>;
  private open!: () => void;
  private leaving: Promise<void> | undefined;
  private closing: Promise<void> | undefined;

  static async start(series: unknown, settings: NodeSettings): Promise<Coordinator> {
    const { definitions } = resolveSeries(series, settings.runtime.bindings);
    const namespace = await Namespace.open(settings, definitions, "node");
    let coordinator: Coordinator | undefined;
    try {
      await checkStoredVersions(namespace);
      // A write in the log cannot be refused. The tenures keep to the user's limits by waiting.
      const runtime = { ...settings.runtime, maxPendingBytes: Infinity, maxActors: Infinity };
      const groupOf = (name: string, key: string): number =>
        partitionOf(namespace.catalog, name, key);
      // A checkpoint past a deadly message keeps it from every later owner.
      const onDeadlyWork = (worker: number): void => {
        for (const tenure of coordinator?.hosted() ?? []) {
          if (tenure.residents.shard.index === worker) tenure.checkpointNow();
        }
      };
      const engine = await Engine.start(series, runtime, { groupOf, onDeadlyWork });
      coordinator = new Coordinator(engine, namespace, settings);
      await coordinator.join();
      return coordinator;
    } catch (error) {
      await coordinator?.close();
      namespace.connection.close();
      throw error;
    }
  }

  private constructor(
    readonly engine: Engine,
    readonly namespace: Namespace,
    { leaseMs, runtime }: NodeSettings,
  ) {
    const { connection, layout, definitions, id } = namespace;
    const renewEveryMs = Math.min(MAX_RENEW_GAP_MS, leaseMs / 4);
    this.member = new Member(namespace, revisionDigestOf(definitions));
    this.standing = new Standing(renewEveryMs, (error, partition) => this.report(error, partition));
    this.opened = new Promise((resolve) => (this.open = resolve));
    this.timekeeper = new Timekeeper(
      engine,
      namespace,
      () => this.hosted(),
      (error, partition) => this.report(error, partition),
    );
    const hear = (message: Buffer): void => {
      if (message.length > 0) this.claims.get(Number(message.toString()))?.tenure?.wake();
      else this.lookAgain();
    };
    const catchUp = (): void => {
      this.lookAgain();
      for (const tenure of this.hosted()) tenure.wake();
    };
    this.context = {
      engine,
      namespace,
      member: this.member,
      dialects: new Dialects(namespace, engine.tables),
      room: new Room(engine, runtime.maxActors),
      bell: new Bell(connection, [layout.everyNode, layout.bell + id], hear, catchUp),
      leaseMs,
      renewEveryMs,
      maxShardBytes: Math.min(MAX_SHARD_BYTES, runtime.maxPendingBytes / runtime.workers),
      fed: (shard) => this.timekeeper.stale.add(shard),
      hasHeir: (partition) => this.roster.withHeir.includes(partition),
      outdated: (partition) => {
        if (this.standing.markOutdated(partition)) this.heartbeatAlarm.ring();
      },
      undeclared: (series) => this.noteUndeclared(series),
      report: (error, partition) => this.report(error, partition),
    };
    connection.onTrouble = (error) => this.report(error);
  }

  hosts(partition: number): boolean {
    const tenure = this.claims.get(partition)?.tenure;
    if (!tenure?.hosting) return false;
    // A node with no rival to take its lease rides out its own stalls, but not Redis's silence.
    const isAlone = this.roster.nodes === 1 && !this.namespace.connection.trouble;
    const since = isAlone ? tenure.renewingSince : tenure.renewedAt;
    return performance.now() - since < this.context.leaseMs;
  }

  status(): NodeStatus {
    const { namespace, state } = this;
    const leases = this.hosted()
      .map(({ lease }) => lease)
      .filter(({ partition }) => this.hosts(partition));
    return {
      id: namespace.id,
      state,
      connected: state === "running" && namespace.connection.trouble === undefined,
      partitions: leases.map(({ partition }) => partition).sort((a, b) => a - b),
      partitionCount: namespace.catalog.partitions,
      nodes: this.roster.nodes,
      backlogBytes: leases.reduce((sum, { tail, cursor }) => sum + tail - cursor, 0),
      undeclared: [...this.undeclared].sort(),
      ...this.engine.status(),
    };
  }

  close(): Promise<void> {
    this.state = "closed";
    return (this.closing ??= this.leave().then(() => this.engine.close()));
  }

  private hosted(): Tenure[] {
    return [...this.claims.values()].flatMap(({ tenure }) => (tenure?.hosting ? [tenure] : []));
  }

  private async join(): Promise<void> {
    const { namespace, context, engine } = this;
    await context.bell.tried;
    await endDowntime(namespace);
    await namespace.connection.starting((signal) => this.beat(signal));
    const fail = (error: unknown): void => this.fail(error);
    this.keepBeating().catch(fail);
    if (followsTime(engine.tables)) this.timekeeper.run(this.membership.signal).catch(fail);
    const tried = Promise.all([...this.claims.values()].map((claim) => claim.tried));
    // If Redis goes away now, the node starts with what it has, like any other in an outage.
    for (let done = false; !done && !namespace.connection.trouble;) {
      done = await Promise.race([tried.then(() => true), this.nap().then(() => false)]);
    }
    void nextTurn().then(this.open);
  }

  private nap(): Promise<void> {
    return pause(POLL_MS, this.namespace.connection.signal);
  }

  private async keepBeating(): Promise<never> {
    const { context, engine } = this;
    for (;;) {
      // Waking just as a silent node expires is what bounds a take-over by the lease.
      const untilExpiry = Math.max(MIN_RETRY_MS, this.roster.nextExpiryMs + 1);
      await this.heartbeatAlarm.sleep(Math.min(context.renewEveryMs, untilExpiry));
      for (const shard of engine.shards) shard.checkOpen();
      await this.beat(this.membership.signal);
    }
  }

  private async beat(signal: AbortSignal): Promise<void> {
    const { member, context, standing } = this;
    const roster = await member.heartbeat(context.leaseMs, signal, standing.wishes);
    if (standing.review(roster, member.revision)) this.heartbeatAlarm.ring();
    this.follow(roster);
  }

  private noteUndeclared(series: string): void {
    if (this.undeclared.has(series)) return;
    this.undeclared.add(series);
    const message = `The namespace has series ${describe(series)}, which this node does not declare. Its state is kept.`;
    this.events.warn("UNDECLARED_SERIES", message);
  }

  /** The plan has changed, or a lease is free. */
  private lookAgain(): void {
    this.heartbeatAlarm.ring();
    for (const { alarm } of this.claims.values()) alarm.ring();
  }

  private follow(roster: Roster): void {
    this.roster = roster;
    this.share = new Set(
      this.leaving ? [] : roster.share.filter((p) => !this.standing.declines(p)),
    );
    for (const [partition, { tenure, alarm }] of this.claims) {
      if (this.share.has(partition)) continue;
      tenure?.leave();
      alarm.ring();
    }
    for (const partition of this.share) if (!this.claims.has(partition)) this.claim(partition);
  }

  private claim(partition: number): void {
    let onTried!: () => void;
    const tried = new Promise<void>((resolve) => (onTried = resolve));
    const parts = { tenure: undefined, life: lifetime(), alarm: new Alarm(), tried };
    const ended = this.host(partition, parts, onTried).then(() => {
      this.claims.delete(partition);
      if (this.share.has(partition)) this.heartbeatAlarm.ring();
    });
    this.claims.set(partition, Object.assign(parts, { ended }));
  }

  /** Waits for the lease, then sees one tenure through. It never rejects. */
  private async host(
    partition: number,
    claim: Omit<Claim, "ended">,
    onTried: () => void,
  ): Promise<void> {
    const { life } = claim;
    let startedAt = performance.now();
    let announced = false;
    let failure: unknown;
    try {
      const lease = await this.acquire(partition, claim, onTried);
      if (!lease) return;
      startedAt = performance.now();
      const tenure = (claim.tenure = new Tenure(lease, life, this.context));
      if (!this.share.has(partition)) tenure.leave();
      await tenure.restore();
      onTried();
      await this.opened;
      this.events.emit("acquired", { partition, epoch: lease.epoch });
      announced = true;
      await tenure.serve();
      this.standing.clear(partition);
    } catch (error) {
      failure = life.signal.aborted ? life.signal.reason : error;
    } finally {
      onTried();
      life.abort();
    }
    const { tenure } = claim;
    if (tenure) {
      tenure.hosting = false;
      if (!this.closing) tenure.residents.evict();
      const reason = failure === undefined ? "handed-over" : "lost";
      if (announced) this.events.emit("released", { partition, epoch: tenure.lease.epoch, reason });
    }
    if (failure !== undefined && !(failure instanceof Fenced)) {
      await this.recover(
        partition,
        tenure?.lease,
        failure,
        announced ? 0 : performance.now() - startedAt,
      );
    }
  }

  /** Undefined if the plan has moved on. */
  private async acquire(
    partition: number,
    { life, alarm }: Omit<Claim, "ended">,
    onHeld: () => void,
  ): Promise<Lease | undefined> {
    const { leaseMs, renewEveryMs } = this.context;
    while (this.share.has(partition)) {
      const lease = await Lease.acquire(this.namespace, partition, leaseMs, life.signal);
      if (typeof lease !== "number") return lease;
      onHeld();
      await alarm.sleep(Math.min(lease + 1, renewEveryMs));
    }
    return undefined;
  }

  private async recover(
    partition: number,
    lease: Lease | undefined,
    failure: unknown,
    triedMs: number,
  ): Promise<void> {
    const code = failure instanceof VelariumError ? failure.code : undefined;
    if (code === "CLOSED") return;
    if (code === "SHARD_FAILED" || code === "NAMESPACE_MISMATCH") this.fail(failure);
    else if (code === "REDIS_DATA_LOST") this.report(failure, partition);
    else {
      // What stops this node, such as a `migrate` that throws, may not stop another.
      const unfit = failure instanceof Unfit ? failure : new Unfit(problemOf(failure, partition));
      this.standing.decline(partition, unfit, triedMs);
      this.heartbeatAlarm.ring();
    }
    const signal = deadline(LEAVING_PATIENCE_MS, () => failure);
    await lease?.release(signal).catch(() => undefined);
    // What stopped it may well stop it again.
    await pause(this.context.renewEveryMs, this.membership.signal);
  }

  private report(failure: unknown, partition?: number): void {
    const error = problemOf(failure, partition);
    const problem = partition === undefined ? { error } : { error, partition };
    void this.opened.then(() => this.events.emit("problem", problem));
  }

  /** A node that cannot host its share leaves, so that the others take it. */
  private fail(error: unknown): void {
    if (this.leaving) return;
    this.state = "failed";
    this.report(error);
    void this.leave();
  }

  private leave(): Promise<void> {
    return (this.leaving ??= Promise.resolve().then(() => this.handOverAll()));
  }

  private async handOverAll(): Promise<void> {
    const { namespace } = this;
    const closed = new VelariumError("CLOSED", "The node is closed");
    const leftAt = performance.now();
    this.membership.abort(closed);
    this.heartbeatAlarm.ring();
    this.open();
    this.follow(this.roster);
    const left = this.member.heartbeat(
      0,
      deadline(LEAVING_PATIENCE_MS, () => closed),
    );
    // Giving up on a tenure costs its successor a replay, and loses nothing.
    const giveUp = setInterval(() => {
      for (const { tenure, life } of this.claims.values()) {
        const silentMs = performance.now() - Math.max(leftAt, tenure?.renewedAt ?? 0);
        if (silentMs > LEAVING_PATIENCE_MS) life.abort(closed);
      }
    }, POLL_MS);
    await Promise.allSettled([left, ...[...this.claims.values()].map(({ ended }) => ended)]);
    clearInterval(giveUp);
    namespace.connection.close();
  }
}

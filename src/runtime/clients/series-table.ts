/** The actors of one series, by key. The main thread alone decides which exist. */
import { VelariumError } from "../../errors.js";
import type { Behavior, CheckedDefinition } from "../../kinds/kind.js";
import { behaviorOf } from "../../kinds/registry.js";
import { bytesOfText } from "../../memory/parts.js";
import { AWAITED, Op } from "../../memory/records.js";
import { ActorLink, NO_SEAT } from "./link.js";
import { checkKey, hashOf } from "./routing.js";
import type { Place } from "../shard/seats.js";
import type { Shard } from "../shard/shard.js";
import { Watchers } from "./watch.js";

export interface TableContext {
  readonly shards: readonly Shard[];
  readonly maxActors: number;
  readonly groupOf: ((series: string, key: string) => number) | undefined;
}

/** A Create record, the first write's header, and their clock records. */
const CREATION_BYTES = 160;
const SWEEPS_PER_TIMEOUT = 8;

export class SeriesTable {
  readonly behavior: Behavior;
  readonly watchers = new Watchers();
  private readonly holders = new Map<string, ActorLink>();
  private sweeper: NodeJS.Timeout | undefined;

  constructor(
    readonly index: number,
    readonly name: string,
    readonly definition: CheckedDefinition,
    private readonly context: TableContext,
  ) {
    this.behavior = behaviorOf(definition);
  }

  keys(): string[] {
    return [...this.holders.keys()];
  }

  client(key: string): object {
    const link = this.holders.get(key) ?? this.link(key);
    return (link.client ??= this.behavior.createClient(link));
  }

  /** A link to a key that has no actor is not kept, so reading unknown keys costs no memory. */
  link(key: string): ActorLink {
    const holder = this.holders.get(key);
    if (holder) return holder;
    checkKey(this.name, key);
    const { shards, groupOf } = this.context;
    const spread = groupOf ? groupOf(this.name, key) : hashOf(this.name, key);
    return new ActorLink(this, key, shards[spread % shards.length]);
  }

  holderOf(key: string): ActorLink | undefined {
    return this.holders.get(key);
  }

  /** The holder of `link`'s key. If there is none, it creates the actor and is `link` itself. */
  holderFor(link: ActorLink, writeBytes: number): ActorLink {
    return this.holders.get(link.key) ?? this.create(link, writeBytes);
  }

  async remove(link: ActorLink): Promise<boolean> {
    link.shard.checkWritable(link);
    if (link.seat === NO_SEAT) {
      // An earlier removal of this key may still be on its way to the worker, or to the disk.
      return link.shard.calls.expect(
        link.shard.writer.signal(Op.Sync | AWAITED, 0, 0),
        false,
        link,
      );
    }
    return link.shard.calls.expect(this.unseat(link, "asked"), true, link);
  }

  /** Removes a key's holder for idleness, which lets the actor finish what it holds. */
  retire(link: ActorLink): void {
    this.unseat(link, "idle");
  }

  startSweeping(): void {
    const { idleTimeoutMs } = this.definition.policy;
    if (idleTimeoutMs === Infinity) return;
    const intervalMs = Math.ceil(Math.min(60_000, Math.max(5, idleTimeoutMs / SWEEPS_PER_TIMEOUT)));
    const sweeps = Math.ceil(idleTimeoutMs / intervalMs);
    this.sweeper = setInterval(() => {
      for (const link of this.holders.values()) {
        if (++link.idleSweeps > sweeps && !link.shard.writeRefusal) this.retire(link);
      }
    }, intervalMs).unref();
  }

  end(): void {
    clearInterval(this.sweeper);
    this.watchers.ended = true;
    this.watchers.wakeAll();
  }

  private create(link: ActorLink, writeBytes: number): ActorLink {
    const { shard, key } = link;
    const { shards, maxActors, groupOf } = this.context;
    const keyBytes = bytesOfText(key);
    shard.reserve(CREATION_BYTES + keyBytes.length + writeBytes, link);
    if (shards.reduce((actors, { seats }) => actors + seats.occupied, 0) >= maxActors) {
      const message = `${this.name}: the runtime already has maxActors (${maxActors}) actors. Remove some, set idleTimeout, or raise maxActors.`;
      throw new VelariumError("TOO_MANY_ACTORS", message, link);
    }
    link.place = shard.seats.take(this.index, key, this.behavior.layout);
    link.seat = link.place.seat;
    shard.writer.record(Op.Create, link, groupOf?.(this.name, key) ?? 0, 0, keyBytes);
    this.holders.set(key, link);
    this.watchers.wake(key);
    return link;
  }

  private unseat(link: ActorLink, why: "asked" | "idle"): number {
    const { shard } = link;
    const head = why === "idle" ? Op.Remove : Op.Remove | AWAITED;
    const key = bytesOfText(link.key);
    const position = shard.writer.signal(head, link.seat, Number(why === "idle"), undefined, key);
    shard.seats.vacate(link.place as Place, position);
    link.seat = NO_SEAT;
    link.place = undefined;
    this.holders.delete(link.key);
    this.watchers.wake(link.key);
    return position;
  }
}

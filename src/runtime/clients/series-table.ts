/** The actors of one series, by key. The main thread alone decides which exist. */
import { VelariumError } from "../../errors.js";
import type { Behavior, CheckedDefinition, Link } from "../../kinds/kind.js";
import { behaviorOf } from "../../kinds/registry.js";
import { AWAITED, Op } from "../../memory/records.js";
import { type SeatPage, Seats } from "../shard/seats.js";
import type { Shard } from "../shard/shard.js";
import { KeyIndex, NO_PLACE } from "./key-index.js";
import { ActorLink, type Directory } from "./link.js";
import { checkKey, hashOf } from "./routing.js";
import { Watchers } from "./watch.js";

export interface TableContext {
  readonly shards: readonly Shard[];
  readonly maxActors: number;
  readonly groupOf: ((series: string, key: string) => number) | undefined;
  /** Called before the series' first actor is created. */
  onFirstActor(): void;
}

/** A Create record, the first write's header, and their clock records. */
const CREATION_BYTES = 160;

export class SeriesTable implements Directory {
  readonly behavior: Behavior;
  readonly watchers = new Watchers();
  readonly seats: Seats;
  removals = 0;
  writeTime = -Infinity;
  private readonly places: KeyIndex;

  constructor(
    readonly index: number,
    readonly name: string,
    readonly definition: CheckedDefinition,
    private readonly context: TableContext,
  ) {
    this.behavior = behaviorOf(definition);
    this.seats = new Seats(index, this.behavior.words, definition.policy.idleTimeoutMs < Infinity);
    this.places = new KeyIndex(this.seats.pages);
  }

  /** Oldest first: all, or those of one group. */
  keys(group?: number): string[] {
    const { places } = this;
    const isWanted = (place: number): boolean => this.pageOf(place).reader.slab.group === group;
    const wanted = group === undefined ? places.places() : places.places().filter(isWanted);
    return wanted.map((place) => places.keyAt(place));
  }

  client(key: string): object {
    const place = typeof key === "string" ? this.places.find(key) : NO_PLACE;
    if (place === NO_PLACE) return this.behavior.createClient(this.vacantLink(key));
    const page = this.seats.pageOf(place);
    const row = place - page.firstPlace;
    const kept = page.clients?.[row];
    if (kept !== undefined) return kept;
    const client = this.behavior.createClient(new ActorLink(this, key, page, row));
    if (page.clients) page.clients[row] = client;
    return client;
  }

  link(key: string): ActorLink {
    return this.vacantLink(key);
  }

  find(key: string): number {
    return this.places.find(key);
  }

  pageOf(place: number): SeatPage {
    return this.seats.pageOf(place);
  }

  shardOf(key: string): Shard {
    const { shards, groupOf } = this.context;
    if (shards.length === 1) return shards[0];
    return shards[(groupOf ?? hashOf)(this.name, key) % shards.length];
  }

  create(link: Link, writeBytes: number): number {
    const { key } = link;
    const { shards, maxActors, groupOf } = this.context;
    const shard = this.shardOf(key);
    shard.reserve(CREATION_BYTES + 2 * key.length + writeBytes, link);
    let actors = 0;
    for (const each of shards) actors += each.actors;
    if (actors >= maxActors) {
      const message = `${this.name}: the runtime already has maxActors (${maxActors}) actors. Remove some, set idleTimeout, or raise maxActors.`;
      throw new VelariumError("TOO_MANY_ACTORS", message, link);
    }
    if (this.seats.pages.length === 0) this.context.onFirstActor();
    const place = this.seats.take(shard, groupOf?.(this.name, key) ?? 0, key);
    const { firstPlace, firstSeat, writtenAt } = this.pageOf(place);
    if (writtenAt) writtenAt[place - firstPlace] = -Infinity;
    shard.writer.create(firstSeat + place - firstPlace, key);
    this.places.add(place);
    this.watchers.wake(key);
    return place;
  }

  async remove(link: ActorLink): Promise<boolean> {
    const { shard } = link;
    shard.checkWritable(link);
    const place = this.find(link.key);
    if (place !== NO_PLACE) return shard.calls.expect(this.unseat(place, "asked"), true, link);
    // An earlier removal of this key may still be on its way to the worker, or to the disk.
    return shard.calls.expect(shard.writer.signal(Op.Sync | AWAITED, 0, 0), false, link);
  }

  /** Gives the position of the removal. An actor that goes for idleness first finishes what it holds. */
  unseat(place: number, why: "asked" | "idle" | "evicted"): number {
    const { writer, firstPlace, firstSeat } = this.pageOf(place);
    const head = why === "asked" ? Op.Remove | AWAITED : Op.Remove;
    const position = writer.signal(head, firstSeat + place - firstPlace, Number(why === "idle"));
    this.places.delete(place);
    this.seats.vacate(place, position);
    this.removals = (this.removals + 1) & 0x3fffffff;
    this.watchers.wake(this.places.keyAt(place));
    return position;
  }

  end(): void {
    this.watchers.ended = true;
    this.watchers.wakeAll();
  }

  /** It looks the key up when it is first used. */
  private vacantLink(key: string): ActorLink {
    checkKey(this.name, key);
    return new ActorLink(this, key, undefined, 0);
  }
}

/**
 * The actors of one series, by key. The main thread alone decides which exist. A follower has the
 * keys of its root, so the tables of a family share their seats and their index.
 */
import type { WiredSeries } from "../../declaration/flows.js";
import { VelariumError } from "../../errors.js";
import type { Behavior, CheckedDefinition, Link } from "../../kinds/kind.js";
import type { LabelScheme } from "../../kinds/labels.js";
import { NoWritesLink } from "../../kinds/no-writes-link.js";
import { AWAITED, Op, Removal } from "../../memory/records.js";
import { SLAB_SHIFT } from "../../memory/rows.js";
import { type SeatPage, Seats } from "../shard/seats.js";
import type { Shard } from "../shard/shard.js";
import { KeyIndex, NO_PLACE } from "./key-index.js";
import { LabelCache } from "./label-cache.js";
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
  readonly index: number;
  readonly name: string;
  readonly definition: CheckedDefinition;
  readonly behavior: Behavior;
  readonly labels: LabelScheme;
  readonly watchers = new Watchers();
  readonly pages: readonly SeatPage[];
  /** The root's table first. They share this array. */
  readonly family: SeriesTable[];
  removals = 0;
  writeTime = -Infinity;
  private readonly seats: Seats;
  private readonly places: KeyIndex;
  private readonly labelled: LabelCache | undefined;

  /** A table for each series, in their order. */
  static forAll(all: readonly WiredSeries[], context: TableContext): SeriesTable[] {
    const tables: SeriesTable[] = [];
    for (const { index, family } of all) {
      if (family[0] !== index) continue;
      const members = family.map((member) => all[member]);
      for (const member of members) {
        tables[member.index] = new SeriesTable(member, members, tables.at(index), context);
      }
    }
    return tables;
  }

  private constructor(
    series: WiredSeries,
    members: readonly WiredSeries[],
    root: SeriesTable | undefined,
    private readonly context: TableContext,
  ) {
    ({
      index: this.index,
      name: this.name,
      definition: this.definition,
      behavior: this.behavior,
      labels: this.labels,
    } = series);
    this.family = root?.family ?? [];
    this.seats =
      root?.seats ?? new Seats(members, series.definition.policy.idleTimeoutMs < Infinity);
    this.pages = this.seats.pagesByMember[this.family.push(this) - 1];
    this.places = root?.places ?? new KeyIndex(this.pages);
    const { names } = this.labels;
    this.labelled = root?.labelled ?? (names.length > 0 ? new LabelCache(names) : undefined);
  }

  get root(): SeriesTable {
    return this.family[0];
  }

  /** Oldest first: all, or those of one group. */
  keys(group?: number): string[] {
    const { places } = this;
    const isWanted = (place: number): boolean => this.pageOf(place).reader.slab.group === group;
    const wanted = group === undefined ? places.places() : places.places().filter(isWanted);
    return wanted.map((place) => places.keyAt(place));
  }

  /** `given` is a key, or labels. */
  client(given: unknown): object {
    const place = typeof given === "string" ? this.places.find(given) : this.placeOfLabels(given);
    if (place === NO_PLACE) return this.vacantClient(given);
    const page = this.pageOf(place);
    const row = place - page.firstPlace;
    const kept = page.clients?.[row];
    if (kept !== undefined) return kept;
    // The caller's string is at hand, and fetching the page's own would miss the cache.
    const key = typeof given === "string" && !page.clients ? given : page.keys[row];
    const client = this.behavior.createClient(new ActorLink(this, key, page, row));
    if (page.clients) page.clients[row] = client;
    return client;
  }

  link(given: unknown): ActorLink {
    return this.vacantLink(this.labels.keyFor(given));
  }

  find(key: string): number {
    return this.places.find(key);
  }

  pageOf(place: number): SeatPage {
    return this.pages[place >>> SLAB_SHIFT];
  }

  shardOf(key: string): Shard {
    const { shards, groupOf } = this.context;
    if (shards.length === 1) return shards[0];
    return shards[(groupOf ?? hashOf)(this.root.name, key) % shards.length];
  }

  create(link: Link, writeBytes: number): number {
    const { key } = link;
    const { shards, maxActors, groupOf } = this.context;
    const shard = this.shardOf(key);
    shard.reserve(CREATION_BYTES + 2 * key.length + writeBytes, link);
    let actors = 0;
    for (const each of shards) actors += each.actors;
    if (actors + this.family.length > maxActors) {
      const message = `${this.name}: the runtime already has maxActors (${maxActors}) actors. Remove some, set idleTimeout, or raise maxActors.`;
      throw new VelariumError("TOO_MANY_ACTORS", message, link);
    }
    if (this.pages.length === 0) this.context.onFirstActor();
    const place = this.seats.take(shard, groupOf?.(this.root.name, key) ?? 0, key);
    const { firstPlace, firstSeat, writtenAt } = this.root.pageOf(place);
    if (writtenAt) writtenAt[place - firstPlace] = this.root.writeTime;
    shard.writer.create(firstSeat + place - firstPlace, key);
    this.places.add(place);
    for (const { watchers } of this.family) watchers.wake(key);
    return place;
  }

  async remove(link: ActorLink): Promise<boolean> {
    const { shard } = link;
    shard.checkWritable(link);
    const place = this.find(link.key);
    if (place !== NO_PLACE) return shard.calls.expect(this.unseat(place, "ASKED"), true, link);
    // An earlier removal of this key may still be on its way to the worker, or to the disk.
    return shard.calls.expect(shard.writer.signal(Op.Sync | AWAITED, 0, 0), false, link);
  }

  /** Gives the position of the removal. An actor that goes for idleness first finishes what it holds. */
  unseat(place: number, why: keyof typeof Removal): number {
    const { writer, firstPlace, firstSeat } = this.root.pageOf(place);
    const head = why === "ASKED" ? Op.Remove | AWAITED : Op.Remove;
    const position = writer.signal(head, firstSeat + place - firstPlace, Removal[why]);
    this.labelled?.forget(place);
    this.places.delete(place);
    this.seats.vacate(place, position);
    for (const table of this.family) {
      table.removals = (table.removals + 1) & 0x3fffffff;
      table.watchers.wake(this.places.keyAt(place));
    }
    return position;
  }

  end(): void {
    this.watchers.ended = true;
    this.watchers.wakeAll();
  }

  private vacantClient(given: unknown): object {
    const { labels, behavior } = this;
    const link = this.link(given);
    if (typeof given !== "string" || labels.fits(given)) return behavior.createClient(link);
    return behavior.createClient(new NoWritesLink(link, () => labels.misfit(given)));
  }

  private placeOfLabels(given: unknown): number {
    const { labelled, labels, places } = this;
    if (!labelled) return given === undefined ? places.find("") : NO_PLACE;
    const known = labelled.find(given as Record<string, unknown>);
    if (known !== NO_PLACE) return known;
    if (given === undefined) return places.find("");
    const values = labels.check(given);
    const place = places.find(labels.keyOf(values));
    if (place !== NO_PLACE) labelled.add(values, place, this.pageOf(place).keys.length);
    return place;
  }

  /** It looks the key up when it is first used. */
  private vacantLink(key: string): ActorLink {
    checkKey(this.name, key);
    return new ActorLink(this, key, undefined, 0);
  }
}

/** Goes through the actors of one series that pass some filters, while others come and go. */
import type { Reader } from "../../src/kinds/kind.js";
import { LabelScheme } from "../../src/kinds/labels.js";
import type { RowCopier, Slab } from "../../src/memory/rows.js";
import { type Filter, KEY_FIELD } from "../../src/queries/survey.js";
import type { SeatCursor } from "../state/seat-cursor.js";
import type { Seats, Tenant, TenantObserver } from "../state/seats.js";
import { FieldIndex } from "./field-index.js";

/** Chains are followed in one go. Longer ones are not worth it beside a pass over all rows. */
const MAX_CHAINED_SEATS = 32_768;
const MOST_SEATS_BETWEEN_PAUSES = 64;

/** The actor that a census has come to. It is valid only during the visit. */
export class Visited implements Reader {
  private knownKey: string | undefined;
  private knownValues: string[] | undefined;
  private knownView: unknown;

  constructor(
    readonly tenant: Tenant,
    private readonly labels: LabelScheme,
  ) {}

  get key(): string {
    return (this.knownKey ??= this.tenant.cursor.key);
  }

  /** The same each time, even if it depends on the moment of reading. */
  get view(): unknown {
    return (this.knownView ??= this.tenant.cursor.hosted.behavior.view(this));
  }

  /** False if the seat is empty. */
  moveTo(slab: Slab, seat: number): boolean {
    const { cursor } = this.tenant;
    cursor.moveTo(slab, seat);
    this.knownKey = this.knownValues = this.knownView = undefined;
    return cursor.occupied;
  }

  field(name: string): string {
    if (name === KEY_FIELD) return this.key;
    const at = this.labels.names.indexOf(name);
    if (at >= 0) return (this.knownValues ??= this.labels.valuesOf(this.key))[at];
    // A cluster's handle may know of a label sooner than this node, and have put it in its keys.
    return new LabelScheme(this.labels.series, [name]).valuesOf(this.key)[0];
  }

  read<T>(copy: RowCopier<T>): T {
    return copy(this.tenant.cursor);
  }
}

/** Gives how much work it was, where a small actor is 1, or Infinity to end the census. */
export type Visit = (actor: Visited) => number;

export class Census implements TenantObserver {
  private readonly indexes = new Map<string, FieldIndex>();
  /** For each pass under way, the seats that were given out since it began. */
  private readonly newcomers = new Set<Set<number>>();
  private readonly visited: Visited;

  constructor(
    private readonly tenant: Tenant,
    private readonly seats: Seats,
  ) {
    const { labels } = tenant.cursor.hosted;
    const isEmpty = this.slabs(undefined).length === 0;
    this.visited = new Visited(tenant, labels);
    for (const name of labels.names) this.indexes.set(name, new FieldIndex(isEmpty));
    tenant.observer = this;
  }

  arrived({ slab, seat }: SeatCursor): void {
    for (const seats of this.newcomers) seats.add(seat);
    this.visited.moveTo(slab, seat);
    for (const [field, index] of this.indexes) index.add(slab, seat, this.visited.field(field));
  }

  left({ seat }: SeatCursor): void {
    for (const index of this.indexes.values()) index.delete(seat);
  }

  /**
   * Visits once each actor that is there from start to end. Those that come meanwhile are left out,
   * since one might be a key that was visited in another seat.
   */
  *visit(group: number, where: readonly Filter[], visit: Visit): Generator<void, void> {
    const { visited } = this;
    const tests = where.map((filter) => this.testOf(filter));
    const candidates = yield* this.candidates(group, where);
    const newcomers = new Set<number>();
    const step = (slab: Slab, seat: number): number => {
      if (!visited.moveTo(slab, seat) || (newcomers.size > 0 && newcomers.has(seat))) return 1;
      for (let at = 0; at < tests.length; at++) if (!tests[at]()) return 1;
      return visit(visited);
    };
    this.newcomers.add(newcomers);
    try {
      if (candidates) yield* this.passOver(candidates, group, step);
      else yield* this.passOverAll(group, step);
    } finally {
      this.newcomers.delete(newcomers);
    }
  }

  private testOf(filter: Filter): () => boolean {
    const { visited } = this;
    const { field } = filter;
    if ("among" in filter) {
      const wanted = new Set(filter.among);
      return () => wanted.has(visited.field(field));
    }
    const pattern = new RegExp(filter.source, filter.flags);
    const { cursor } = this.tenant;
    return () => {
      const text = visited.field(field);
      pattern.lastIndex = 0;
      // A pattern can take for ever, like any other code of the user's.
      cursor.enterUserCode();
      const isFound = pattern.test(text);
      cursor.leaveUserCode();
      return isFound;
    };
  }

  /** The seats that the most telling index names, or undefined if none tells enough. */
  private *candidates(
    group: number,
    where: readonly Filter[],
  ): Generator<void, Set<number> | undefined> {
    const lists = where.filter((filter) => "among" in filter);
    for (const { field } of lists) yield* this.complete(field);
    const best = lists
      .map(({ field, among }) => {
        const index = this.indexes.get(field) as FieldIndex;
        const cost = among.reduce((sum, value) => sum + index.cost(group, value), 0);
        return { index, among, cost };
      })
      .filter(({ cost }) => cost <= MAX_CHAINED_SEATS)
      .sort((a, b) => a.cost - b.cost)
      .at(0);
    if (!best) return undefined;
    const seats = new Set<number>();
    for (const value of best.among) best.index.collect(group, value, seats);
    return seats;
  }

  private *complete(field: string): Generator<void, void> {
    const { visited } = this;
    const index = this.indexes.get(field) ?? new FieldIndex(false);
    this.indexes.set(field, index);
    yield* this.passOverAll(undefined, (slab, seat) => {
      // Surveys of other groups may be at it too.
      if (index.complete) return Infinity;
      if (visited.moveTo(slab, seat)) index.add(slab, seat, visited.field(field));
      return 1;
    });
    index.complete = true;
  }

  private slabs(group: number | undefined): Slab[] {
    const { series } = this.tenant.cursor;
    return this.seats.memory.slabs.filter(
      (slab) => slab.series === series && (group === undefined || slab.group === group),
    );
  }

  private *passOver(
    seats: Iterable<number>,
    group: number,
    step: (slab: Slab, seat: number) => number,
  ): Generator<void, void> {
    let work = 0;
    for (const seat of seats) {
      const slab = this.seats.memory.slabOf(seat);
      if (slab.group === group) work += step(slab, seat);
      if (work === Infinity) return;
      if (work < MOST_SEATS_BETWEEN_PAUSES) continue;
      work = 0;
      yield;
    }
  }

  private *passOverAll(
    group: number | undefined,
    step: (slab: Slab, seat: number) => number,
  ): Generator<void, void> {
    let work = 0;
    const slabs = this.slabs(group);
    // Values often rise or fall with the age of their keys. A top list that has seen both ends sorts little.
    for (const slab of [...slabs.splice(-2), ...slabs]) {
      for (let seat = slab.firstSeat; seat < slab.firstSeat + slab.rows; seat++) {
        work += step(slab, seat);
        if (work < MOST_SEATS_BETWEEN_PAUSES) continue;
        if (work === Infinity) return;
        work = 0;
        yield;
      }
    }
  }
}

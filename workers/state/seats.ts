/**
 * The lives of a shard's actors: they are created, crash, are saved, restored and removed. Seats are
 * reused, and the mailbox says who sits in one when.
 *
 *   image    parts: health, then the actor's own parts
 *   health   empty, or doubles: 1 if the actor has failed, then the times of its recent crashes
 */
import type { Actor } from "../../src/kinds/kind.js";
import { countCrash } from "../../src/kinds/restart-window.js";
import { bytesOf, doublesOf, NO_BYTES } from "../../src/memory/parts.js";
import { type HostedSeries, SeatCursor, type SeatServices } from "./seat-cursor.js";
import type { ShardMemory } from "./shard-memory.js";

/** Hears of the actors that come and go. */
export interface TenantObserver {
  arrived(cursor: SeatCursor): void;
  left(cursor: SeatCursor): void;
}

/** Whichever actor of one series its cursor stands on. */
export class Tenant {
  readonly actor: Actor;
  observer: TenantObserver | undefined = undefined;

  constructor(readonly cursor: SeatCursor) {
    this.actor = cursor.hosted.behavior.createActor(cursor);
  }

  get failed(): boolean {
    return this.cursor.healthBlob !== 0 && doublesOf(this.health())[0] === 1;
  }

  /** It becomes an owner of the blob. */
  occupy(keyBlob: number): void {
    const { cursor } = this;
    if (cursor.keyBlob !== 0) cursor.heap.disown(-cursor.keyBlob);
    cursor.keyBlob = keyBlob;
    this.begin();
    this.observer?.arrived(cursor);
  }

  /** The key stays until the seat is reused, since storage is yet to hear that it has gone. */
  vacate(): void {
    this.actor.destroy();
    this.revive();
    this.cursor.keyBlob = -this.cursor.keyBlob;
    this.observer?.left(this.cursor);
  }

  /** Makes a new actor of the cursor's row, whatever that holds. */
  begin(): void {
    const { doubles, at, hosted } = this.cursor;
    for (let word = at; word < at + hosted.behavior.words; word++) doubles[word] = 0;
    this.actor.create();
  }

  revive(): void {
    this.cursor.healthBlob = 0;
  }

  /** Applies the series' policy to a crash at wall time `now`. */
  crash(now: number): void {
    const { cursor } = this;
    const { policy } = cursor.hosted.definition;
    if (policy.maxRestarts !== Infinity) {
      const { times, tooMany } = countCrash([...doublesOf(this.health())].slice(1), now, policy);
      cursor.healthBlob = cursor.heap.store(
        bytesOf(Float64Array.from([Number(tooMany), ...times])),
      );
    }
    if (policy.onCrash !== "reset") return;
    this.actor.abandon?.();
    this.reset();
  }

  /** The first part of an image. */
  health(): Uint8Array {
    const { healthBlob, pages } = this.cursor;
    return healthBlob === 0 ? NO_BYTES : pages.view(healthBlob);
  }

  image(): Uint8Array[] {
    return [this.health(), ...this.actor.save()];
  }

  /** If it throws, the actor is a new one. */
  restore([health, ...parts]: readonly Uint8Array[]): void {
    this.reset();
    try {
      this.actor.restore(parts);
    } catch (error) {
      this.reset();
      throw error;
    }
    this.cursor.healthBlob = health.length === 0 ? 0 : this.cursor.heap.store(health);
  }

  private reset(): void {
    this.actor.destroy();
    this.begin();
  }
}

export class Seats {
  /** By series. */
  readonly tenants: readonly Tenant[];

  constructor(
    series: readonly HostedSeries[],
    readonly memory: ShardMemory,
    services: SeatServices,
  ) {
    const { heap, transaction } = memory;
    this.tenants = series.map(
      (each) => new Tenant(new SeatCursor(each, heap, transaction, services)),
    );
  }

  /** Valid until the next call for a seat of the same series. */
  at(seat: number): Tenant {
    const slab = this.memory.slabOf(seat);
    const tenant = this.tenants[slab.series];
    tenant.cursor.moveTo(slab, seat);
    return tenant;
  }

  /** The seats that have an actor or have had one, in the slabs that `wanted` picks. */
  *used(wanted: (slab: { series: number; group: number }) => boolean): Generator<Tenant> {
    for (const slab of this.memory.slabs) {
      if (!wanted(slab)) continue;
      for (let seat = slab.firstSeat; seat < slab.firstSeat + slab.rows; seat++) {
        const tenant = this.at(seat);
        if (tenant.cursor.keyBlob !== 0) yield tenant;
      }
    }
  }
}

/**
 * A place for one actor of one series: a number, a ring and a checkpoint. Seats are reused, and
 * the mailbox says who sits in one when.
 *
 *   image   parts: health (empty, or [failed, crash times...]), then the actor's own parts
 */
import { PRIVATE_ARRAYS, type Stretch } from "../../src/aggregates/array-store.js";
import type { Actor, ActorContext, Behavior, Letter, Policy } from "../../src/kinds/kind.js";
import type { Bucket } from "../../src/kinds/types.js";
import { bytesOf, doublesOf, NO_BYTES } from "../../src/memory/parts.js";
import type { Blobs, RingSlab } from "../../src/memory/ring.js";

export interface HostedSeries {
  readonly index: number;
  readonly name: string;
  readonly behavior: Behavior;
  readonly policy: Policy;
}

/** The host's side of `ActorContext`. */
export interface SeatServices {
  renewArray(seat: Seat, length: number): Stretch;
  enterUserCode(): void;
  emit(seat: Seat, event: "bucket", payload: { bucket: Bucket }): void;
  retract(seat: Seat, letter: Letter, cause: unknown): void;
}

/** For an actor that has no seat, and is asked something but sent nothing. */
export function seatless(key: string, enterUserCode?: () => void): ActorContext {
  const ignore = (): undefined => undefined;
  return {
    ...PRIVATE_ARRAYS,
    key,
    enterUserCode: enterUserCode ?? ignore,
    emit: ignore,
    retract: ignore,
  };
}

export const NO_BLOBS: Blobs = [];

export class Seat implements ActorContext {
  actor: Actor | undefined = undefined;
  /** Changed since the host last looked at its deadline. */
  touched = false;
  unpublished = false;
  /** Whether its checkpoint is behind. */
  dirty = false;
  watched = false;
  failed = false;
  key = "";
  group = 0;
  /** The checkpoint covers the records before this position. */
  checkpointedAt = -Infinity;
  dirtySince = NaN;
  dirtySinceBusyMs = NaN;
  checkpointBytes = 0;
  checkpointMs = 0.001;
  /** Heap addresses, or 0; see `SeatArrays`. */
  block = 0;
  pinnedBlock = 0;
  deadline = Infinity;
  timerIndex = -1;
  blobs: Blobs = NO_BLOBS;
  private crashTimes: number[] | undefined = undefined;

  constructor(
    readonly id: number,
    readonly series: HostedSeries,
    readonly slab: RingSlab,
    readonly ring: number,
    private readonly services: SeatServices,
  ) {}

  occupy(key: string, group: number): void {
    this.key = key;
    this.group = group;
    this.revive();
    this.reset();
  }

  vacate(): void {
    this.actor = undefined;
    this.renewArray(0);
  }

  reset(): void {
    this.actor = this.series.behavior.createActor(this);
  }

  revive(): void {
    this.failed = false;
    this.crashTimes = undefined;
  }

  /** Applies the series' policy to a crash at wall time `now`. */
  crash(now: number): void {
    const { onCrash, maxRestarts, withinMs } = this.series.policy;
    if (maxRestarts !== Infinity) {
      this.crashTimes = [...(this.crashTimes ?? []).filter((time) => time > now - withinMs), now];
      this.failed = this.crashTimes.length > maxRestarts;
    }
    if (onCrash === "reset") this.reset();
  }

  /** The first part of an image. */
  health(): Uint8Array {
    if (!this.crashTimes) return NO_BYTES;
    return bytesOf(Float64Array.from([Number(this.failed), ...this.crashTimes]));
  }

  image(): Uint8Array[] {
    return [this.health(), ...(this.actor as Actor).save()];
  }

  /** If it throws, the seat is as it was. */
  restoreImage([health, ...parts]: readonly Uint8Array[]): void {
    const actor = this.series.behavior.createActor(this);
    actor.restore(parts);
    this.actor = actor;
    this.revive();
    if (health.length > 0) {
      const [failed, ...crashTimes] = doublesOf(health);
      this.failed = failed === 1;
      this.crashTimes = crashTimes;
    }
  }

  get arrayPinned(): boolean {
    return this.block === this.pinnedBlock;
  }

  renewArray(length: number): Stretch {
    return this.services.renewArray(this, length);
  }

  enterUserCode(): void {
    this.services.enterUserCode();
  }

  emit(event: "bucket", payload: { bucket: Bucket }): void {
    this.services.emit(this, event, payload);
  }

  retract(letter: Letter, cause: unknown): void {
    this.services.retract(this, letter, cause);
  }
}

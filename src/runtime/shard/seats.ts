/** Hands out the seats of one shard, carving their rings from slabs that grow as a series does. */
import Denque from "denque";
import type { HeapPages } from "../../memory/heap-pages.js";
import { ringBytes, RingSlab, type SlotLayout } from "../../memory/ring.js";
import type { SlabHandle } from "../../protocol/protocol.js";

const FIRST_SLAB_RINGS = 8;
const MAX_SLAB_RINGS = 4096;
const MAX_SLAB_BYTES = 4 * 1024 * 1024;

export interface Place {
  readonly seat: number;
  readonly slab: RingSlab;
  readonly ring: number;
  readonly series: number;
  /** Of its tenant, or of the last one. */
  key: string;
}

interface SeriesSeats {
  carved: number;
  /** The newest slab, and how much of it has been handed out. */
  open: { slab: RingSlab; firstSeat: number; used: number } | undefined;
  vacated: Denque<{ place: Place; removedAt: number }>;
}

export class Seats {
  readonly slabs: SlabHandle[] = [];
  occupied = 0;
  private readonly bySeries = new Map<number, SeriesSeats>();
  private readonly places: (Place | undefined)[] = [];
  private nextSeat = 0;

  constructor(
    private readonly pages: HeapPages,
    private readonly applied: () => number,
    private readonly announce: (slab: SlabHandle) => void,
  ) {}

  take(series: number, key: string, layout: SlotLayout): Place {
    const seats = this.of(series);
    const oldest = seats.vacated.peekFront();
    let place: Place;
    // Until its removal is applied, a ring still shows the last tenant.
    if (oldest && oldest.removedAt < this.applied()) {
      seats.vacated.shift();
      place = oldest.place;
      place.key = key;
    } else {
      const { open } = seats;
      const from = open && open.used < open.slab.count ? open : this.carve(series, layout);
      const ring = from.used++;
      place = { seat: from.firstSeat + ring, slab: from.slab, ring, series, key };
      this.places[place.seat] = place;
    }
    this.occupied++;
    return place;
  }

  /** Who the unapplied records of a seat are for: it changes hands only once there are none. */
  tenantOf(seat: number): Place {
    return this.places[seat] as Place;
  }

  vacate(place: Place, removedAt: number): void {
    this.of(place.series).vacated.push({ place, removedAt });
    this.occupied--;
  }

  private of(series: number): SeriesSeats {
    let seats = this.bySeries.get(series);
    if (!seats) {
      seats = { carved: 0, open: undefined, vacated: new Denque() };
      this.bySeries.set(series, seats);
    }
    return seats;
  }

  private carve(series: number, layout: SlotLayout): NonNullable<SeriesSeats["open"]> {
    const seats = this.of(series);
    const fitting = Math.ceil(MAX_SLAB_BYTES / ringBytes(layout));
    const rings = Math.min(Math.max(FIRST_SLAB_RINGS, seats.carved), MAX_SLAB_RINGS, fitting);
    const buffer = new SharedArrayBuffer(rings * ringBytes(layout));
    const handle = { series, firstSeat: this.nextSeat, buffer };
    this.slabs.push(handle);
    this.announce(handle);
    this.nextSeat += rings;
    seats.carved += rings;
    const slab = new RingSlab(buffer, layout, this.pages);
    return (seats.open = { slab, firstSeat: handle.firstSeat, used: 0 });
  }
}

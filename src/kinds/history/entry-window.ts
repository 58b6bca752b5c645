/**
 * A sliding window of encoded values, outside the JavaScript heap. One thread owns it.
 *
 * It orders and evicts as a `RollingWindow` does. Records are appended to an arena, and a table of
 * (time, address) pairs holds their order; when either is full or mostly dead, both are repacked.
 * An entry costs amortised O(1); a late one also moves the pairs that are newer than it.
 * A place counts entries from the oldest, 0.
 */
import { ArrivalOrder } from "../../aggregates/arrival-order.js";
import { mergeLate } from "../../aggregates/time-order.js";
import { NO_BYTES } from "../../memory/parts.js";
import type { Splice } from "../kind.js";
import { HEADER_BYTES, Records } from "./records.js";

const NO_PAIRS = new Float64Array(0);
const NO_RECORDS = new Records(NO_BYTES);
/** Room beyond double the content, so that a tiny window is not repacked for every entry. */
const SPARE_ENTRIES = 8;
const SPARE_BYTES = 512;

/** The length for a buffer that should be about `wanted` long: the present one, if that will do. */
function lengthFor(present: number, wanted: number): number {
  return present >= 0.8 * wanted && present <= 2 * wanted ? present : wanted;
}

export class EntryWindow {
  /** The size of the live records. */
  bytes = 0;
  /** The number that the next entry gets. Entries are numbered from the last `clear`. */
  nextArrival = 0;

  private readonly order = new ArrivalOrder();
  private pairs = NO_PAIRS;
  private head = 0;
  private tail = 0;
  private arena = NO_RECORDS;
  private arenaEnd = 0;
  /** What `change` compares with: bytes that left the front, and entries unchanged behind them. */
  private droppedBytes = 0;
  private keptEntries = 0;

  constructor(
    private readonly size: number,
    private readonly timed: boolean,
  ) {}

  get count(): number {
    return (this.tail - this.head) >> 1;
  }

  timeAt(place: number): number {
    return this.pairs[this.head + 2 * place];
  }

  arrivalAt(place: number): number {
    return this.order.numbers[(this.head >> 1) + place];
  }

  /** A view that is valid until the next change. */
  valueAt(place: number): Uint8Array {
    return this.arena.value(this.addressAt(place));
  }

  add(time: number, value: Uint8Array): void {
    const address = this.store(time, this.nextArrival++, value);
    const { pairs, head, tail, order } = this;
    pairs[tail] = time;
    pairs[tail + 1] = address;
    this.tail = tail + 2;
    order.arrived(tail, tail + 2);
    if (this.timed && tail > head && time < pairs[tail - 2]) {
      this.changedFrom((mergeLate(pairs, order.numbers, head, tail, tail + 2) - head) >> 1);
    }
    this.evictEarlyArrivals();
  }

  replace(place: number, value: Uint8Array): void {
    const address = this.store(this.timeAt(place), this.arrivalAt(place), value);
    this.bytes -= this.sizeAt(place);
    this.pairs[this.head + 2 * place + 1] = address;
    this.changedFrom(place);
  }

  /** In a timed window, evicts the entries with time <= horizon. */
  expire(horizon: number): void {
    let count = 0;
    while (count < this.count && this.timeAt(count) <= horizon) count++;
    if (count > 0) this.dropOldest(count);
  }

  dropOldest(count: number): void {
    this.order.expired(this.head, this.head + 2 * count);
    this.evict(count);
  }

  /** Whether `expire(horizon)` and one `add` would evict at least so many bytes. */
  wouldFree(wantedBytes: number, horizon: number): boolean {
    let freed = 0;
    let place = 0;
    for (; freed < wantedBytes && place < this.count && this.timeAt(place) <= horizon; place++) {
      freed += this.sizeAt(place);
    }
    const pushedOut = this.nextArrival - this.size;
    if (freed < wantedBytes && pushedOut >= 0) {
      while (place < this.count && this.arrivalAt(place) !== pushedOut) place++;
      if (place < this.count) freed += this.sizeAt(place);
    }
    return freed >= wantedBytes;
  }

  clear(): void {
    this.order.clear();
    this.pairs = NO_PAIRS;
    this.arena = NO_RECORDS;
    this.head = this.tail = this.arenaEnd = this.bytes = this.nextArrival = this.keptEntries = 0;
  }

  /** A copy of the records at places [from, to), or of those that `wanted` picks by time. */
  records(from = 0, to = this.count, wanted?: (time: number) => boolean): Uint8Array {
    let length = 0;
    for (let place = from; place < to; place++) {
      if (wanted?.(this.timeAt(place)) ?? true) length += this.sizeAt(place);
    }
    const copy = new Uint8Array(length);
    this.copyRecords(copy, from, to, wanted);
    return copy;
  }

  /** What turns `records()`, as of the previous call, into the present one. */
  change(): Splice {
    const append = this.records(this.keptEntries);
    const drop = this.keptEntries > 0 ? this.droppedBytes : 0;
    this.droppedBytes = 0;
    this.keptEntries = this.count;
    return { drop, keep: this.bytes - append.length, append };
  }

  /** Fills an empty window from the `records()` and `nextArrival` of a window of any shape. */
  load(bytes: Uint8Array, nextArrival: number): void {
    const arena = new Records(new Uint8Array(bytes));
    const addresses = Array.from(arena.addresses()).sort(
      (a, b) =>
        (this.timed && arena.time(a) - arena.time(b)) || arena.arrival(a) - arena.arrival(b),
    );
    const count = addresses.length;
    const arrivals = new Float64Array(count + 1).fill(nextArrival);
    this.pairs = new Float64Array(2 * count);
    addresses.forEach((address, place) => {
      this.pairs[2 * place] = arena.time(address);
      this.pairs[2 * place + 1] = address;
      arrivals[place] = arena.arrival(address);
    });
    this.order.moved(0, 0, count);
    this.order.restore(arrivals, count);
    this.arena = arena;
    this.arenaEnd = this.bytes = bytes.length;
    this.tail = 2 * count;
    this.nextArrival = nextArrival;
    this.evictEarlyArrivals();
  }

  private addressAt(place: number): number {
    return this.pairs[this.head + 2 * place + 1];
  }

  private sizeAt(place: number): number {
    return this.arena.size(this.addressAt(place));
  }

  private changedFrom(place: number): void {
    this.keptEntries = Math.min(this.keptEntries, place);
  }

  /** Appends a record, and leaves room for one more pair. */
  private store(time: number, arrival: number, value: Uint8Array): number {
    const size = HEADER_BYTES + value.length;
    if (this.tail === this.pairs.length || this.arenaEnd + size > this.arena.bytes.length) {
      this.repack(size);
    }
    const address = this.arenaEnd;
    this.arena.write(address, time, arrival, value);
    this.arenaEnd += size;
    this.bytes += size;
    return address;
  }

  private evictEarlyArrivals(): void {
    const retired = this.order.retire(this.size);
    if (retired === 0) return;
    if (this.order.gather(this.pairs, this.head, retired) > this.head) this.changedFrom(0);
    this.evict(retired);
  }

  private evict(count: number): void {
    for (let place = 0; place < count; place++) {
      const size = this.sizeAt(place);
      this.bytes -= size;
      if (place < this.keptEntries) this.droppedBytes += size;
    }
    this.keptEntries = Math.max(0, this.keptEntries - count);
    this.head += 2 * count;
    if (this.arena.bytes.length > 8 * (this.bytes + SPARE_BYTES)) this.repack(0);
  }

  /** Moves the live entries to the front. A window of steady size keeps its buffers. */
  private repack(extraBytes: number): void {
    const { count, bytes } = this;
    const arenaBytes = lengthFor(this.arena.bytes.length, 2 * (bytes + extraBytes) + SPARE_BYTES);
    if (arenaBytes === this.arena.bytes.length && this.isOneRun()) {
      const start = this.arenaEnd - bytes;
      this.arena.bytes.copyWithin(0, start, this.arenaEnd);
    } else {
      const arena = new Records(new Uint8Array(arenaBytes));
      this.copyRecords(arena.bytes, 0, count);
      this.arena = arena;
    }
    const capacity = lengthFor(this.pairs.length >> 1, 2 * count + SPARE_ENTRIES);
    const pairs = 2 * capacity === this.pairs.length ? this.pairs : new Float64Array(2 * capacity);
    for (let place = 0, address = 0; place < count; place++) {
      pairs[2 * place] = this.timeAt(place);
      pairs[2 * place + 1] = address;
      address += this.arena.size(address);
    }
    this.order.moved(this.head, this.tail, capacity);
    this.pairs = pairs;
    this.head = 0;
    this.tail = 2 * count;
    this.arenaEnd = bytes;
  }

  /** Whether the live records lie in order, with no dead one between them or after them. */
  private isOneRun(): boolean {
    let previous = this.arenaEnd - this.bytes - 1;
    for (let place = 0; place < this.count; place++) {
      const address = this.addressAt(place);
      if (address <= previous) return false;
      previous = address;
    }
    return true;
  }

  /** Neighbours in order are nearly always neighbours in the arena, so they are copied in runs. */
  private copyRecords(
    target: Uint8Array,
    from: number,
    to: number,
    wanted?: (time: number) => boolean,
  ): void {
    const source = this.arena.bytes;
    let written = 0;
    let runStart = 0;
    let runEnd = 0;
    for (let place = from; place < to; place++) {
      if (wanted && !wanted(this.timeAt(place))) continue;
      const address = this.addressAt(place);
      if (address !== runEnd) {
        target.set(source.subarray(runStart, runEnd), written);
        written += runEnd - runStart;
        runStart = address;
      }
      runEnd = address + this.arena.size(address);
    }
    target.set(source.subarray(runStart, runEnd), written);
  }
}

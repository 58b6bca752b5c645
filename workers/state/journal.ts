/**
 * All that a worker knows of storage. Between batches it makes a cut: what has become of each seat
 * since the last one. A cut is committed whole or not at all, so a shard is always stored as of one
 * position. The worker never waits for the disk. While one cut is being committed it makes no other,
 * so a slow disk gets fewer and larger ones, and what is pending grows.
 *
 * When storage wants to be rid of its oldest rows, the cuts also hold, whole, the actors that need them.
 *
 * A successor cannot know whether its predecessor's last cut will be committed. It writes whole
 * every seat that may have changed since the stored batch, which is right in either case.
 */
import type { MessagePort } from "node:worker_threads";
import type { ImageWriter } from "../../src/kinds/kind.js";
import type { Control } from "../../src/memory/control.js";
import { MAX_SLAB_ROWS, SLAB_SHIFT } from "../../src/memory/rows.js";
import type { Transaction } from "../../src/memory/transaction.js";
import type { JournalHandle } from "../../src/protocol/protocol.js";
import { FrameWriter } from "../../src/storage/frame-writer.js";
import { type Cut, StoredMark } from "../../src/storage/protocol.js";
import { listenToPort, postToPort } from "../../src/protocol/ports.js";
import { Ledger, SeatFlag } from "./ledger.js";
import type { Seats, Tenant } from "./seats.js";
import { StoredImages } from "./stored-images.js";

const { LISTED, NAMED, ANEW } = SeatFlag;
const SHIFT = SLAB_SHIFT;
const MASK = MAX_SLAB_ROWS - 1;
/** Each cut uses this memory again. Only the part that has been touched is resident. */
const CUT_BUFFER_BYTES = 16 * 1024 * 1024;
/** What a cut rewrites for compaction, or twice as much as its changes if that is more. */
const REWRITE_BYTES = 2 * 1024 * 1024;
/** For a batch that is under way, and for timers and threads that wake late. */
const CUT_MARGIN_MS = 15;

function writeImage(tenant: Tenant, out: ImageWriter, anew: boolean): void {
  const { actor } = tenant;
  out.bytes(tenant.health());
  if (actor.changes) actor.changes(out, anew);
  else for (const part of actor.save()) out.bytes(part);
}

export class Journal {
  private readonly port: MessagePort;
  private readonly mark: StoredMark;
  private readonly seriesIds: Int32Array;
  private readonly out: FrameWriter;
  private images: StoredImages | undefined;
  /** By the number of the slab. */
  private readonly ledgers: Ledger[] = [];
  /** The first `count` are the seats of the next cut. */
  private listed = new Int32Array(1024);
  private count = 0;
  private liveBytes = 0;
  /** No actor needs a row before `firstNeeded`. Those before `seat` need none before `wanted`. */
  private firstNeeded: number;
  private round: { wanted: number; seat: number } | undefined;
  private urgent = true;
  private cutPosition: number;
  private cutBatch = 0;
  private cutAt = -Infinity;
  private cutTookMs = 0;
  /** While a cut is made: the wall time, and a row that none of its frames will come before. */
  private now = NaN;
  private nextRow = 0;
  private timer: NodeJS.Timeout | undefined;

  /** `wake` is called, from the event loop, when a cut may have become due. */
  constructor(
    private readonly handle: JournalHandle,
    private readonly seats: Seats,
    private readonly control: Control,
    private readonly wake: () => void,
  ) {
    this.port = handle.port;
    this.mark = new StoredMark(handle.mark);
    this.seriesIds = new Int32Array(handle.seriesIds);
    this.out = new FrameWriter(handle.shard + 1, new SharedArrayBuffer(CUT_BUFFER_BYTES));
    this.cutPosition = this.loading ? 0 : this.mark.position;
    this.firstNeeded = this.mark.firstNeeded;
    listenToPort(this.port, (batch: Float64Array | undefined) => {
      if (batch) (this.images ??= new StoredImages(this.port)).add(batch);
      else wake();
    });
    this.takeOver();
  }

  /** Before the commit. */
  noteBatch({ seats, count, batch }: Transaction, awaited: boolean): void {
    this.urgent ||= awaited;
    if (this.loading) return;
    for (let index = 0; index < count; index++) {
      const seat = seats[index];
      const ledger = this.ledgerOf(seat);
      if (ledger.changedIn(seat & MASK) === batch) this.list(ledger, seat, 0);
    }
  }

  /** Fills an actor with the next stored image. It is written again only if new options change it. */
  restore(tenant: Tenant): void {
    const images = (this.images ??= new StoredImages(this.port));
    const { seat, slab, pages, keyBlob } = tenant.cursor;
    const ledger = this.ledgerOf(seat);
    images.next();
    tenant.restore(images.parts);
    tenant.actor.settle?.();
    writeImage(tenant, images, true);
    ledger.bases[seat & MASK] = images.base;
    this.resize(ledger, seat & MASK, images.length + pages.lengthOf(keyBlob));
    if (!images.matches) this.list(ledger, seat, ANEW);
    // With no time of its last write, or one in the future, it is idle from now.
    else if (slab.writeTimes && !(images.stamp <= this.mark.now)) this.list(ledger, seat, 0);
  }

  /** If a cut is not due yet, `wake` will be called when it is. */
  isDue(position: number): boolean {
    const { handle, cutPosition, mark } = this;
    const compacting = mark.wanted > this.firstNeeded;
    if (position === cutPosition && !compacting) return false;
    if (this.loading || mark.batch < this.cutBatch) return false;
    if (this.urgent || compacting || this.control.draining) return true;
    const waitMs = this.cutAt + this.cutEveryMs - performance.now();
    if (waitMs <= 0 || position - cutPosition > handle.cutWords) return true;
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      this.wake();
    }, waitMs);
    return false;
  }

  /** Gives each changed actor to `prepare`. */
  prepareCut(prepare: (tenant: Tenant) => void): void {
    if (!this.seats.tenants.some(({ actor }) => actor.prepareSave !== undefined)) return;
    for (let index = 0; index < this.count; index++) {
      const tenant = this.seats.at(this.listed[index]);
      if (tenant.cursor.occupied && tenant.actor.prepareSave) prepare(tenant);
    }
  }

  /** `batch` is committed, ends at `position`, and is later than that of the last cut. */
  cut(position: number, batch: number): void {
    const { mark, out } = this;
    const { wanted } = mark;
    this.nextRow = mark.nextRow;
    this.now = mark.now;
    this.cutAt = performance.now();
    this.cutPosition = position;
    this.cutBatch = batch;
    this.urgent = false;
    if (this.images) this.endLoading();
    this.writeListed();
    if (wanted > this.firstNeeded) this.rewriteOld((this.round ??= { wanted, seat: 0 }));
    const { liveBytes, firstNeeded } = this;
    const cut: Cut = { frames: out.take(), position, batch, liveBytes, firstNeeded };
    const buffers = new Set(cut.frames.map(({ buffer }) => buffer));
    postToPort(
      this.port,
      cut,
      [...buffers].filter((buffer) => buffer instanceof ArrayBuffer),
    );
    this.cutTookMs = performance.now() - this.cutAt;
    this.control.step();
  }

  /** Each cut costs a sync, so they come as seldom as lets each be on disk in time. */
  private get cutEveryMs(): number {
    const { flushIntervalMs } = this.handle;
    const marginMs = CUT_MARGIN_MS + 2 * this.mark.commitMs + this.cutTookMs;
    return flushIntervalMs - Math.min(marginMs, flushIntervalMs / 2);
  }

  private get loading(): boolean {
    return this.mark.position === Infinity;
  }

  /** Each actor is taken to be of the average size, and as old as any, until it is next written. */
  private takeOver(): void {
    const { batch, liveBytes } = this.mark;
    let actors = 0;
    for (const { firstSeat, rows } of this.seats.memory.slabs) {
      const ledger = this.ledgerOf(firstSeat);
      for (let row = 0; row < rows; row++) {
        if (ledger.changedIn(row) > batch) this.list(ledger, firstSeat + row, ANEW);
        if (ledger.keyBlob(row) > 0) actors += ledger.sizes[row] = 1;
      }
    }
    const average = Math.ceil((liveBytes + 1) / Math.max(1, actors));
    for (const { sizes } of this.ledgers) {
      for (let row = 0; row < sizes.length; row++) sizes[row] *= average;
    }
    this.liveBytes = actors * average;
  }

  /** A series that has joined a family was given actors that storage has not seen. */
  private endLoading(): void {
    this.images = undefined;
    for (const { firstSeat, rows } of this.seats.memory.slabs) {
      const ledger = this.ledgerOf(firstSeat);
      for (let row = 0; row < rows; row++) {
        if (ledger.sizes[row] === 0 && ledger.keyBlob(row) > 0)
          this.list(ledger, firstSeat + row, 0);
      }
    }
  }

  private ledgerOf(seat: number): Ledger {
    const { ledgers } = this;
    while (seat >>> SHIFT >= ledgers.length) {
      ledgers.push(new Ledger(this.seats.memory.slabOf(ledgers.length << SHIFT)));
    }
    return ledgers[seat >>> SHIFT];
  }

  private list({ flags }: Ledger, seat: number, more: number): void {
    const before = flags[seat & MASK];
    flags[seat & MASK] = before | LISTED | more;
    if (before & LISTED) return;
    if (this.count === this.listed.length) {
      const longer = new Int32Array(2 * this.count);
      longer.set(this.listed);
      this.listed = longer;
    }
    this.listed[this.count++] = seat;
  }

  private resize({ sizes }: Ledger, row: number, size: number): void {
    this.liveBytes += size - sizes[row];
    sizes[row] = size;
  }

  /** Removals come first, since a key may be back in another seat. */
  private writeListed(): void {
    const { listed, count, ledgers } = this;
    let left = 0;
    for (let index = 0; index < count; index++) {
      const seat = listed[index];
      const ledger = ledgers[seat >>> SHIFT];
      if (ledger.keyBlob(seat & MASK) > 0) listed[left++] = seat;
      else this.writeRemoval(ledger, seat);
    }
    for (let index = 0; index < left; index++) {
      this.write(ledgers[listed[index] >>> SHIFT], listed[index]);
    }
    this.count = 0;
  }

  private writeRemoval(ledger: Ledger, seat: number): void {
    const { cursor } = this.seats.at(seat);
    this.out.begin(seat);
    this.out.endNamed(this.seriesIds[cursor.series], cursor.keyBytes, NaN);
    ledger.flags[seat & MASK] = 0;
    this.resize(ledger, seat & MASK, 0);
  }

  private write(ledger: Ledger, seat: number): void {
    const { out } = this;
    const row = seat & MASK;
    const flags = ledger.flags[row];
    const tenant = this.seats.at(seat);
    const { cursor } = tenant;
    const stamp = ledger.stamp(row, this.now);
    out.begin(seat);
    writeImage(tenant, out, (flags & ANEW) !== 0);
    if (out.keptBytes > 0 && flags & NAMED) out.end(stamp);
    else out.endNamed(this.seriesIds[cursor.series], cursor.keyBytes, stamp);
    if (out.keptBytes === 0) ledger.bases[row] = this.nextRow;
    ledger.flags[row] = NAMED;
    this.resize(ledger, row, out.wholeBytes(cursor.pages.lengthOf(cursor.keyBlob)));
    this.control.step();
  }

  private rewriteOld(round: { wanted: number; seat: number }): void {
    const { out, ledgers } = this;
    const limit = out.length + Math.max(REWRITE_BYTES, 2 * out.length);
    for (; round.seat >>> SHIFT < ledgers.length; round.seat = (round.seat | MASK) + 1) {
      const ledger = ledgers[round.seat >>> SHIFT];
      const { sizes, bases, flags, slab } = ledger;
      for (let row = round.seat & MASK; row < slab.rows; row++) {
        if (sizes[row] === 0 || bases[row] >= round.wanted) continue;
        round.seat = slab.firstSeat + row;
        if (out.length >= limit) return;
        flags[row] |= ANEW;
        this.write(ledger, round.seat);
      }
    }
    this.firstNeeded = round.wanted;
    this.round = undefined;
  }
}

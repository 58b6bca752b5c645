/**
 * All that a worker knows of storage. Between batches it cuts frames: what has become of each seat
 * since the last cut. It never waits for the disk. While one cut is being committed it makes no
 * other, so a slow disk gets fewer and larger ones, and what is pending grows.
 *
 * A successor cannot know which of its predecessor's frames will be committed. It writes whole
 * every seat that may have changed since the stored batch, which is right in either case.
 */
import type { MessagePort } from "node:worker_threads";
import type { Splice } from "../../src/kinds/kind.js";
import { whole } from "../../src/kinds/splice.js";
import type { Control } from "../../src/memory/control.js";
import type { Transaction } from "../../src/memory/transaction.js";
import { packedLength } from "../../src/memory/parts.js";
import type { JournalHandle } from "../../src/protocol/protocol.js";
import { type EntryParts, entryParts, packEntries } from "../../src/storage/entries.js";
import { type Frame, StoredMark } from "../../src/storage/protocol.js";
import type { Seats, Tenant } from "./seats.js";

/** An entry that is larger has a frame to itself. */
const FRAME_BYTES = 4 * 1024 * 1024;

function changesOf(tenant: Tenant): Splice[] {
  const { actor } = tenant;
  return [whole(tenant.health()), ...(actor.changes?.() ?? actor.save().map(whole))];
}

export class Journal {
  private readonly port: MessagePort;
  private readonly mark: StoredMark;
  private readonly changed = new Set<number>();
  /** Seats whose `changes` do not start from what is on disk. */
  private readonly diverged = new Set<number>();
  private urgent = true;
  private cutPosition: number;
  private cutAt = -Infinity;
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
    const { position, batch } = this.mark;
    this.cutPosition = position === Infinity ? 0 : position;
    this.port.on("message", wake);
    for (const { cursor } of seats.used(() => true)) {
      if (cursor.changedIn <= batch) continue;
      this.changed.add(cursor.seat);
      this.diverged.add(cursor.seat);
    }
  }

  /** Before the commit. */
  noteBatch({ seats, count, batch }: Transaction, awaited: boolean): void {
    this.urgent ||= awaited;
    if (this.loading) return;
    for (let index = 0; index < count; index++) {
      if (this.seats.at(seats[index]).cursor.changedIn === batch) this.changed.add(seats[index]);
    }
  }

  /** An actor that comes from the disk is written again only if new options have changed it. */
  noteRestored(tenant: Tenant, image: readonly Uint8Array[]): void {
    if (!this.loading) return;
    const parts = changesOf(tenant);
    const same = ({ append }: Splice, index: number): boolean =>
      Buffer.compare(append, image[index]) === 0;
    if (parts.length === image.length && parts.every(same)) return;
    this.changed.add(tenant.cursor.seat);
    this.diverged.add(tenant.cursor.seat);
  }

  /** If a cut is not due yet, `wake` will be called when it is. */
  isDue(position: number): boolean {
    const { handle, cutPosition } = this;
    if (position === cutPosition) return false;
    const stored = this.mark.position;
    if (stored === Infinity || stored < cutPosition) return false;
    if (this.urgent || position - cutPosition > handle.cutWords || this.control.draining) {
      return true;
    }
    const waitMs = this.cutAt + handle.cutEveryMs - performance.now();
    if (waitMs <= 0) return true;
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      this.wake();
    }, waitMs);
    return false;
  }

  /** Gives each actor of the next cut to `prepare`. */
  prepareCut(prepare: (tenant: Tenant) => void): void {
    for (const seat of this.changed) {
      const tenant = this.seats.at(seat);
      if (tenant.cursor.occupied && tenant.actor.prepareSave) prepare(tenant);
    }
  }

  /** `batch` is committed, ends at `position`, and no row is open. */
  cut(position: number, batch: number): void {
    this.cutAt = performance.now();
    this.cutPosition = position;
    this.urgent = false;
    let entries: EntryParts[] = [];
    let length = 0;
    for (const entry of this.takeEntries()) {
      const entryLength = packedLength(entry);
      if (length > 0 && length + entryLength > FRAME_BYTES) {
        this.post({ entries: packEntries(entries, length) });
        entries = [];
        length = 0;
      }
      entries.push(entry);
      length += entryLength;
    }
    this.post({ entries: packEntries(entries, length), reached: { position, batch } });
  }

  private get loading(): boolean {
    return this.mark.position === Infinity;
  }

  private *takeEntries(): Generator<EntryParts> {
    const { changed, diverged, seats } = this;
    const removed = new Map<string, EntryParts>();
    for (const seat of changed) {
      const { cursor } = seats.at(seat);
      if (cursor.occupied) continue;
      removed.set(`${cursor.series} ${cursor.key}`, entryParts(cursor.series, cursor.keyBytes, []));
    }
    for (const seat of changed) {
      const tenant = seats.at(seat);
      const { cursor } = tenant;
      if (!cursor.occupied) continue;
      // A key that is back is written whole. Removing it first could lose it, if only that frame
      // were committed.
      if (removed.size > 0) removed.delete(`${cursor.series} ${cursor.key}`);
      const changes = changesOf(tenant);
      const splices = diverged.has(seat) ? tenant.image().map(whole) : changes;
      yield entryParts(cursor.series, cursor.keyBytes, splices);
    }
    yield* removed.values();
    changed.clear();
    diverged.clear();
  }

  private post(frame: Frame): void {
    this.port.postMessage(frame, [frame.entries.buffer as ArrayBuffer]);
    this.control.step();
  }
}

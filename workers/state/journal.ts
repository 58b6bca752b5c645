/**
 * All that a worker knows of storage. Between batches it cuts frames: what has become of each seat
 * since the last cut. It never waits for the disk. While one cut is being committed it makes no
 * other, so a slow disk gets fewer and larger ones, and the mailbox, which is kept from the stored
 * position on, fills up.
 *
 * A successor cannot know which of its predecessor's frames will be committed. It writes whole
 * every seat that may have changed since the stored position, which is right in either case.
 */
import type { MessagePort } from "node:worker_threads";
import type { Actor, Splice } from "../../src/kinds/kind.js";
import { whole } from "../../src/kinds/splice.js";
import type { Control } from "../../src/memory/control.js";
import { bytesOfText, packedLength, textOf } from "../../src/memory/parts.js";
import type { JournalHandle } from "../../src/protocol/protocol.js";
import { type EntryParts, entryParts, packEntries } from "../../src/storage/entries.js";
import { type Frame, StoredMark } from "../../src/storage/protocol.js";
import type { Seat } from "./seat.js";

/** An entry that is larger has a frame to itself. */
const FRAME_BYTES = 4 * 1024 * 1024;

function changesOf(seat: Seat): Splice[] {
  const actor = seat.actor as Actor;
  return [whole(seat.health()), ...(actor.changes?.() ?? actor.save().map(whole))];
}

export class Journal {
  private readonly port: MessagePort;
  private readonly mark: StoredMark;
  /** What earlier workers are known to have stored. */
  private readonly inherited: number;
  private readonly changed = new Set<Seat>();
  /** Seats whose `changes` do not start from what is on disk. */
  private readonly diverged = new Set<Seat>();
  /** Keys, by series. */
  private readonly removed = new Map<number, Set<string>>();
  private urgent = true;
  private cutPosition: number;
  private cutAt = -Infinity;
  private timer: NodeJS.Timeout | undefined;

  /** `wake` is called, from the event loop, when a cut may have become due. */
  constructor(
    private readonly handle: JournalHandle,
    private readonly control: Control,
    private readonly wake: () => void,
  ) {
    this.port = handle.port;
    this.mark = new StoredMark(handle.mark);
    const { position } = this.mark;
    this.cutPosition = this.inherited = position === Infinity ? 0 : position;
    this.port.on("message", wake);
  }

  /** After recovery, whose replay does not touch a seat for what its checkpoint has. */
  noteRecovered(seats: readonly Seat[]): void {
    for (const seat of seats) if (seat.checkpointedAt > this.inherited) this.changed.add(seat);
  }

  noteBatch(awaited: boolean): void {
    this.urgent ||= awaited;
  }

  noteChange(seat: Seat): void {
    if (!this.loading) this.changed.add(seat);
  }

  noteRemoval(seat: Seat, key: Uint8Array, position: number): void {
    if (position < this.inherited) return;
    const { index } = seat.series;
    this.removed.set(index, (this.removed.get(index) ?? new Set<string>()).add(textOf(key)));
  }

  /** An actor that comes from the disk is written again only if new options have changed it. */
  noteRestored(seat: Seat, image: readonly Uint8Array[]): void {
    if (!this.loading) return;
    const parts = changesOf(seat);
    const same = ({ append }: Splice, index: number): boolean =>
      Buffer.compare(append, image[index]) === 0;
    if (parts.length === image.length && parts.every(same)) return;
    this.changed.add(seat);
    this.diverged.add(seat);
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

  /**
   * Everything before `position` must have been applied and noted, and nothing after it. A seat
   * that is `halfCreated` waits for its first write, since no prefix of writes leaves a blank actor.
   */
  cut(position: number, halfCreated: Seat | undefined): void {
    if (halfCreated) this.changed.delete(halfCreated);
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
    this.post({ entries: packEntries(entries, length), position });
  }

  private get loading(): boolean {
    return this.mark.position === Infinity;
  }

  private *takeEntries(): Generator<EntryParts> {
    const { changed, diverged, removed } = this;
    for (const seat of changed) {
      if (!seat.actor) continue;
      // A key that is back is written whole. Removing it first could lose it, if only that frame
      // were committed.
      removed.get(seat.series.index)?.delete(seat.key);
      const changes = changesOf(seat);
      const splices = diverged.has(seat) ? seat.image().map(whole) : changes;
      yield entryParts(seat.series.index, bytesOfText(seat.key), splices);
    }
    for (const [series, keys] of removed) {
      for (const key of keys) yield entryParts(series, bytesOfText(key), []);
    }
    changed.clear();
    diverged.clear();
    removed.clear();
  }

  private post(frame: Frame): void {
    this.port.postMessage(frame, [frame.entries.buffer as ArrayBuffer]);
    this.control.beat();
  }
}

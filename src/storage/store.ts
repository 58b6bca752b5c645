/**
 * The log of frames: it grows at one end, and is cut off at the other once the actors that needed
 * those rows have been written whole again. It knows no kind, and while a runtime writes, it does
 * not look into a frame. The storage thread owns it.
 */
import Denque from "denque";
import type { DataFile, Head } from "./data-file.js";
import { Damage } from "./faults.js";
import { framesOfFormat1, OLD_TABLES } from "./format-1.js";
import { FrameWriter } from "./frame-writer.js";
import { CONTINUED, HEADER_BYTES, OWN_STREAM } from "./frame.js";
import { Replay, writeWhole } from "./replay.js";

const MIB = 1024 * 1024;
/** A frame with a huge actor takes several rows, since SQLite copies a row and limits its size. */
const MAX_ROW_BYTES = MIB;
/** What a row takes besides its body. */
const ROW_BYTES = 24;
/** Freeing more in one commit would hold up the next. */
const MAX_DELETED_BYTES = 16 * MIB;
/** A longer log is left as it is on closing, so that closing is quick. */
const MAX_TIDIED_BYTES = 48 * MIB;

/** The rows of one frame. */
interface Extent {
  firstRow: number;
  lastRow: number;
  bytes: number;
  digest: number;
}

function rowsOf(frame: Uint8Array): number {
  return Math.ceil((frame.length - HEADER_BYTES) / MAX_ROW_BYTES);
}

export class Store {
  bytes = 0;
  private readonly extents = new Denque<Extent>();
  /** What a store of format 1 holds, until it is written in the present one. */
  private converted: Uint8Array[] | undefined;
  private mayShrink = false;

  constructor(readonly file: DataFile) {}

  get nextRow(): number {
    return this.file.head.lastLog + 1;
  }

  /** Reads and checks everything, and writes nothing. It must come first. */
  load(): Replay {
    if (this.file.format > 1) return this.readLog((extent) => this.note(extent));
    const replay = new Replay();
    let row = this.nextRow;
    for (const frame of (this.converted = framesOfFormat1(this.file))) {
      replay.add(row, frame);
      row += rowsOf(frame);
    }
    return replay;
  }

  /** A store of format 1 changes over here, in one transaction. */
  begin(): void {
    const { file, converted } = this;
    file.makeWritable();
    if (!converted) return;
    this.replaceLog(converted, () => file.upgrade(OLD_TABLES));
    this.converted = undefined;
  }

  /** Whether a commit with no frames would have something to do. */
  isUntidy(firstNeeded: number): boolean {
    return this.mayShrink || (this.extents.peekFront()?.lastRow ?? Infinity) < firstNeeded;
  }

  /** The first row of the last so many bytes of the log. */
  startOfLast(bytes: number): number {
    let left = this.bytes;
    for (const extent of this.extents.toArray()) {
      if (left <= bytes) return extent.firstRow;
      left -= extent.bytes;
    }
    return this.nextRow;
  }

  /** Appends the frames, and deletes rows before `firstNeeded`. If it throws, nothing has changed. */
  commit(frames: readonly Uint8Array[], firstNeeded: number): void {
    const { file, extents } = this;
    let added: Extent[] = [];
    let deleted = 0;
    let deletedBytes = 0;
    let mayShrink = false;
    file.transact((head) => {
      for (; deletedBytes < MAX_DELETED_BYTES; deleted++) {
        const extent = extents.peekAt(deleted);
        if (!extent || extent.lastRow >= firstNeeded) break;
        head.firstLog = extent.lastRow + 1;
        head.digest ^= extent.digest;
        deletedBytes += extent.bytes;
      }
      if (deleted > 0) file.log.deleteBefore(head.firstLog);
      added = frames.map((frame) => this.append(frame, head));
      mayShrink = (deleted > 0 || this.mayShrink) && file.shrink();
    });
    for (; deleted > 0; deleted--) extents.shift();
    this.bytes -= deletedBytes;
    this.mayShrink = mayShrink;
    for (const extent of added) this.note(extent);
  }

  /** Leaves each actor as one entry, if that is quick and the log is much longer than `liveBytes`. */
  close(liveBytes: number): void {
    if (this.bytes > 1.125 * liveBytes && this.bytes <= MAX_TIDIED_BYTES) {
      const out = new FrameWriter(OWN_STREAM);
      for (const actor of this.readLog().all()) writeWhole(out, actor);
      this.replaceLog(out.take());
    } else {
      // Notes the time.
      this.file.transact(() => undefined);
    }
    this.file.close();
  }

  private readLog(onExtent?: (extent: Extent) => void): Replay {
    const replay = new Replay();
    let pieces: Uint8Array[] = [];
    let extent: Extent | undefined;
    let digest = 0;
    for (const { id, checksum, body } of this.file.logRows()) {
      extent ??= { firstRow: id, lastRow: id, bytes: 0, digest: 0 };
      extend(extent, id, body, checksum);
      pieces.push(pieces.length === 0 ? body : body.subarray(HEADER_BYTES));
      if (body[0] & CONTINUED) continue;
      replay.add(extent.firstRow, pieces.length === 1 ? body : Buffer.concat(pieces));
      onExtent?.(extent);
      digest ^= extent.digest;
      extent = undefined;
      pieces = [];
    }
    if (digest !== this.file.head.digest) {
      throw new Damage("the rows of its log are not those that it was left with");
    }
    return replay;
  }

  private replaceLog(frames: readonly Uint8Array[], first?: () => void): void {
    let added: Extent[] = [];
    this.file.transact((head) => {
      first?.();
      head.firstLog = head.lastLog + 1;
      head.digest = 0;
      this.file.log.deleteBefore(head.firstLog);
      added = frames.map((frame) => this.append(frame, head));
    });
    this.extents.clear();
    this.bytes = 0;
    this.mayShrink = true;
    for (const extent of added) this.note(extent);
  }

  private append(frame: Uint8Array, head: Head): Extent {
    const extent = { firstRow: head.lastLog + 1, lastRow: 0, bytes: 0, digest: 0 };
    const rows = rowsOf(frame);
    for (let index = 0; index < rows; index++) {
      let body = frame;
      if (rows > 1) {
        const from = HEADER_BYTES + index * MAX_ROW_BYTES;
        const piece = frame.subarray(from, from + MAX_ROW_BYTES);
        body = Buffer.concat([frame.subarray(0, HEADER_BYTES), piece]);
        if (index < rows - 1) body[0] |= CONTINUED;
      }
      const id = ++head.lastLog;
      extend(extent, id, body, this.file.log.put(id, body));
    }
    head.digest ^= extent.digest;
    return extent;
  }

  private note(extent: Extent): void {
    this.extents.push(extent);
    this.bytes += extent.bytes;
  }
}

function extend(extent: Extent, row: number, body: Uint8Array, checksum: number): void {
  extent.lastRow = row;
  extent.bytes += ROW_BYTES + body.length;
  extent.digest ^= checksum;
}

/**
 * The stored actors: for each a checkpoint, and the entries of the shared log that came after it.
 * It knows no kind and runs no user code. The storage thread owns it.
 *
 * A commit appends one log row per frame, however many actors changed. Once the log outgrows half
 * of the checkpoints, commits also fold the actors with the oldest entries into their checkpoints,
 * a slice at a time, and drop the rows behind them. The log is mirrored in memory, so a fold reads
 * only the checkpoint that it replaces.
 */
import Denque from "denque";
import { bytesOfText, packParts, textOf } from "../memory/parts.js";
import { type Checkpoint, packCheckpoint, unpackCheckpoint } from "./checkpoint.js";
import type { DataFile } from "./data-file.js";
import { entriesOf, Entry } from "./entries.js";
import { Damage } from "./faults.js";
import { BLOCK_BYTES, type Blocks, Rope } from "./rope.js";
import type { Row } from "./sqlite.js";

const MIB = 1024 * 1024;
const MIN_LOG_BYTES = MIB;
/** What a commit may spend on folding, besides a multiple of what it logs. */
const SLICE_BYTES = MIB;
const SLICE_PER_LOGGED_BYTE = 4;
const CLOSING_SLICE_BYTES = 32 * MIB;
/** Touching a row at all costs about as much as writing this much. */
const ROW_COST_BYTES = 2048;
const MAX_LOG_ROW_BYTES = 16 * MIB;

class StoredActor {
  /** Of its checkpoint's row, or 0 if it has none yet. */
  id = 0;
  checksum = 0;
  rowBytes = 0;
  /** The row and its blocks. */
  storedBytes = 0;
  /** The entries that its checkpoint lacks, oldest first, and the log row of each. */
  unfolded: { entries: Uint8Array[]; rows: number[] } | undefined = undefined;

  constructor(
    readonly series: number,
    readonly key: string,
  ) {}
}

export interface LoadedActor {
  /** An index of the catalog. */
  series: number;
  key: string;
  /** Packed. Valid until the next actor is loaded. */
  image(): Uint8Array;
}

export class Store {
  private readonly bySeries = new Map<number, Map<string, StoredActor>>();
  /** The actors with unfolded entries, in the order of the first of them. */
  private behind = new Set<StoredActor>();
  private readonly logRowBytes = new Denque<number>();
  private logBytes = 0;
  private checkpointBytes = 0;
  private mayShrink = false;
  private readonly blocks: Blocks;

  constructor(private readonly file: DataFile) {
    this.blocks = {
      read: ({ id, checksum }) => file.blocks.get(id, checksum).body,
      write: (bytes) => {
        const id = ++file.head.lastId;
        return { id, checksum: file.blocks.put(id, bytes) };
      },
    };
  }

  /** Whether a commit with no frames would have something to do. */
  get untidy(): boolean {
    return this.mayShrink || this.logBytes > this.allowedLogBytes;
  }

  /** Must run to its end before the first commit. Only there is a missing row noticed. */
  *load(): Generator<LoadedActor> {
    const { head, checkpoints } = this.file;
    this.loadLog();
    let count = 0;
    let digest = 0;
    for (const row of checkpoints.all()) {
      const checkpoint = unpackCheckpoint(row.body);
      const actor = this.actorAt(checkpoint.series, textOf(checkpoint.key));
      this.noteCheckpoint(actor, row, checkpoint);
      this.forgetEntries(actor, checkpoint.through);
      count++;
      digest ^= row.checksum;
      yield this.loaded(actor, checkpoint);
    }
    if (count !== head.checkpoints || digest !== head.digest) {
      throw new Damage(`its ${count} checkpoints are not the ${head.checkpoints} it was left with`);
    }
    for (const actor of this.behind) if (actor.id === 0) yield this.loaded(actor, undefined);
    this.behind = new Set([...this.behind].sort((a, b) => firstRowOf(a) - firstRowOf(b)));
  }

  /** `seriesIds` turns the frames' series into those of the catalog. */
  commit(frames: readonly Uint8Array[], seriesIds: readonly number[]): void {
    this.file.transact(() => {
      let sliceBytes = SLICE_BYTES;
      for (const frame of frames) {
        const entries = entriesOf(frame);
        for (const entry of entries) entry.series = seriesIds[entry.series];
        this.append(frame, entries);
        sliceBytes += SLICE_PER_LOGGED_BYTE * frame.length;
      }
      const allowed = this.allowedLogBytes;
      this.foldOldest(allowed, this.logBytes > 2 * allowed ? 4 * sliceBytes : sliceBytes);
      if (this.mayShrink) this.mayShrink = this.file.shrink();
    });
  }

  /** Folds the log too, as far as that is quick. */
  close(): void {
    if (this.logBytes > 0) this.file.transact(() => this.foldOldest(0, CLOSING_SLICE_BYTES));
    this.file.close();
  }

  private get allowedLogBytes(): number {
    return Math.max(MIN_LOG_BYTES, this.checkpointBytes / 2);
  }

  private loadLog(): void {
    const { head, log } = this.file;
    let next = head.firstLog;
    for (const { id, body } of log.all()) {
      if (id !== next) break;
      next++;
      this.noteLogRow(body);
      for (const entry of entriesOf(body)) this.take(entry, this.actorOf(entry), id);
    }
    if (next !== head.lastLog + 1) throw new Damage(`row ${next} of table log is missing`);
  }

  private loaded(actor: StoredActor, checkpoint: Checkpoint | undefined): LoadedActor {
    const image = (): Uint8Array =>
      packParts(ropesOf(actor, checkpoint).map((rope) => rope.bytes(this.blocks)));
    return { series: actor.series, key: actor.key, image };
  }

  private append(frame: Uint8Array, entries: readonly Entry[]): void {
    const { head, log } = this.file;
    const actors = entries.map((entry) => this.actorOf(entry));
    const foldBytes = actors.reduce((sum, actor) => sum + actor.rowBytes + ROW_COST_BYTES, 0);
    // A frame about as large as its actors' rows is written once, straight into them. A removal is
    // always logged, since it must outlive the actor's earlier entries.
    const bulky = frame.length > Math.min(foldBytes / 2, MAX_LOG_ROW_BYTES);
    const logged = !bulky || entries.some((entry) => entry.removes);
    if (logged) {
      log.put(++head.lastLog, frame);
      this.noteLogRow(frame);
    }
    entries.forEach((entry, index) => {
      const actor = actors[index];
      this.take(entry, actor, head.lastLog);
      if (entry.removes) this.deleteCheckpoint(actor);
      else if (!logged || actor.storedBytes > 2 * (entry.imageBytes + ROW_COST_BYTES)) {
        this.fold(actor);
      }
    });
  }

  private take(entry: Entry, actor: StoredActor, row: number): void {
    if (entry.keptBytes === 0) this.forgetEntries(actor, Infinity);
    if (entry.removes) {
      this.bySeries.get(actor.series)?.delete(actor.key);
      return;
    }
    actor.unfolded ??= { entries: [], rows: [] };
    actor.unfolded.entries.push(entry.bytes);
    actor.unfolded.rows.push(row);
    this.behind.add(actor);
  }

  private forgetEntries(actor: StoredActor, throughRow: number): void {
    const { unfolded } = actor;
    if (!unfolded) return;
    const first = unfolded.rows.findIndex((row) => row > throughRow);
    if (first >= 0) {
      actor.unfolded = { entries: unfolded.entries.slice(first), rows: unfolded.rows.slice(first) };
    } else {
      actor.unfolded = undefined;
      this.behind.delete(actor);
    }
  }

  private foldOldest(allowedLogBytes: number, sliceBytes: number): void {
    const { head, log } = this.file;
    const { firstLog } = head;
    const dropRowsBefore = (row: number): void => {
      for (; head.firstLog < row; head.firstLog++) this.logBytes -= this.logRowBytes.shift() ?? 0;
    };
    for (const actor of this.behind) {
      dropRowsBefore(firstRowOf(actor));
      if (this.logBytes <= allowedLogBytes || sliceBytes <= 0) break;
      this.fold(actor);
      sliceBytes -= actor.rowBytes + ROW_COST_BYTES;
    }
    if (this.behind.size === 0) dropRowsBefore(head.lastLog + 1);
    if (head.firstLog === firstLog) return;
    log.delete(firstLog, head.firstLog - 1);
    this.mayShrink = true;
  }

  private fold(actor: StoredActor): void {
    const { head, checkpoints } = this.file;
    const old = this.checkpointOf(actor);
    const checkpoint = {
      series: actor.series,
      through: head.lastLog,
      key: bytesOfText(actor.key),
      parts: ropesOf(actor, old).map((rope) => rope.store(this.blocks)),
    };
    this.deleteBlocks(old, new Set(blockIdsOf(checkpoint)));
    if (!old) head.checkpoints++;
    const id = actor.id || ++head.lastId;
    const body = packCheckpoint(checkpoint);
    const checksum = checkpoints.put(id, body);
    head.digest ^= actor.checksum ^ checksum;
    this.mayShrink ||= body.length < actor.rowBytes;
    this.noteCheckpoint(actor, { id, checksum, body }, checkpoint);
    this.forgetEntries(actor, Infinity);
  }

  private deleteCheckpoint(actor: StoredActor): void {
    if (actor.id === 0) return;
    const { head, checkpoints } = this.file;
    this.deleteBlocks(this.checkpointOf(actor), new Set());
    checkpoints.delete(actor.id);
    head.checkpoints--;
    head.digest ^= actor.checksum;
    this.checkpointBytes -= actor.rowBytes;
    this.mayShrink = true;
  }

  private deleteBlocks(checkpoint: Checkpoint | undefined, except: ReadonlySet<number>): void {
    for (const id of checkpoint ? blockIdsOf(checkpoint) : []) {
      if (except.has(id)) continue;
      this.file.blocks.delete(id);
      this.mayShrink = true;
    }
  }

  private checkpointOf({ id, checksum }: StoredActor): Checkpoint | undefined {
    return id === 0 ? undefined : unpackCheckpoint(this.file.checkpoints.get(id, checksum).body);
  }

  private noteCheckpoint(actor: StoredActor, row: Row, checkpoint: Checkpoint): void {
    this.checkpointBytes += row.body.length - actor.rowBytes;
    actor.id = row.id;
    actor.checksum = row.checksum;
    actor.rowBytes = row.body.length;
    actor.storedBytes = checkpoint.parts.reduce(
      (sum, { blocks, rest }) => sum + blocks.length * BLOCK_BYTES + rest.length,
      0,
    );
  }

  private noteLogRow(body: Uint8Array): void {
    this.logRowBytes.push(body.length);
    this.logBytes += body.length;
  }

  private actorOf(entry: Entry): StoredActor {
    return this.actorAt(entry.series, textOf(entry.key));
  }

  private actorAt(series: number, key: string): StoredActor {
    let actors = this.bySeries.get(series);
    if (!actors) this.bySeries.set(series, (actors = new Map<string, StoredActor>()));
    let actor = actors.get(key);
    if (!actor) actors.set(key, (actor = new StoredActor(series, key)));
    return actor;
  }
}

function firstRowOf({ unfolded }: StoredActor): number {
  return unfolded?.rows[0] ?? Infinity;
}

function blockIdsOf({ parts }: Checkpoint): number[] {
  return parts.flatMap(({ blocks }) => blocks.map(({ id }) => id));
}

/** The actor's present image. */
function ropesOf({ unfolded }: StoredActor, checkpoint: Checkpoint | undefined): Rope[] {
  let ropes = checkpoint?.parts.map((part) => new Rope(part)) ?? [];
  for (const bytes of unfolded?.entries ?? []) {
    ropes = new Entry(bytes).splices().map((splice, index) => {
      const rope = ropes.at(index) ?? new Rope();
      rope.splice(splice);
      return rope;
    });
  }
  return ropes;
}

/**
 * Turns the log back into actors. The first pass links each entry to the one before it of the same
 * actor; the second builds one image at a time. A frame is held only while an entry in it is needed.
 *
 * The log has lost its oldest rows, so an actor's first entries may change what is no longer there.
 * A later entry then has it whole.
 */
import { bytesOfText } from "../memory/parts.js";
import { FrameReader, Image } from "./frame-reader.js";
import type { FrameWriter } from "./frame-writer.js";

export interface StoredActor {
  /** An index of the catalog. */
  series: number;
  key: string;
  /** Valid until the next actor is read. */
  image: Uint8Array[];
  /** The wall time of its last write, or NaN. */
  stamp: number;
  /** The first row of the log that it needs. */
  base: number;
}

export function writeWhole(out: FrameWriter, actor: Omit<StoredActor, "base">): void {
  out.begin(0);
  for (const part of actor.image) out.bytes(part);
  out.endNamed(actor.series, bytesOfText(actor.key), actor.stamp);
}

const CHUNK_SHIFT = 16;
const CHUNK_MASK = (1 << CHUNK_SHIFT) - 1;

/** Whole numbers, zero at first, in chunks so that growing copies nothing. */
class Column {
  private readonly chunks: (Uint32Array | undefined)[] = [];

  get(index: number): number {
    return this.chunks[index >>> CHUNK_SHIFT]?.[index & CHUNK_MASK] ?? 0;
  }

  set(index: number, value: number): void {
    const chunk = (this.chunks[index >>> CHUNK_SHIFT] ??= new Uint32Array(CHUNK_MASK + 1));
    chunk[index & CHUNK_MASK] = value;
  }
}

interface Frame {
  readonly row: number;
  reader: FrameReader | undefined;
  needed: number;
}

/** Actors and entries count from 1, and 0 is none. */
export class Replay {
  private readonly frames: Frame[] = [];
  private readonly bySeries = new Map<number, Map<string, number>>();
  /** For each stream, the actor that it named last for each seat. */
  private readonly bySeat = new Map<number, Column>();
  private actors = 0;
  private readonly firstEntry = new Column();
  private readonly lastEntry = new Column();
  private entries = 0;
  private readonly frameOf = new Column();
  private readonly offsetOf = new Column();
  private readonly nextEntry = new Column();

  /** Frames must come in the order of their rows. */
  add(row: number, bytes: Uint8Array): void {
    const reader = new FrameReader(bytes);
    // It needs itself until it is read.
    const frame = { row, reader, needed: 1 };
    const index = this.frames.push(frame) - 1;
    const seats = this.bySeat.get(reader.stream) ?? new Column();
    this.bySeat.set(reader.stream, seats);
    while (!reader.done) {
      const offset = reader.at;
      reader.read();
      if (reader.series >= 0) seats.set(reader.seat, this.actorNamed(reader));
      const actor = seats.get(reader.seat);
      if (actor === 0) continue;
      if (!reader.keeps) this.forget(actor);
      if (reader.parts === 0) continue;
      this.link(actor, index, offset);
      frame.needed++;
    }
    release(frame);
  }

  *all(): Generator<StoredActor, undefined> {
    const image = new Image();
    for (const [series, actors] of this.bySeries) {
      for (const [key, actor] of actors) {
        const first = this.firstEntry.get(actor);
        let stamp = NaN;
        image.count = 0;
        for (let entry = first; entry !== 0; entry = this.nextEntry.get(entry)) {
          const frame = this.frames[this.frameOf.get(entry)];
          const reader = frame.reader as FrameReader;
          reader.at = this.offsetOf.get(entry);
          reader.read(image);
          stamp = reader.stamp;
          release(frame);
        }
        const base = this.frames[this.frameOf.get(first)].row;
        yield { series, key, image: image.parts(), stamp, base };
      }
    }
  }

  private actorNamed({ series, key, parts }: FrameReader): number {
    let actors = this.bySeries.get(series);
    if (!actors) this.bySeries.set(series, (actors = new Map<string, number>()));
    const known = actors.get(key);
    if (parts === 0) actors.delete(key);
    else if (known === undefined) actors.set(key, ++this.actors);
    return known ?? (parts === 0 ? 0 : this.actors);
  }

  private link(actor: number, frame: number, offset: number): void {
    const entry = ++this.entries;
    const last = this.lastEntry.get(actor);
    this.frameOf.set(entry, frame);
    this.offsetOf.set(entry, offset);
    if (last === 0) this.firstEntry.set(actor, entry);
    else this.nextEntry.set(last, entry);
    this.lastEntry.set(actor, entry);
  }

  private forget(actor: number): void {
    for (let entry = this.firstEntry.get(actor); entry !== 0; entry = this.nextEntry.get(entry)) {
      release(this.frames[this.frameOf.get(entry)]);
    }
    this.firstEntry.set(actor, 0);
    this.lastEntry.set(actor, 0);
  }
}

function release(frame: Frame): void {
  if (--frame.needed === 0) frame.reader = undefined;
}

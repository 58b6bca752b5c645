/**
 * A client's way to one (series, key). The link whose write created the actor holds its seat; any
 * other link to that key, or one kept after `remove`, looks the holder up on each use. So no link
 * ever reaches a seat that has gone to another key.
 */
import type { Link } from "../../kinds/kind.js";
import type { Cancellation, WriteResult } from "../../kinds/types.js";
import type { MailboxWriter } from "../../memory/mailbox-writer.js";
import { bytesOf } from "../../memory/parts.js";
import { AWAITED, HEADER_WORDS, METHOD_SHIFT, Op, WORD_BYTES } from "../../memory/records.js";
import type { SlotCopier } from "../../memory/ring.js";
import { ACCEPTED } from "../shard/calls.js";
import { cancellable, signalOf } from "./cancellation.js";
import type { Place } from "../shard/seats.js";
import type { SeriesTable } from "./series-table.js";
import type { Shard } from "../shard/shard.js";
import { Watch } from "./watch.js";

/** A property of an imported object would be looked up on every push. */
const POINT = Op.Point;
const HEADER_BYTES = HEADER_WORDS * WORD_BYTES;
const POINTS_PER_RECORD = 1024;
const staging = new Float64Array(2 * POINTS_PER_RECORD);

export const NO_SEAT = -1;

function stage(list: ArrayLike<number>, from: number, count: number, at: number): void {
  if (list instanceof Float64Array) staging.set(list.subarray(from, from + count), at);
  else for (let index = 0; index < count; index++) staging[at + index] = list[from + index];
}

export class ActorLink implements Link {
  seat = NO_SEAT;
  /** How many sweeps for idle actors have passed since the last write. */
  idleSweeps = 0;
  private readonly writer: MailboxWriter;
  place: Place | undefined = undefined;
  client: object | undefined = undefined;
  readonly series: string;

  constructor(
    private readonly table: SeriesTable,
    readonly key: string,
    readonly shard: Shard,
  ) {
    this.series = table.name;
    this.writer = shard.writer;
  }

  point(value: number, time: number): boolean {
    return this.writer.point(POINT, this.seated(0), value, time);
  }

  pointNow(value: number): boolean {
    return this.writer.pointNow(POINT, this.seated(0), value);
  }

  points(values: ArrayLike<number>, times: ArrayLike<number> | undefined): boolean {
    const { writer } = this;
    const columns = times ? 2 : 1;
    // Each record may come with a clock record and a link to a new segment.
    const records = Math.ceil(values.length / POINTS_PER_RECORD);
    const bytes = values.length * columns * WORD_BYTES + records * 3 * HEADER_BYTES;
    this.shard.reserve(bytes, this);
    for (let from = 0; from < values.length; from += POINTS_PER_RECORD) {
      const count = Math.min(POINTS_PER_RECORD, values.length - from);
      stage(values, from, count, 0);
      if (times) stage(times, from, count, count);
      const payload = bytesOf(staging.subarray(0, count * columns));
      writer.record(Op.Points, this.seated(bytes), count, undefined, payload);
    }
    return writer.hasRoom;
  }

  addPoint(value: number, time: number | undefined): Promise<WriteResult> {
    const { writer } = this;
    try {
      if (time === undefined) writer.pointNow(Op.Point | AWAITED, this.seated(0), value);
      else writer.point(Op.Point | AWAITED, this.seated(0), value, time);
    } catch (error) {
      return Promise.reject(error as Error);
    }
    return this.shard.calls.expect(writer.lastPointPosition, ACCEPTED, this);
  }

  send(method: number, number: number, time?: number, bytes?: Uint8Array): boolean {
    return this.write(Op.Message | (method << METHOD_SHIFT), number, time, bytes);
  }

  add(method: number, number: number, time?: number, bytes?: Uint8Array): Promise<WriteResult> {
    return this.writeAwaited(ACCEPTED, Op.Message | (method << METHOD_SHIFT), number, time, bytes);
  }

  call(method: number, number: number, time?: number, bytes?: Uint8Array): Promise<unknown> {
    return this.writeAwaited(undefined, Op.Message | (method << METHOD_SHIFT), number, time, bytes);
  }

  callExisting(
    absent: unknown,
    method: number,
    number: number,
    bytes?: Uint8Array,
  ): Promise<unknown> {
    // A shard that refuses calls must get this one, to say so.
    if (this.holder() || this.shard.refusal) return this.call(method, number, undefined, bytes);
    return Promise.resolve(absent);
  }

  /** Replaces the actor's state with a packed image. An image of any size is taken. */
  async restore(image: Uint8Array): Promise<void> {
    this.shard.checkWritable(this);
    const position = this.writer.signal(Op.Restore | AWAITED, this.seated(0).seat, 0, 0, image);
    await this.shard.calls.expect(position, undefined, this);
  }

  async revive(): Promise<void> {
    this.shard.checkWritable(this);
    const holder = this.holder();
    if (!holder) return;
    const position = this.writer.signal(Op.Revive | AWAITED, holder.seat, 0);
    await this.shard.calls.expect(position, undefined, this);
  }

  query(name: string, args: readonly unknown[], options?: Cancellation): Promise<unknown> {
    const { key, table } = this;
    const seat = this.holder()?.seat ?? NO_SEAT;
    return cancellable(signalOf(options), () =>
      this.shard.ask({ series: table.index, key, seat, name, args }, this),
    );
  }

  read<T>(copy: SlotCopier<T>): T | undefined {
    this.writer.noteRead();
    const place = this.place ?? this.holder()?.place;
    return place?.slab.read(place.ring, copy);
  }

  watch<View>(view: () => View, options?: Cancellation): AsyncIterableIterator<View> {
    const { shard, table, key } = this;
    let version = 0;
    const stamp = (): string | undefined => {
      const place = this.holder()?.place;
      if (!place) return undefined;
      version = place.slab.version(place.ring);
      return this.read(() => `${place.seat} ${version}`);
    };
    const hasEnded = (): boolean => {
      if (shard.refusal?.code === "SHARD_FAILED") shard.checkOpen(this);
      return table.watchers.ended;
    };
    const subscribe = (wake: () => void): (() => void) => {
      const holder = this.holder();
      if (holder) this.writer.signal(Op.Watch, holder.seat, version);
      return table.watchers.add(key, wake);
    };
    return new Watch({ view, stamp, hasEnded, subscribe }, signalOf(options));
  }

  private holder(): ActorLink | undefined {
    return this.seat === NO_SEAT ? this.table.holderOf(this.key) : this;
  }

  /** The holder, once the actor exists. It is not created for a write that cannot be taken. */
  private seated(writeBytes: number): ActorLink {
    const holder = this.seat < 0 ? this.table.holderFor(this, writeBytes) : this;
    holder.idleSweeps = 0;
    return holder;
  }

  private write(head: number, number: number, time?: number, bytes?: Uint8Array): boolean {
    return this.writer.record(head, this.seated(bytes ? bytes.length : 0), number, time, bytes);
  }

  private writeAwaited<T>(
    usual: T,
    head: number,
    number: number,
    time?: number,
    bytes?: Uint8Array,
  ): Promise<T> {
    try {
      this.write(head | AWAITED, number, time, bytes);
    } catch (error) {
      return Promise.reject(error as Error);
    }
    return this.shard.calls.expect(this.writer.lastPosition, usual, this);
  }
}

/**
 * A client's way to one (series, key). Links are made on demand, and nothing keeps them. Each
 * remembers its key's row until the series next removes an actor, and then looks it up again. So no
 * link ever reaches a seat that has gone to another key.
 */
import type { Behavior, Link } from "../../kinds/kind.js";
import type { Cancellation, WriteResult } from "../../kinds/types.js";
import { bytesOf } from "../../memory/parts.js";
import { AWAITED, HEADER_WORDS, METHOD_SHIFT, Op, WORD_BYTES } from "../../memory/records.js";
import type { RowCopier } from "../../memory/rows.js";
import { ACCEPTED } from "../shard/calls.js";
import type { SeatPage } from "../shard/seats.js";
import type { Shard } from "../shard/shard.js";
import { cancellable, signalOf } from "./cancellation.js";
import { NO_PLACE } from "./key-index.js";
import { Watch, type Watchers } from "./watch.js";

const HEADER_BYTES = HEADER_WORDS * WORD_BYTES;
const POINTS_PER_RECORD = 1024;
const staging = new Float64Array(3 * POINTS_PER_RECORD);

/** What a link needs of its series. */
export interface Directory {
  readonly index: number;
  readonly name: string;
  readonly behavior: Behavior;
  readonly watchers: Watchers;
  /** Changes whenever an actor is removed. */
  readonly removals: number;
  /** The time that a write counts as, for `idleTimeout`. */
  readonly writeTime: number;
  find(key: string): number;
  pageOf(place: number): SeatPage;
  shardOf(key: string): Shard;
  /** Gives the place of a new actor, unless a write of `writeBytes` could not follow. */
  create(link: Link, writeBytes: number): number;
}

function stage(list: ArrayLike<number>, from: number, count: number, at: number): void {
  if (list instanceof Float64Array) staging.set(list.subarray(from, from + count), at);
  else for (let index = 0; index < count; index++) staging[at + index] = list[from + index];
}

const copyStamp: RowCopier<number> = (row) => row.changedIn;

export class ActorLink implements Link {
  private removals: number;

  /** Without a page, the key had no actor when it was last looked up. */
  constructor(
    private readonly table: Directory,
    readonly key: string,
    private page: SeatPage | undefined,
    private row: number,
  ) {
    this.removals = table.removals;
  }

  get series(): string {
    return this.table.name;
  }

  get shard(): Shard {
    return this.page?.shard ?? this.table.shardOf(this.key);
  }

  get exists(): boolean {
    return this.located() !== undefined;
  }

  /** For an actor that exists and has an `idleTimeout`; otherwise -Infinity. */
  get writtenAt(): number {
    return this.located()?.writtenAt?.[this.row] ?? -Infinity;
  }

  point(value: number, time: number): boolean {
    const page = this.seated(0);
    return page.writer.point(page.firstSeat + this.row, value, time, this);
  }

  pointNow(value: number): boolean {
    const page = this.seated(0);
    return page.writer.pointNow(page.firstSeat + this.row, value, this);
  }

  weightedPoint(value: number, time: number | undefined, weight: number): boolean {
    const page = this.seated(0);
    return page.writer.weightedPoint(page.firstSeat + this.row, value, time, weight, this);
  }

  points(
    values: ArrayLike<number>,
    times: ArrayLike<number> | undefined,
    weights?: ArrayLike<number>,
  ): boolean {
    const { shard } = this;
    const columns = 1 + (times ? 1 : 0) + (weights ? 1 : 0);
    // Each record may come with a clock record and a link to a new segment.
    const records = Math.ceil(values.length / POINTS_PER_RECORD);
    const bytes = values.length * columns * WORD_BYTES + records * 3 * HEADER_BYTES;
    shard.reserve(bytes, this);
    for (let from = 0; from < values.length; from += POINTS_PER_RECORD) {
      const count = Math.min(POINTS_PER_RECORD, values.length - from);
      stage(values, from, count, 0);
      if (times) stage(times, from, count, count);
      if (weights) stage(weights, from, count, count * (columns - 1));
      const payload = bytesOf(staging.subarray(0, count * columns));
      shard.writer.record(
        weights ? Op.Points | (1 << METHOD_SHIFT) : Op.Points,
        this.seated(bytes).firstSeat + this.row,
        this,
        count,
        undefined,
        payload,
      );
    }
    return shard.writer.hasRoom;
  }

  addPoint(value: number, time: number | undefined, weight?: number): Promise<WriteResult> {
    try {
      const { shard, writer, firstSeat } = this.seated(0);
      const position = writer.awaitedPoint(firstSeat + this.row, value, time, this, weight);
      return shard.calls.expect(position, ACCEPTED, this);
    } catch (error) {
      return Promise.reject(error as Error);
    }
  }

  send(method: number, number: number, time?: number, bytes?: Uint8Array): boolean {
    return this.write(Op.Message | (method << METHOD_SHIFT), number, time, bytes);
  }

  add(method: number, number: number, time?: number, bytes?: Uint8Array): Promise<WriteResult> {
    return this.writeAwaited(ACCEPTED, method, number, time, bytes);
  }

  call(method: number, number: number, time?: number, bytes?: Uint8Array): Promise<unknown> {
    return this.writeAwaited(undefined, method, number, time, bytes);
  }

  callExisting(
    absent: unknown,
    method: number,
    number: number,
    bytes?: Uint8Array,
  ): Promise<unknown> {
    // A shard that refuses calls must get this one, to say so.
    if (this.exists || this.shard.closedBy) return this.call(method, number, undefined, bytes);
    return Promise.resolve(absent);
  }

  /** Replaces the actor's state with a packed image. An image of any size is taken. */
  async restore(image: Uint8Array, writtenAt?: number): Promise<void> {
    this.shard.checkWritable(this);
    const page = this.seated(0);
    if (page.writtenAt && writtenAt !== undefined) page.writtenAt[this.row] = writtenAt;
    const position = page.writer.signal(
      Op.Restore | AWAITED,
      page.firstSeat + this.row,
      0,
      0,
      image,
    );
    await page.shard.calls.expect(position, undefined, this);
  }

  /** Like `restore`, for the next image that storage has sent the worker. A failure is a crash. */
  restoreStored(writtenAt: number): boolean {
    const page = this.seated(0);
    // The members of a family share it, and the latest knows best.
    if (page.writtenAt) page.writtenAt[this.row] = Math.max(page.writtenAt[this.row], writtenAt);
    return page.writer.record(Op.Restore, page.firstSeat + this.row, this, 0);
  }

  async revive(): Promise<void> {
    this.shard.checkWritable(this);
    const page = this.located();
    if (!page) return;
    const position = page.writer.signal(Op.Revive | AWAITED, page.firstSeat + this.row, 0);
    await page.shard.calls.expect(position, undefined, this);
  }

  query(name: string, args: readonly unknown[], options?: Cancellation): Promise<unknown> {
    const { key, table } = this;
    const page = this.located();
    const seat = page ? page.firstSeat + this.row : -1;
    return cancellable(signalOf(options), () =>
      this.shard.ask({ series: table.index, key, seat, name, args }, this),
    );
  }

  read<T>(copy: RowCopier<T>): T | undefined {
    const page = this.located();
    page?.writer.noteRead();
    return page?.reader.read(this.row, copy);
  }

  watch<View>(options?: Cancellation): AsyncIterableIterator<View> {
    const { shard, table, key } = this;
    const view = (): View => table.behavior.view(this) as View;
    const stamp = (): number | string | undefined =>
      this.read<number | string>(table.behavior.stamp ?? copyStamp);
    const hasEnded = (): boolean => {
      if (shard.closedBy?.code === "SHARD_FAILED") shard.checkOpen(this);
      return table.watchers.ended;
    };
    const subscribe = (wake: () => void): (() => void) => {
      const page = this.located();
      shard.control.watching = true;
      if (page) Atomics.store(page.reader.slab.watched, this.row, 1);
      return table.watchers.add(key, wake);
    };
    return new Watch({ view, stamp, hasEnded, subscribe }, signalOf(options));
  }

  private located(): SeatPage | undefined {
    const { page } = this;
    return page !== undefined && this.removals === this.table.removals
      ? page
      : this.moveTo(this.table.find(this.key));
  }

  private moveTo(place: number): SeatPage | undefined {
    const page = (this.page = place === NO_PLACE ? undefined : this.table.pageOf(place));
    this.row = page ? place - page.firstPlace : 0;
    this.removals = this.table.removals;
    return page;
  }

  /** The page, once the actor exists. It is not created for a write that cannot be taken. */
  private seated(writeBytes: number): SeatPage {
    const page = this.located() ?? this.create(writeBytes);
    const { writtenAt } = page;
    if (writtenAt !== undefined && writtenAt[this.row] < this.table.writeTime) {
      writtenAt[this.row] = this.table.writeTime;
    }
    return page;
  }

  private create(writeBytes: number): SeatPage {
    return this.moveTo(this.table.create(this, writeBytes)) as SeatPage;
  }

  private write(head: number, number: number, time?: number, bytes?: Uint8Array): boolean {
    const page = this.seated(bytes ? bytes.length : 0);
    return page.writer.record(head, page.firstSeat + this.row, this, number, time, bytes);
  }

  private writeAwaited<T>(
    usual: T,
    method: number,
    number: number,
    time?: number,
    bytes?: Uint8Array,
  ): Promise<T> {
    try {
      this.write(Op.Message | AWAITED | (method << METHOD_SHIFT), number, time, bytes);
    } catch (error) {
      return Promise.reject(error as Error);
    }
    const { calls, writer } = this.shard;
    return calls.expect(writer.lastPosition, usual, this);
  }
}

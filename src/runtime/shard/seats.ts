/**
 * Hands out the seats of one series, from slabs that grow as it does. A *seat* is the number by
 * which a shard knows a row; a *place* is the number by which the series knows it, across shards.
 */
import Denque from "denque";
import type { MailboxWriter } from "../../memory/mailbox-writer.js";
import { MAX_SLAB_ROWS, type RowReader, Slab, SLAB_SHIFT } from "../../memory/rows.js";
import type { Shard } from "./shard.js";

const FIRST_SLAB_ROWS = 64;
const MAX_SLAB_BYTES = 4 * 1024 * 1024;
/** A client for each key of a fleet would outweigh its actor, but a few are quicker to keep. */
const KEPT_CLIENTS = 256;

/** What the main thread keeps beside one slab. */
export class SeatPage {
  readonly writer: MailboxWriter;
  readonly reader: RowReader;
  readonly firstSeat: number;
  readonly keys: string[];
  readonly neighbours: Int32Array;
  /** With `idleTimeout`: when each actor was last written to, or Infinity where there is none. */
  readonly writtenAt: Float64Array | undefined;
  readonly clients: (object | undefined)[] | undefined;

  constructor(
    readonly shard: Shard,
    readonly firstPlace: number,
    { series, group, rows }: { series: number; group: number; rows: number },
    keeps: { times: boolean; clients: boolean },
  ) {
    ({ reader: this.reader, keys: this.keys } = shard.memory.addSlab(series, group, rows));
    this.writer = shard.writer;
    this.firstSeat = this.reader.slab.firstSeat;
    this.neighbours = new Int32Array(2 * rows);
    this.writtenAt = keeps.times ? new Float64Array(rows).fill(Infinity) : undefined;
    this.clients = keeps.clients ? new Array<undefined>(rows).fill(undefined) : undefined;
  }
}

/** The seats of one group on one shard. */
class Pool {
  carved = 0;
  /** The places of the newest page that have not been handed out. */
  next = 0;
  end = 0;
  /** Pairs of a place and the position of its removal. */
  readonly vacated = new Denque<number>();
}

export class Seats {
  readonly pages: SeatPage[] = [];
  /** By shard, then by group. */
  private readonly pools: Map<number, Pool>[] = [];

  constructor(
    private readonly series: number,
    private readonly words: number,
    private readonly keepsTimes: boolean,
  ) {}

  pageOf(place: number): SeatPage {
    return this.pages[place >>> SLAB_SHIFT];
  }

  take(shard: Shard, group: number, key: string): number {
    const pool = this.poolOf(shard, group);
    const { vacated } = pool;
    let place: number;
    // Until its removal is applied and stored, a row still speaks of the last tenant.
    if (!vacated.isEmpty() && shard.hasSettled(vacated.peekAt(1) as number)) {
      place = vacated.shift() as number;
      vacated.shift();
    } else {
      if (pool.next === pool.end) this.carve(pool, shard, group);
      place = pool.next++;
    }
    const page = this.pageOf(place);
    page.keys[place - page.firstPlace] = key;
    shard.actors++;
    return place;
  }

  vacate(place: number, removedAt: number): void {
    const { shard, reader, writtenAt, clients, firstPlace } = this.pageOf(place);
    const { vacated } = this.poolOf(shard, reader.slab.group);
    if (writtenAt) writtenAt[place - firstPlace] = Infinity;
    if (clients) clients[place - firstPlace] = undefined;
    vacated.push(place);
    vacated.push(removedAt);
    shard.actors--;
  }

  private poolOf(shard: Shard, group: number): Pool {
    const pools = (this.pools[shard.index] ??= new Map());
    let pool = pools.get(group);
    if (!pool) pools.set(group, (pool = new Pool()));
    return pool;
  }

  private carve(pool: Pool, shard: Shard, group: number): void {
    const fitting = Math.ceil(MAX_SLAB_BYTES / Slab.bytesPerRow(this.words));
    const rows = Math.min(Math.max(FIRST_SLAB_ROWS, pool.carved), MAX_SLAB_ROWS, fitting);
    const keeps = { times: this.keepsTimes, clients: pool.carved < KEPT_CLIENTS };
    pool.next = this.pages.length << SLAB_SHIFT;
    pool.end = pool.next + rows;
    pool.carved += rows;
    this.pages.push(new SeatPage(shard, pool.next, { series: this.series, group, rows }, keeps));
  }
}

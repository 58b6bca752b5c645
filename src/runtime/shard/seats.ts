/**
 * Hands out the seats of one family of series, from slabs that grow as it does. A *seat* is the number
 * by which a shard knows a row; a *place* is the number by which the family knows a key, across shards.
 * Its members get their slabs together, so a follower's seat lies a fixed distance from its root's.
 */
import Denque from "denque";
import type { MailboxWriter } from "../../memory/mailbox-writer.js";
import { MAX_SLAB_ROWS, type RowReader, Slab, SLAB_SHIFT } from "../../memory/rows.js";
import { WriteTimes } from "../../memory/write-times.js";
import type { Shard } from "./shard.js";

const FIRST_SLAB_ROWS = 64;
const MAX_SLAB_BYTES = 4 * 1024 * 1024;
/** A client for each key of a fleet would outweigh its actor, but a few are quicker to keep. */
const KEPT_CLIENTS = 256;
const CHUNK_NUMBERS = 4096;

/** What the pages of a family's members have in common. */
interface Tenancy {
  readonly keys: string[];
  readonly neighbours: Int32Array;
  /** With `idleTimeout`: when each key was last written to, or Infinity where there is none. */
  readonly writtenAt: Float64Array | undefined;
}

/** What the main thread keeps beside one slab. */
export class SeatPage implements Tenancy {
  readonly writer: MailboxWriter;
  readonly firstSeat: number;
  readonly keys: string[];
  readonly neighbours: Int32Array;
  readonly writtenAt: Float64Array | undefined;
  readonly clients: (object | undefined)[] | undefined;

  constructor(
    readonly shard: Shard,
    readonly firstPlace: number,
    readonly reader: RowReader,
    tenancy: Tenancy,
    keepsClients: boolean,
  ) {
    ({ keys: this.keys, neighbours: this.neighbours, writtenAt: this.writtenAt } = tenancy);
    this.writer = shard.writer;
    this.firstSeat = reader.slab.firstSeat;
    this.clients = keepsClients
      ? new Array<undefined>(this.keys.length).fill(undefined)
      : undefined;
  }
}

/** Places in the order of their removals. One long array would hold the main thread as it doubled. */
class Vacancies {
  /** Each has pairs of a place and the position of its removal. */
  private readonly chunks = new Denque<number[]>();
  private taken = 0;

  /** Of the oldest. */
  get removedAt(): number | undefined {
    return this.chunks.peekFront()?.[this.taken + 1];
  }

  add(place: number, removedAt: number): void {
    const last = this.chunks.peekBack();
    if (last && last.length < CHUNK_NUMBERS) last.push(place, removedAt);
    else this.chunks.push([place, removedAt]);
  }

  take(): number {
    const first = this.chunks.peekFront() as number[];
    const place = first[this.taken];
    this.taken = (this.taken + 2) % first.length;
    if (this.taken === 0) this.chunks.shift();
    return place;
  }
}

/** The seats of one group on one shard. */
class Pool {
  carved = 0;
  /** The places of the newest page that have not been handed out. */
  next = 0;
  end = 0;
  readonly vacated = new Vacancies();
}

export class Seats {
  /** For each member in turn. */
  readonly pagesByMember: SeatPage[][];
  /** By shard, then by group. */
  private readonly pools: Map<number, Pool>[] = [];

  constructor(
    private readonly members: readonly { index: number; behavior: { words: number } }[],
    private readonly keepsTimes: boolean,
  ) {
    this.pagesByMember = members.map(() => []);
  }

  /** The root's. */
  pageOf(place: number): SeatPage {
    return this.pagesByMember[0][place >>> SLAB_SHIFT];
  }

  take(shard: Shard, group: number, key: string): number {
    const pool = this.poolOf(shard, group);
    const { removedAt } = pool.vacated;
    let place: number;
    // Until its removal is applied and stored, a row still speaks of the last tenant.
    if (removedAt !== undefined && shard.hasSettled(removedAt)) {
      place = pool.vacated.take();
    } else {
      if (pool.next === pool.end) this.carve(pool, shard, group);
      place = pool.next++;
    }
    const page = this.pageOf(place);
    page.keys[place - page.firstPlace] = key;
    shard.actors += this.members.length;
    return place;
  }

  vacate(place: number, removedAt: number): void {
    const { shard, reader, writtenAt, firstPlace } = this.pageOf(place);
    const { vacated } = this.poolOf(shard, reader.slab.group);
    if (writtenAt) writtenAt[place - firstPlace] = Infinity;
    for (const pages of this.pagesByMember) {
      const { clients } = pages[place >>> SLAB_SHIFT];
      if (clients) clients[place - firstPlace] = undefined;
    }
    vacated.add(place, removedAt);
    shard.actors -= this.members.length;
  }

  private poolOf(shard: Shard, group: number): Pool {
    const pools = (this.pools[shard.index] ??= new Map());
    let pool = pools.get(group);
    if (!pool) pools.set(group, (pool = new Pool()));
    return pool;
  }

  private carve(pool: Pool, shard: Shard, group: number): void {
    const { members, pagesByMember } = this;
    const bytes = members.reduce((sum, { behavior }) => sum + Slab.bytesPerRow(behavior.words), 0);
    const fitting = Math.ceil(MAX_SLAB_BYTES / bytes);
    const rows = Math.min(Math.max(FIRST_SLAB_ROWS, pool.carved), MAX_SLAB_ROWS, fitting);
    const times = this.keepsTimes ? WriteTimes.allocate(rows) : undefined;
    const tenancy = {
      keys: new Array<string>(rows).fill(""),
      neighbours: new Int32Array(2 * rows),
      writtenAt: times && new WriteTimes(times).byRow,
    };
    pool.next = pagesByMember[0].length << SLAB_SHIFT;
    pool.end = pool.next + rows;
    members.forEach(({ index }, member) => {
      const { reader } = shard.memory.addSlab(index, group, tenancy.keys, times);
      const keepsClients = pool.carved < KEPT_CLIENTS;
      pagesByMember[member].push(new SeatPage(shard, pool.next, reader, tenancy, keepsClients));
    });
    pool.carved += rows;
  }
}

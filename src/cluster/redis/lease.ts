/**
 * What the owner of a partition does in Redis. Each script first checks the fence, in the same
 * atomic step: the owner and epoch must be the caller's, and Redis must remember having given the
 * caller all that it has read. The second catches a Redis that has come back older.
 *
 * Expiry only lets another node acquire. Until one does, a late owner is still the owner.
 */
import { VelariumError } from "../../errors.js";
import { type Argument, Script } from "./connection.js";
import { type Downtime, parseDowntime } from "./downtime.js";
import type { PartitionKeys } from "./layout.js";
import { APPEND, bufferOf, EVEN_WHEN_FULL, NOW, OPEN_PARTITION, verdictOf } from "./lua.js";
import type { Namespace } from "./namespace.js";

/** No script moves much more than this, so none holds Redis up for more than a few milliseconds. */
const READ_BYTES = 1024 * 1024;
const CHUNK_BYTES = 512 * 1024;
const REPLIES_TTL_MS = 300_000;

const ACQUIRE = new Script(`${EVEN_WHEN_FULL}
${OPEN_PARTITION}
${NOW}
local owner, expires, checkpoint, chunks, answered, tail = unpack(
  redis.call('HMGET', KEYS[1], 'owner', 'expires', 'checkpoint', 'chunks', 'answered', 'tail'))
if owner and owner ~= ARGV[2] and tonumber(expires) > now then return {'held', expires - now} end
redis.call('UNLINK', KEYS[3])
redis.call('HSET', KEYS[1], 'owner', ARGV[2], 'expires', now + ARGV[3], 'read', checkpoint,
  'draft', 0, 'asleep', 0)
local epoch = redis.call('HINCRBY', KEYS[1], 'epoch', 1)
return {'ok', epoch, tonumber(checkpoint), tonumber(chunks), tonumber(answered), tonumber(tail),
  unpack(redis.call('HMGET', KEYS[1], 'imprint', 'versions'))}`);

const VERSIONS = new Script(`${EVEN_WHEN_FULL}
return redis.call('HGET', KEYS[1], 'versions')`);

/** KEYS: state, log, then the script's own. ARGV: owner, epoch, cursor, then the script's own. */
function fenced(body: string): Script {
  return new Script(`${EVEN_WHEN_FULL}
local owner, epoch, read, tail, checkpoint = unpack(
  redis.call('HMGET', KEYS[1], 'owner', 'epoch', 'read', 'tail', 'checkpoint'))
local cursor = tonumber(ARGV[3])
if not epoch or tonumber(epoch) < tonumber(ARGV[2]) then return {'forgotten'} end
if owner ~= ARGV[1] or epoch ~= ARGV[2] then return {'fenced'} end
read, tail, checkpoint = tonumber(read), tonumber(tail), tonumber(checkpoint)
if read < cursor then return {'forgotten'} end
${body}`);
}

const RENEW = fenced(`${NOW}
redis.call('HSET', KEYS[1], 'expires', now + ARGV[4])
return {'ok', tail}`);

/** With no shebang, a full Redis runs the script and refuses the write, which would change nothing. */
const IS_FULL = new Script(`
local reply = redis.pcall('SET', KEYS[1], '', 'XX')
return type(reply) == 'table' and string.find(reply.err or '', 'OOM') and 1 or 0`);

const IMPRINT = fenced(`
redis.call('HSET', KEYS[1], 'imprint', ARGV[4])
return {'ok'}`);

const RELEASE = fenced(`
redis.call('HDEL', KEYS[1], 'owner', 'expires', 'asleep')
redis.pcall('PUBLISH', ARGV[4], '')
return {'ok'}`);

const READ = fenced(`${APPEND}
if ARGV[4] ~= '' then tail = append(tail, '', ARGV[4]) end
local entries = redis.call('XRANGE', KEYS[2], cursor + 1, cursor + ${READ_BYTES})
if #entries == 0 then entries = redis.call('XRANGE', KEYS[2], cursor + 1, '+', 'COUNT', 1) end
local reached = #entries == 0 and tail or tonumber(string.match(entries[#entries][1], '%d+'))
if reached > read or redis.call('HGET', KEYS[1], 'asleep') ~= '1' then
  redis.call('HSET', KEYS[1], 'read', math.max(read, reached), 'asleep', reached == tail and 1 or 0)
end
return {'ok', entries, reached, tail}`);

/** IDs must rise, so a reply that comes after those of later calls takes the next free one. */
const REPLY = fenced(`
local id, reply, notice, bell, answered = unpack(ARGV, 4)
if type(redis.pcall('XADD', KEYS[3], id, 'reply', reply)) == 'table' then
  local info = redis.call('XINFO', 'STREAM', KEYS[3])
  for at = 1, #info, 2 do
    if info[at] == 'last-generated-id' then id = string.match(info[at + 1], '%d+') .. '-*' end
  end
  redis.call('XADD', KEYS[3], id, 'reply', reply)
end
redis.call('PEXPIRE', KEYS[3], ${REPLIES_TTL_MS})
if answered ~= '' then redis.call('HSET', KEYS[1], 'answered', answered) end
redis.pcall('PUBLISH', bell, notice == '' and reply or notice)
return {'ok'}`);

const LOAD_CHUNK = fenced(`return {'ok', redis.call('HGET', KEYS[3], ARGV[4])}`);

/** A chunk of an earlier checkpoint may still arrive, from a connection that was given up. */
const DRAFT_CHUNK = fenced(`
local position, draft = tonumber(ARGV[4]), tonumber(redis.call('HGET', KEYS[1], 'draft'))
if position <= checkpoint or position < draft then return {'ok'} end
if position > draft then
  redis.call('UNLINK', KEYS[3])
  redis.call('HSET', KEYS[1], 'draft', position)
end
redis.call('HSET', KEYS[3], ARGV[5], ARGV[6])
return {'ok'}`);

/** With no chunks, the checkpoint that is there also holds for the new position, if it is the owner's last. */
const COMMIT = fenced(`
local position, chunks = tonumber(ARGV[4]), tonumber(ARGV[5])
if position <= checkpoint then return {'ok'} end
if chunks == 0 and checkpoint < tonumber(ARGV[7]) then return {'forgotten'} end
if chunks > 0 then
  local draft = tonumber(redis.call('HGET', KEYS[1], 'draft'))
  if draft ~= position or redis.call('HLEN', KEYS[3]) ~= chunks then return {'forgotten'} end
  redis.call('UNLINK', KEYS[4])
  redis.call('RENAME', KEYS[3], KEYS[4])
  redis.call('HSET', KEYS[1], 'chunks', chunks, 'versions', ARGV[6])
end
redis.call('HSET', KEYS[1], 'checkpoint', position)
redis.call('XTRIM', KEYS[2], 'MINID', position + 1)
return {'ok'}`);

/** The handle that awaits a batch's calls, and its number for the first of them. */
export interface ReplyTo {
  handle: string;
  firstCall: number;
}

export interface Entry {
  position: number;
  batch: Buffer;
  replyTo: ReplyTo | undefined;
  /** It comes before the batch. */
  downtime: Downtime | undefined;
}

export interface ReplyPart {
  firstCall: number;
  bytes: Uint8Array;
  /** What the bell says in place of a reply that is too large for it. */
  notice: Uint8Array | undefined;
}

/** What earlier owners left in a partition's state. */
interface Found {
  checkpoint: number;
  chunks: number;
  answered: number;
  imprint: string | undefined;
  versions: string;
}

/** Thrown by a lease that another node has taken. */
export class Fenced extends Error {}

export function dataLost(partition: number, what: string): VelariumError {
  const message = `Redis has lost ${what} of partition ${partition}. Check its persistence, its failovers and that maxmemory-policy is noeviction.`;
  return new VelariumError("REDIS_DATA_LOST", message);
}

export class Lease {
  /** The position up to which the log has been read. */
  cursor: number;
  /** The position of the last checkpoint that Redis has confirmed to this lease. */
  private committed = 0;

  /** The lease, or the milliseconds for which another node still holds it. */
  static async acquire(
    namespace: Namespace,
    partition: number,
    leaseMs: number,
    signal: AbortSignal,
  ): Promise<Lease | number> {
    const keys = namespace.layout.partition(partition);
    const args = [namespace.stamp, namespace.id, leaseMs];
    const named = [keys.state, keys.log, keys.draft];
    const reply = await namespace.connection.run(ACQUIRE, named, args, signal);
    const [verdict, ...rest] = verdictOf(reply);
    if (verdict === "mismatch") throw namespace.replaced();
    const [epochOrWait, checkpoint, chunks, answered, tail] = rest as number[];
    if (verdict === "held") return epochOrWait;
    const [imprint, versions = "[]"] = (rest.slice(5) as (Buffer | null)[]).map((text) =>
      text?.toString(),
    );
    const found = { checkpoint, chunks, answered, imprint, versions };
    return new Lease(namespace, partition, keys, epochOrWait, found, tail, signal);
  }

  /** What `saveCheckpoint` was last told of a partition's versions. It needs no lease. */
  static async versions(
    { connection, layout }: Namespace,
    partition: number,
    signal: AbortSignal,
  ): Promise<string> {
    const text = await connection.run(VERSIONS, [layout.partition(partition).state], [], signal);
    return (text as Buffer | null)?.toString() ?? "[]";
  }

  private constructor(
    private readonly namespace: Namespace,
    readonly partition: number,
    private readonly keys: PartitionKeys,
    readonly epoch: number,
    readonly found: Found,
    /** The end of the log, when last seen. */
    public tail: number,
    private readonly signal: AbortSignal,
  ) {
    this.cursor = found.checkpoint;
  }

  async renew(leaseMs: number): Promise<void> {
    const [tail] = (await this.run(RENEW, [], [leaseMs])) as number[];
    this.tail = Math.max(this.tail, tail);
  }

  async isRedisFull(): Promise<boolean> {
    return (await this.namespace.connection.run(IS_FULL, [this.keys.probe], [], this.signal)) === 1;
  }

  async saveImprint(text: string): Promise<void> {
    await this.run(IMPRINT, [], [text]);
  }

  async release(signal = this.signal): Promise<void> {
    await this.run(RELEASE, [], [this.namespace.layout.everyNode], signal);
  }

  /** Appends `own`, if given, then reads on. At the tail, it asks for a bell on the next append. */
  async read(own: Uint8Array | undefined): Promise<Entry[]> {
    const reply = await this.run(READ, [], [own ? bufferOf(own) : ""]);
    const [entries, reached, tail] = reply as [[Buffer, Buffer[]][], number, number];
    this.cursor = reached;
    this.tail = Math.max(this.tail, tail);
    return entries.map(([id, fields]) => {
      const [, replyTo, , batch] = fields;
      const downtime = fields.at(5)?.toString();
      const [handle, firstCall] = replyTo.toString().split(" ");
      return {
        position: parseInt(id.toString()),
        batch,
        replyTo: handle === "" ? undefined : { handle, firstCall: Number(firstCall) },
        downtime: downtime === undefined ? undefined : parseDowntime(downtime),
      };
    });
  }

  /** Stores outcomes and rings their handle. No successor answers the entries up to `position`. */
  async reply(
    position: number | undefined,
    handle: string,
    parts: readonly ReplyPart[],
  ): Promise<void> {
    const bell = this.namespace.layout.bell + handle;
    for (const part of parts) {
      const notice = part.notice ? bufferOf(part.notice) : "";
      const answered = part === parts.at(-1) ? (position ?? "") : "";
      const args = [`${part.firstCall}-1`, bufferOf(part.bytes), notice, bell, answered];
      await this.run(REPLY, [this.keys.replies(handle)], args);
    }
  }

  async loadCheckpoint(): Promise<Uint8Array | undefined> {
    const chunks: Buffer[] = [];
    while (chunks.length < this.found.chunks) {
      const [chunk] = await this.run(LOAD_CHUNK, [this.keys.checkpoint], [chunks.length]);
      if (!chunk) throw dataLost(this.partition, "the checkpoint");
      chunks.push(chunk as Buffer);
    }
    return chunks.length > 0 ? Buffer.concat(chunks) : undefined;
  }

  /** Trims the log up to `position`. Without `bytes`, the state is as at the last checkpoint. */
  async saveCheckpoint(
    position: number,
    bytes: Uint8Array | undefined,
    versions = "[]",
  ): Promise<void> {
    const { draft, checkpoint } = this.keys;
    let chunks = 0;
    for (let at = 0; bytes && at < bytes.length; at += CHUNK_BYTES) {
      const chunk = bufferOf(bytes.subarray(at, at + CHUNK_BYTES));
      await this.run(DRAFT_CHUNK, [draft], [position, chunks++, chunk]);
    }
    await this.run(COMMIT, [draft, checkpoint], [position, chunks, versions, this.committed]);
    this.committed = Math.max(this.committed, position);
  }

  private async run(
    script: Script,
    keys: string[],
    args: Argument[],
    signal = this.signal,
  ): Promise<unknown[]> {
    const { connection, id } = this.namespace;
    const allKeys = [this.keys.state, this.keys.log, ...keys];
    const allArgs = [id, this.epoch, this.cursor, ...args];
    const [verdict, ...rest] = verdictOf(await connection.run(script, allKeys, allArgs, signal));
    if (verdict === "fenced") throw new Fenced();
    if (verdict === "forgotten") throw dataLost(this.partition, "the newest state");
    return rest;
  }
}

/** What a handle does in one partition in Redis: append batches, each once, and fetch replies. */
import { type Argument, Script } from "./connection.js";
import type { PartitionKeys } from "./layout.js";
import { APPEND, EVEN_WHEN_FULL, OPEN_PARTITION, verdictOf } from "./lua.js";
import type { Namespace } from "./namespace.js";

/** How long Redis knows a repeated batch from a new one. */
const SENT_TTL_MS = 7 * 86_400_000;
/** After a close, only a command that is still in the network can repeat one. */
const SENT_TTL_AFTER_CLOSE_MS = 600_000;
const REPLIES_PER_FETCH = 16;

/**
 * `sent`, the number of the handle's last batch here, and `kept`. That is '', unless the last append
 * found batches missing before its own: then it is the number that it found.
 */
function readSent(key: string): string {
  return `
local sent, kept = string.match(redis.call('GET', ${key}) or '0', '(%d+) ?(%d*)')
sent = tonumber(sent)`;
}

/** A repeat reports the same gap. */
const APPENDING = `
${OPEN_PARTITION}
${APPEND}
local _, maxBacklog, bell, partition, oldestCall, first = unpack(ARGV, 1, 6)
local tail, read, owner, asleep = unpack(
  redis.call('HMGET', KEYS[1], 'tail', 'read', 'owner', 'asleep'))
${readSent("KEYS[3]")}
local before, number = sent, tonumber(first)
if sent < number then kept = sent < number - 1 and string.format('%.0f', sent) or '' end
for at = 7, #ARGV, 2 do
  if number > sent then
    if tail - read >= tonumber(maxBacklog) then break end
    tail = append(tail, ARGV[at], ARGV[at + 1])
    sent = number
  end
  number = number + 1
end
if sent > before then
  redis.call('SET', KEYS[3], kept == '' and sent or string.format('%.0f %s', sent, kept), 'PX', ${SENT_TTL_MS})
  if owner and asleep == '1' then
    redis.call('HSET', KEYS[1], 'asleep', 0)
    redis.pcall('PUBLISH', bell .. owner, partition)
  end
end
if oldestCall ~= '0' then redis.call('XTRIM', KEYS[4], 'MINID', oldestCall) end
return {'ok', tonumber(kept) or first - 1, sent}`;
/** The bare shebang makes a full Redis refuse the script as a whole. */
const APPEND_BATCHES = new Script(`#!lua${APPENDING}`);
const APPEND_ANYWAY = new Script(`${EVEN_WHEN_FULL}${APPENDING}`);

const FETCH_REPLIES = new Script(`${EVEN_WHEN_FULL}
${readSent("KEYS[1]")}
redis.call('XTRIM', KEYS[2], 'MINID', ARGV[1])
return {sent, redis.call('XRANGE', KEYS[2], '(' .. ARGV[2], '+', 'COUNT', ${REPLIES_PER_FETCH})}`);

const LEAVE = new Script(`${EVEN_WHEN_FULL}
${readSent("KEYS[1]")}
redis.call('PEXPIRE', KEYS[1], ${SENT_TTL_AFTER_CLOSE_MS})
redis.call('UNLINK', KEYS[2])
return sent`);

export interface Batch {
  /** From 1, in each partition of a handle. */
  readonly number: number;
  readonly bytes: Buffer;
  /** The number of its first call, if it has any. */
  readonly firstCall: number | undefined;
}

export class Appender {
  private readonly keys: PartitionKeys;
  private readonly sentKey: string;
  private readonly repliesKey: string;
  private appendedAt = -Infinity;
  /** The number of the last batch that Redis has confirmed. */
  private stored = 0;
  private lastLoss = { kept: 0, stored: 0 };
  /** A call that waits keeps the replies to later ones in Redis, so those must be skipped. */
  private lastFetched = "0-0";

  constructor(
    private readonly namespace: Namespace,
    private readonly partition: number,
    private readonly maxBacklogBytes: number,
    private readonly signal: AbortSignal,
    /** Redis no longer has the batches after `kept`, up to `stored`, which it had confirmed. */
    private readonly onLoss: (kept: number, stored: number) => void,
  ) {
    this.keys = namespace.layout.partition(partition);
    this.sentKey = this.keys.sent(namespace.id);
    this.repliesKey = this.keys.replies(namespace.id);
  }

  /**
   * Appends consecutive batches until the backlog is full, and drops the replies before
   * `oldestCall`. It gives the number of the last one stored. Each time that a full Redis refuses
   * them, `whenFull` may give batches from the same start that are to be stored all the same.
   */
  async append(
    batches: readonly Batch[],
    oldestCall: number,
    whenFull?: () => readonly Batch[],
  ): Promise<number> {
    const { connection, layout, stamp, id } = this.namespace;
    const first = batches[0].number;
    const keys = [this.keys.state, this.keys.log, this.sentKey, this.repliesKey];
    let forced: readonly Batch[] = [];
    const script = (isFull: boolean): Script => {
      forced = (isFull ? whenFull?.() : undefined) ?? [];
      return forced.length > 0 ? APPEND_ANYWAY : APPEND_BATCHES;
    };
    const args = (): Argument[] => [
      ...[stamp, this.maxBacklogBytes, layout.bell, this.partition, oldestCall, first],
      ...(forced.length > 0 ? forced : batches).flatMap(({ firstCall, bytes }) => [
        firstCall === undefined ? "" : `${id} ${firstCall}`,
        bytes,
      ]),
    ];
    const reply = await connection.run(script, keys, args, this.signal);
    const [verdict, kept, stored] = verdictOf(reply) as [string, number, number];
    if (verdict === "mismatch") throw this.namespace.replaced();
    this.audit(kept, first - 1);
    if (stored >= first) this.appendedAt = Date.now();
    return (this.stored = Math.max(stored, first - 1));
  }

  /** Drops the replies before `oldestCall`, and gives the next few. */
  async fetchReplies(oldestCall: number): Promise<Buffer[]> {
    const { namespace, stored, signal } = this;
    const keys = [this.sentKey, this.repliesKey];
    const args = [oldestCall, this.lastFetched];
    const reply = await namespace.connection.run(FETCH_REPLIES, keys, args, signal);
    const [kept, entries] = reply as [number, [Buffer, Buffer[]][]];
    this.audit(kept, stored);
    this.lastFetched = entries.at(-1)?.[0].toString() ?? this.lastFetched;
    return entries.map(([, [, bytes]]) => bytes);
  }

  /** Frees early what would otherwise expire. */
  async leave(signal: AbortSignal): Promise<void> {
    const { namespace, stored } = this;
    if (stored === 0) return;
    const kept = await namespace.connection.run(LEAVE, [this.sentKey, this.repliesKey], [], signal);
    this.audit(kept as number, stored);
  }

  /** Tells of each loss once. */
  private audit(kept: number, stored: number): void {
    if (kept >= stored || Date.now() - this.appendedAt >= SENT_TTL_MS) return;
    if (kept >= this.lastLoss.kept && stored <= this.lastLoss.stored) return;
    this.lastLoss = { kept, stored };
    this.onLoss(kept, stored);
  }
}

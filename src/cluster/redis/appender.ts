/** What a handle does in one partition in Redis: append batches, each once, and fetch replies. */
import { Script } from "./connection.js";
import type { PartitionKeys } from "./layout.js";
import { APPEND, EVEN_WHEN_FULL, OPEN_PARTITION, verdictOf } from "./lua.js";
import type { Namespace } from "./namespace.js";

/** How long Redis knows a repeated batch from a new one. */
const SENT_TTL_MS = 7 * 86_400_000;
/** After a close, only a command that is still in the network can repeat one. */
const SENT_TTL_AFTER_CLOSE_MS = 600_000;
const REPLIES_PER_FETCH = 16;

/** The bare shebang makes a full Redis refuse the script as a whole. */
const APPEND_BATCHES = new Script(`#!lua
${OPEN_PARTITION}
${APPEND}
local _, maxBacklog, bell, partition, oldestCall, first = unpack(ARGV, 1, 6)
local tail, read, owner, asleep = unpack(
  redis.call('HMGET', KEYS[1], 'tail', 'read', 'owner', 'asleep'))
local before = tonumber(redis.call('GET', KEYS[3]) or 0)
local sent, number = before, tonumber(first)
for at = 7, #ARGV, 2 do
  if number > sent then
    if tail - read >= tonumber(maxBacklog) then break end
    tail = append(tail, ARGV[at], ARGV[at + 1])
    sent = number
  end
  number = number + 1
end
if sent > before then
  redis.call('SET', KEYS[3], sent, 'PX', ${SENT_TTL_MS})
  if owner and asleep == '1' then
    redis.call('HSET', KEYS[1], 'asleep', 0)
    redis.pcall('PUBLISH', bell .. owner, partition)
  end
end
if oldestCall ~= '0' then redis.call('XTRIM', KEYS[4], 'MINID', oldestCall) end
return {'ok', before, sent}`);

const FETCH_REPLIES = new Script(`${EVEN_WHEN_FULL}
redis.call('XTRIM', KEYS[1], 'MINID', ARGV[1])
return redis.call('XRANGE', KEYS[1], '-', '+', 'COUNT', ${REPLIES_PER_FETCH})`);

const LEAVE = new Script(`${EVEN_WHEN_FULL}
redis.call('PEXPIRE', KEYS[1], ${SENT_TTL_AFTER_CLOSE_MS})
return redis.call('UNLINK', KEYS[2])`);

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

  constructor(
    private readonly namespace: Namespace,
    private readonly partition: number,
    private readonly maxBacklogBytes: number,
    private readonly signal: AbortSignal,
  ) {
    this.keys = namespace.layout.partition(partition);
    this.sentKey = this.keys.sent(namespace.id);
    this.repliesKey = this.keys.replies(namespace.id);
  }

  /**
   * Appends consecutive batches until the backlog is full, and drops the replies before
   * `oldestCall`. It gives the number of the last one stored, and whether earlier ones are gone.
   */
  async append(
    batches: readonly Batch[],
    oldestCall: number,
  ): Promise<{ stored: number; lostEarlier: boolean }> {
    const { connection, layout, stamp, id } = this.namespace;
    const first = batches[0].number;
    const keys = [this.keys.state, this.keys.log, this.sentKey, this.repliesKey];
    const args = [
      ...[stamp, this.maxBacklogBytes, layout.bell, this.partition, oldestCall, first],
      ...batches.flatMap(({ firstCall, bytes }) => [
        firstCall === undefined ? "" : `${id} ${firstCall}`,
        bytes,
      ]),
    ];
    const reply = await connection.run(APPEND_BATCHES, keys, args, this.signal);
    const [verdict, before, stored] = verdictOf(reply) as [string, number, number];
    if (verdict === "mismatch") throw this.namespace.replaced();
    const lostEarlier = before < first - 1 && Date.now() - this.appendedAt < SENT_TTL_MS;
    if (stored >= first) this.appendedAt = Date.now();
    return { stored, lostEarlier };
  }

  /** Drops the replies before `oldestCall`, and gives the next few. */
  async fetchReplies(oldestCall: number): Promise<Buffer[]> {
    const { connection } = this.namespace;
    const entries = await connection.run(
      FETCH_REPLIES,
      [this.repliesKey],
      [oldestCall],
      this.signal,
    );
    return (entries as [Buffer, Buffer[]][]).map(([, [, reply]]) => reply);
  }

  /** Frees early what would otherwise expire. */
  async leave(signal: AbortSignal): Promise<void> {
    if (this.appendedAt === -Infinity) return;
    await this.namespace.connection.run(LEAVE, [this.sentKey, this.repliesKey], [], signal);
  }
}

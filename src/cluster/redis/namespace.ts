/** A namespace as a whole: its catalog, the identities of its series, and its handles' watermarks. */
import { randomBytes } from "node:crypto";
import type { VelariumError } from "../../errors.js";
import type { WiredSeries } from "../../declaration/flows.js";
import {
  type Catalog,
  catalogOf,
  checkIdentities,
  DEFAULT_PARTITIONS,
  digestOf,
  type Identity,
  identityOf,
  mismatch,
  parseCatalog,
} from "../catalog.js";
import type { Address } from "../options.js";
import type { Introduction, WireSeries } from "../wire/batch.js";
import { type Argument, Connection, Script } from "./connection.js";
import { Layout } from "./layout.js";
import { EVEN_WHEN_FULL, NOW } from "./lua.js";
import { pause, performance } from "../../timers.js";

/** A handle that is asked for its watermark, and is silent for this long, no longer holds time back. */
const WATERMARK_PATIENCE_MS = 5000;
/** How often a handle that nobody asks shows that it is alive. */
export const WATERMARK_RENEWAL_MS = 4000;
/** Every handle answers, so the more there are, the less often they are asked. */
const ASK_GAP_MS = { least: 40, perHandle: 5, most: 500 };
/** A gap this long between the heartbeats and watermarks of everyone is taken for an outage. */
const OUTAGE_MS = 2000;
/** After an outage everyone looks silent, and gets this long to reconnect. */
const RECONNECT_GRACE_MS = 1000;
/** A node that starts with a handle, and knows the count of partitions, gets to say it first. */
const GUESS_AFTER_MS = 1000;
const CATALOG_POLL_MS = 50;

/** `now`, and `mayExpire`, which is false just after an outage. The last of KEYS: pulse. */
export const PULSE = `${NOW}
local seen, resumed = unpack(redis.call('HMGET', KEYS[#KEYS], 'seen', 'resumed'))
if not seen then resumed = 0 elseif now - seen > ${OUTAGE_MS} then resumed = now end
redis.call('HSET', KEYS[#KEYS], 'seen', now, 'resumed', resumed)
local mayExpire = now - resumed > ${RECONNECT_GRACE_MS}`;

const REGISTER = new Script(`${EVEN_WHEN_FULL}
local proposal, isGuess = unpack(ARGV, 1, 2)
if proposal ~= '' and redis.call('SET', KEYS[1], proposal, 'NX') then
  if isGuess == '1' then redis.call('SET', KEYS[2], '') else redis.call('DEL', KEYS[2]) end
  redis.call('DEL', KEYS[3])
  for at = 3, #ARGV, 2 do redis.call('HSET', KEYS[3], ARGV[at], ARGV[at + 1]) end
end
return {redis.call('GET', KEYS[1]), redis.call('HGETALL', KEYS[3])}`);

const ENLIST = new Script(`${EVEN_WHEN_FULL}
for at = 1, #ARGV, 2 do redis.call('HSETNX', KEYS[1], ARGV[at], ARGV[at + 1]) end
return redis.call('HGETALL', KEYS[1])`);

/** Gives the first count that was stated after a guess, or nothing if there was no guess. */
const STATE_COUNT = new Script(`${EVEN_WHEN_FULL}
if redis.call('GET', KEYS[1]) == '' then redis.call('SET', KEYS[1], ARGV[1]) end
return redis.call('GET', KEYS[1])`);

/** Sets a handle's watermark, if one is given, and gives the least. With a channel, it asks for new ones. */
const WATERMARKS = new Script(`${EVEN_WHEN_FULL}
local channel, own, watermark, holds = unpack(ARGV)
${PULSE}
local function forget(handle)
  redis.call('ZREM', KEYS[1], handle)
  redis.call('ZREM', KEYS[2], handle)
  redis.call('HDEL', KEYS[3], handle)
end
if watermark then
  redis.call('ZADD', KEYS[1], now + ${WATERMARK_RENEWAL_MS + WATERMARK_PATIENCE_MS}, own)
  redis.call('ZADD', KEYS[2], watermark, own)
  if holds == '[]' then redis.call('HDEL', KEYS[3], own) else redis.call('HSET', KEYS[3], own, holds) end
elseif own then
  forget(own)
end
if mayExpire then
  for _, handle in ipairs(redis.call('ZRANGE', KEYS[1], 0, now, 'BYSCORE')) do forget(handle) end
end
local others = channel == '' and 0 or redis.call('ZCARD', KEYS[1]) - (own and 1 or 0)
local gap = math.min(math.max(${ASK_GAP_MS.least}, others * ${ASK_GAP_MS.perHandle}), ${ASK_GAP_MS.most})
local asks = others > 0 and math.abs(now - (redis.call('HGET', KEYS[4], 'asked') or 0)) >= gap
if asks then
  redis.call('HSET', KEYS[4], 'asked', now)
  local due = now + ${WATERMARK_PATIENCE_MS}
  for _, handle in ipairs(redis.call('ZRANGE', KEYS[1], due + 1, '+inf', 'BYSCORE')) do
    if handle ~= own then redis.call('ZADD', KEYS[1], due, handle) end
  end
  redis.pcall('PUBLISH', channel, '')
end
local allHolds = {}
for _, handle in ipairs(redis.call('HKEYS', KEYS[3])) do
  -- Release 0.1 forgets a handle without its holds.
  if not redis.call('ZSCORE', KEYS[1], handle) then forget(handle)
  else table.insert(allHolds, redis.call('HGET', KEYS[3], handle)) end
end
return {asks and 1 or 0, allHolds, redis.call('ZRANGE', KEYS[2], 0, 0, 'WITHSCORES')[2]}`);

function identitiesOf(definitions: readonly WiredSeries[]): Map<string, Identity> {
  return new Map(definitions.map((named) => [named.name, identityOf(named)]));
}

/** A name is JSON too, which keeps its lone surrogates. */
function fieldsOf(identities: ReadonlyMap<string, Identity>): string[] {
  return [...identities].flat().map((each) => JSON.stringify(each));
}

function parseIdentities(fields: readonly Buffer[]): Map<string, Identity> {
  const identities = new Map<string, Identity>();
  const parse = (at: number): unknown => JSON.parse(fields[at].toString());
  for (let at = 0; at < fields.length; at += 2) {
    identities.set(parse(at) as string, parse(at + 1) as Identity);
  }
  return identities;
}

/** All writes before `least` are stored, except in the partitions that `holds` gives an earlier time. */
export interface Stored {
  least: number;
  holds: readonly (readonly [partition: number, time: number])[];
}

/** The time up to which deadlines may pass in one partition. */
export function leastIn({ least, holds }: Stored, partition: number): number {
  return holds.reduce(
    (time, hold) => (hold[0] === partition ? Math.min(time, hold[1]) : time),
    least,
  );
}

interface Watermarks extends Stored {
  /** Whether the other handles have just been asked to raise theirs. */
  asked: boolean;
}

/** One node's or handle's membership of a namespace. */
export class Namespace {
  readonly id = randomBytes(9).toString("base64url");
  /** Stands for the catalog in each partition, where scripts cannot see the catalog itself. */
  readonly stamp: string;

  /**
   * A handle that comes first with no count has to guess one, since it must be able to store
   * writes. That is nobody's choice, so the first count stated afterwards yields to it with a warning.
   */
  static async open(
    { redis, namespace: name, partitions }: Address,
    definitions: readonly WiredSeries[],
    role: "node" | "handle",
  ): Promise<Namespace> {
    const connection = await Connection.open(redis);
    const layout = new Layout(connection.prefix, name);
    const ours = JSON.stringify(catalogOf(definitions, partitions ?? DEFAULT_PARTITIONS));
    const guesses = role === "handle" && partitions === undefined;
    const proposeAt = performance.now() + (guesses ? GUESS_AFTER_MS : 0);
    const keys = [layout.catalog, layout.asked, layout.series];
    const ourFields = fieldsOf(identitiesOf(definitions));
    try {
      const [text, identities] = await connection.starting(async (signal) => {
        for (;;) {
          const proposal = performance.now() >= proposeAt ? ours : "";
          const args = [proposal, Number(guesses), ...ourFields];
          const reply = await connection.run(REGISTER, keys, args, signal);
          const [stored, fields] = reply as [Buffer | null, Buffer[]];
          if (stored) return [stored.toString(), parseIdentities(fields)] as const;
          await pause(CATALOG_POLL_MS, signal);
        }
      });
      const catalog = parseCatalog(name, text);
      checkIdentities(name, catalog, identities, definitions);
      const namespace = new Namespace(
        name,
        connection,
        layout,
        catalog,
        text,
        definitions,
        identities,
      );
      if (!guesses) await namespace.stateCount(partitions ?? catalog.partitions);
      await connection.starting((signal) => namespace.enlist(signal));
      return namespace;
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  private constructor(
    readonly name: string,
    readonly connection: Connection,
    readonly layout: Layout,
    readonly catalog: Catalog,
    readonly catalogText: string,
    readonly definitions: readonly WiredSeries[],
    public identities: ReadonlyMap<string, Identity>,
  ) {
    this.stamp = digestOf(catalogText);
  }

  /** For when Redis has lost the namespace, and another deployment has taken its name. */
  replaced(): VelariumError {
    return mismatch(this.name, "now has other definitions or another count of partitions");
  }

  /** Stores the identities that Redis lacks, and checks the definitions against those it has. */
  async enlist(signal: AbortSignal): Promise<void> {
    const { connection, layout, definitions } = this;
    const ours = new Map([...identitiesOf(definitions), ...this.identities]);
    const reply = await connection.run(ENLIST, [layout.series], fieldsOf(ours), signal);
    this.identities = parseIdentities(reply as Buffer[]);
    checkIdentities(this.name, this.catalog, this.identities, definitions);
  }

  /** How this handle's batches name a series. */
  wireSeriesOf(named: WiredSeries): WireSeries {
    const { kind, members } = identityOf(named);
    const number = this.catalog.series.findIndex(([name]) => name === named.name);
    const theirs = this.identities.get(named.name)?.members;
    if (number >= 0 && JSON.stringify(theirs) === JSON.stringify(members)) return number;
    return JSON.stringify([named.name, kind, members] satisfies Introduction);
  }

  /**
   * The time before which every live handle's writes are stored. Infinity if there is none. It also
   * asks the handles to raise their watermarks, so a call soon after gives a later time.
   */
  async leastWatermark(signal: AbortSignal): Promise<Stored> {
    return this.watermarks(() => [this.layout.everyHandle], signal);
  }

  /** Promises that all this handle wrote is stored as far as `stored()` says. It may ask the others to. */
  setWatermark(stored: () => Stored, asking: boolean, signal: AbortSignal): Promise<Watermarks> {
    return this.watermarks(() => {
      const { least, holds } = stored();
      return [asking ? this.layout.everyHandle : "", this.id, least, JSON.stringify(holds)];
    }, signal);
  }

  async withdrawWatermark(signal: AbortSignal): Promise<void> {
    await this.watermarks(() => ["", this.id], signal);
  }

  private async stateCount(count: number): Promise<void> {
    const { name, connection, layout, catalog } = this;
    const first = await connection.starting((signal) =>
      connection.run(STATE_COUNT, [layout.asked], [count], signal),
    );
    if (count === catalog.partitions) return;
    const difference = `has ${catalog.partitions} partitions, not ${count}`;
    if ((first as Buffer | null)?.toString() !== String(count)) {
      const advice =
        "The first serve or connect fixes the count; give both the same, or use a new namespace.";
      throw mismatch(name, `${difference}. ${advice}`);
    }
    const why = `because a handle came first and named no count. It keeps ${catalog.partitions}. For another count, give connect the option partitions too, in a new namespace.`;
    const { code, message } = mismatch(name, `${difference}, ${why}`);
    process.emitWarning(message, { type: "VelariumWarning", code });
  }

  private async watermarks(args: () => Argument[], signal: AbortSignal): Promise<Watermarks> {
    const { connection, layout } = this;
    const keys = [layout.handles, layout.watermarks, layout.holds, layout.pulse];
    const reply = await connection.run(WATERMARKS, keys, args, signal);
    const [asked, texts, least] = reply as [number, Buffer[], Buffer?];
    const holds = texts.flatMap((text) => JSON.parse(text.toString()) as Stored["holds"]);
    return { least: least ? Number(least.toString()) : Infinity, holds, asked: asked === 1 };
  }
}

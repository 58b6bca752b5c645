/** A node's place among the others: its heartbeat, the revision of its definitions, and the plan. */
import { Script } from "./connection.js";
import { EVEN_WHEN_FULL, verdictOf } from "./lua.js";
import { type Namespace, PULSE } from "./namespace.js";

/**
 * A revision is the time at which a node first came with some definitions. If a node is started
 * with earlier ones, that is a rollback, and they are renewed once no node has later ones.
 */
const REVISION = `
local function revisionOf(digest) return tonumber(redis.call('ZSCORE', KEYS[5], digest)) end
local newest = tonumber(redis.call('ZRANGE', KEYS[5], -1, -1, 'WITHSCORES')[2] or 0)
local fresh = math.max(now, newest + 1)
since = tonumber(since)
if not revisionOf(digest) then redis.call('ZADD', KEYS[5], tonumber(revision) or fresh, digest) end
revision = revisionOf(digest)
local members, isMixed, isRollback = {}, false, revision < newest and newest < since
for _, id in ipairs(nodes) do
  -- A node of release 0.1 has no entry.
  local entry = redis.call('HGET', KEYS[4], id)
  local member = entry and cjson.decode(entry) or {declined = {}, outdated = {}}
  member.revision = entry and revisionOf(member.digest) or 0
  member.since = member.since or 0
  member.declines, member.lacks = {}, {}
  for _, p in ipairs(member.declined) do member.declines[p + 1] = true end
  for _, p in ipairs(member.outdated) do member.lacks[p + 1] = true end
  isMixed = isMixed or member.digest ~= digest
  isRollback = isRollback and member.revision <= revision
  members[id] = member
end
if isRollback then
  revision, changes = fresh, changes + 1
  redis.call('ZADD', KEYS[5], revision, digest)
end`;

/** An heir has definitions that came later, and may thus know what an outdated node does not. */
const ELIGIBILITY = `
local function hasHeir(id, p)
  local member = members[id]
  for _, other in pairs(members) do
    local isLater = other.revision > member.revision or other.since > member.since
    if isLater and other.digest ~= member.digest and not (other.declines[p] or other.lacks[p]) then
      return true
    end
  end
  return false
end
local function able(id, p) return members[id] ~= nil and not members[id].declines[p] end
local function suits(id, p)
  if not able(id, p) then return false end
  local member = members[id]
  local yields = member.lacks[p] or (#member.outdated > 0 and plan[p] ~= id)
  return not (yields and hasHeir(id, p))
end`;

/**
 * A partition with no owner goes to the node that holds the fewest. Then the nodes that hold the
 * most give one up for as long as that evens things out, so no plan as even moves fewer.
 */
const REPLAN = `
local function replan()
  local held = {}
  for _, id in ipairs(nodes) do held[id] = {} end
  local function give(p, id) plan[p] = id; table.insert(held[id], p) end
  local function leastLoaded(p, may)
    local best = false
    for _, id in ipairs(nodes) do
      if (not best or #held[id] < #held[best]) and may(id, p) then best = id end
    end
    return best
  end
  local loose = {}
  for p = 1, count do
    if plan[p] and suits(plan[p], p) then give(p, plan[p]) else table.insert(loose, p) end
  end
  for _, p in ipairs(loose) do
    local id = leastLoaded(p, suits) or (able(plan[p] or '', p) and plan[p]) or leastLoaded(p, able)
    if id then give(p, id) else plan[p] = false end
  end
  local function shed(from)
    for at = #held[from], 1, -1 do
      local to = leastLoaded(held[from][at], suits)
      if to and #held[to] + 1 < #held[from] then
        give(table.remove(held[from], at), to)
        return true
      end
    end
  end
  local stuck, moved = {}, false
  while true do
    local from
    for _, id in ipairs(nodes) do
      if not stuck[id] and (not from or #held[id] > #held[from]) then from = id end
    end
    if not from and not moved then return end
    if not from then stuck, moved = {}, false
    elseif shed(from) then moved = true
    else stuck[from] = true end
  end
end`;

const HEARTBEAT = new Script(`${EVEN_WHEN_FULL}
local catalog, count, node, leaseMs, everyNode, digest, revision, since, wishes = unpack(ARGV)
count = tonumber(count)
redis.call('SET', KEYS[1], catalog, 'NX')
if redis.call('GET', KEYS[1]) ~= catalog then return {'mismatch'} end
${PULSE}
local changes
if leaseMs == '0' then changes = redis.call('ZREM', KEYS[2], node)
else changes = redis.call('ZADD', KEYS[2], now + leaseMs, node) end
if mayExpire or since == '' then
  changes = changes + redis.call('ZREMRANGEBYSCORE', KEYS[2], 0, now)
end
local nodes = redis.call('ZRANGE', KEYS[2], 0, -1)
if #nodes == 0 then
  redis.call('DEL', KEYS[3], KEYS[4])
  return {'ok', {}, {}, {}, 0, 0, 0, 0, 0, 1}
end
local soonest = redis.call('ZSCORE', KEYS[2], nodes[1]) - now
table.sort(nodes)
if since == '' then
  since = math.max(now, (redis.call('ZRANGE', KEYS[5], -1, -1, 'WITHSCORES')[2] or 0) + 1)
end
local entry = string.format('{"digest":"%s","since":%.0f,%s', digest, since, string.sub(wishes, 2))
if redis.call('HGET', KEYS[4], node) ~= entry then
  redis.call('HSET', KEYS[4], node, entry)
  changes = changes + 1
end
${REVISION}
local plan = cjson.decode(redis.call('GET', KEYS[3]) or '[]')
${ELIGIBILITY}
${REPLAN}
-- A node of release 0.1 plans without regard to what others decline.
for p, id in ipairs(plan) do if id == node and not able(id, p) then changes = changes + 1 end end
if changes > 0 or #plan == 0 then
  for _, id in ipairs(redis.call('HKEYS', KEYS[4])) do
    if not members[id] then redis.call('HDEL', KEYS[4], id) end
  end
  replan()
  redis.call('SET', KEYS[3], cjson.encode(plan))
  redis.pcall('PUBLISH', everyNode, '')
end
local share, withHeir, orphans = {}, {}, {}
for p, id in ipairs(plan) do
  if not id then table.insert(orphans, p - 1) end
  if id == node then table.insert(share, p - 1) end
  if id == node and isMixed and hasHeir(id, p) then table.insert(withHeir, p - 1) end
end
return {'ok', share, withHeir, orphans, #nodes, soonest, revision, since, isMixed and 1 or 0,
  redis.call('EXISTS', KEYS[6])}`);

/** What a node asks of the plan. */
export interface Wishes {
  /** The partitions that it cannot host. */
  declined: number[];
  /** Those that need something its definitions lack. It keeps them only if it has no heir. */
  outdated: number[];
}

export interface Roster {
  /** The partitions that this node should host. */
  share: number[];
  /** Those of them that a node with later definitions could take. */
  withHeir: number[];
  /** The partitions that every node has declined. */
  orphans: number[];
  nodes: number;
  /** When the first of the nodes will have been silent for its lease. */
  nextExpiryMs: number;
  /** Whether any node has other definitions. */
  isMixed: boolean;
}

const NO_WISHES: Wishes = { declined: [], outdated: [] };

export class Member {
  /** Greater for definitions that were deployed later. */
  revision = 0;
  private since: number | "" = "";

  constructor(
    private readonly namespace: Namespace,
    /** Of all the node's definitions. */
    private readonly digest: string,
  ) {}

  /** Keeps this node in the plan for `leaseMs`; 0 takes it out. */
  async heartbeat(leaseMs: number, signal: AbortSignal, wishes = NO_WISHES): Promise<Roster> {
    const { namespace } = this;
    const { connection, layout, catalog, catalogText, id } = namespace;
    const keys = [layout.catalog, layout.nodes, layout.plan, layout.members, layout.revisions];
    const args = [catalogText, catalog.partitions, id, leaseMs, layout.everyNode, this.digest];
    const reply = await connection.run(
      HEARTBEAT,
      [...keys, layout.series, layout.pulse],
      [...args, this.revision || "", this.since, JSON.stringify(wishes)],
      signal,
    );
    const [verdict, ...rest] = verdictOf(reply);
    if (verdict === "mismatch") throw namespace.replaced();
    const [share, withHeir, orphans] = rest as number[][];
    const [nodes, nextExpiryMs, revision, since, isMixed, hasSeries] = rest.slice(3) as number[];
    this.revision = revision;
    this.since = since;
    // Redis has come back empty.
    if (!hasSeries) await namespace.enlist(signal);
    return { share, withHeir, orphans, nodes, nextExpiryMs, isMixed: isMixed === 1 };
  }
}

/**
 * Downtime is the time in which a namespace had no node and no handle. Whoever ends one writes it
 * into every partition's log before anything else. So it lies between the writes before it and those
 * after it, whatever their clocks say, and is replayed and checkpointed like any other entry.
 *
 * The partitions may be on different masters, so it is first noted in the pulse. Everyone who arrives
 * while that note is there passes it on too, and a partition takes it only once.
 */
import { kindNamed } from "../../kinds/registry.js";
import { BatchWriter, RECORD_OVERHEAD_BYTES } from "../wire/batch-writer.js";
import { type Argument, Script } from "./connection.js";
import { APPEND, EVEN_WHEN_FULL, NOW, verdictOf } from "./lua.js";
import type { Namespace } from "./namespace.js";
import { pause } from "../../timers.js";

/** A shorter gap is no downtime. It lets whoever has just arrived show that it is alive. */
const LEAST_DOWNTIME_MS = 100;
/** Those who have not said that they left get a second to answer. Counting looks rides out own stalls. */
const ROLL_CALL = { looks: 40, gapMs: 25 };
/** A note that is older was left by someone who died, and another downtime has followed it. */
const NOTE_LIFE_MS = 5000;

/** The note is "NOTED END LENGTH". It is noted by Redis's clock, and ends by that of the caller. */
const ARRIVE = new Script(`${EVEN_WHEN_FULL}
local clock, step, known, everyNode, everyHandle = unpack(ARGV)
${NOW}
local seen, note = unpack(redis.call('HMGET', KEYS[1], 'seen', 'downtime'))
if not seen then return {'up'} end
if note then
  local isCurrent = tonumber(string.match(note, '%d+')) == tonumber(seen)
  if isCurrent and note ~= known then return {'down', note} end
  redis.call('HDEL', KEYS[1], 'downtime')
end
if step == 'logged' and now - seen < ${NOTE_LIFE_MS} then
  redis.call('HSET', KEYS[1], 'seen', now)
  return {'up'}
end
local hasCalled = step == 'listen' or step == 'decide'
if now - seen < ${LEAST_DOWNTIME_MS} or (hasCalled and seen ~= known) then return {'up'} end
local listed = redis.call('ZCOUNT', KEYS[2], seen, '+inf') + redis.call('ZCOUNT', KEYS[3], seen, '+inf')
if listed > 0 and step ~= 'decide' then
  if not hasCalled then
    redis.pcall('PUBLISH', everyNode, '')
    redis.pcall('PUBLISH', everyHandle, '')
  end
  return {'silent', seen}
end
note = string.format('%.0f %s %.0f', now, clock, now - seen)
redis.call('HSET', KEYS[1], 'seen', now, 'downtime', note)
return {'down', note}`);

/** A partition that nobody has written to has no waits. */
const LOG_DOWNTIME = new Script(`${EVEN_WHEN_FULL}
${APPEND}
local noted, batch, downtime = unpack(ARGV)
local tail, last = unpack(redis.call('HMGET', KEYS[1], 'tail', 'downtime'))
if last and tonumber(last) >= tonumber(noted) then return end
redis.call('HSET', KEYS[1], 'downtime', noted)
if tail and tail ~= '0' then append(tail, '', batch, 'downtime', downtime) end`);

export interface Downtime {
  readonly end: number;
  readonly lengthMs: number;
}

/** Reads the field `downtime` of a log's entry. */
export function parseDowntime(text: string): Downtime {
  const [end, lengthMs] = text.split(" ").map(Number);
  return { end, lengthMs };
}

/** Comes just before the first heartbeat of a node, or the first watermark of a handle. */
export async function endDowntime(namespace: Namespace): Promise<void> {
  const { connection, layout, identities } = namespace;
  // The caller itself need not declare the alerts.
  if (![...identities.values()].some(({ kind }) => kindNamed(kind)?.resumes)) return;
  const keys = [layout.pulse, layout.nodes, layout.handles];
  let step: "arrive" | "listen" | "decide" | "logged" = "arrive";
  let known = "";
  const args = (): Argument[] => [Date.now(), step, known, layout.everyNode, layout.everyHandle];
  for (let looks = 0; ;) {
    const reply = await connection.starting((signal) => connection.run(ARRIVE, keys, args, signal));
    const [verdict, detail] = verdictOf(reply);
    if (verdict === "up") return;
    known = (detail as Buffer).toString();
    if (verdict === "down") {
      await logDowntime(namespace, known);
      step = "logged";
    } else {
      await pause(ROLL_CALL.gapMs, connection.signal);
      step = ++looks < ROLL_CALL.looks ? "listen" : "decide";
    }
  }
}

/** The batch is only a tick, and the downtime a field beside it, which release 0.1 passes over. */
async function logDowntime(namespace: Namespace, note: string): Promise<void> {
  const { connection, layout, catalog } = namespace;
  const [noted, end, lengthMs] = note.split(" ");
  const writer = new BatchWriter();
  writer.begin(RECORD_OVERHEAD_BYTES, Number(end));
  writer.tick(Number(end));
  const args = [noted, writer.finish(), `${end} ${lengthMs}`];
  const partitions = Array.from({ length: catalog.partitions }, (_, at) => layout.partition(at));
  await connection.starting((signal) =>
    Promise.all(
      partitions.map(({ state, log }) => connection.run(LOG_DOWNTIME, [state, log], args, signal)),
    ),
  );
}

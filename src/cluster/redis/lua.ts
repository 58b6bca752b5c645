/** The pieces that scripts share. Every script is atomic, and safe to run again. */

/** For scripts that must go on when Redis is full, since they are what frees its memory. */
export const EVEN_WHEN_FULL = "#!lua flags=allow-oom";

/**
 * `now`, in milliseconds. Leases follow Redis's clock alone. TIME is in none of the ACL categories
 * that users are usually given, so for one who may not run it, the clock is read off an expiry.
 */
export const NOW = `
local now
if redis.acl_check_cmd('TIME') then
  local time = redis.call('TIME')
  now = time[1] * 1000 + math.floor(time[2] / 1000)
else
  local clock = KEYS[1] .. ':clock'
  redis.call('SET', clock, '', 'PX', 60000)
  now = redis.call('PEXPIRETIME', clock) - 60000
  redis.call('DEL', clock)
end`;

/** Starts a blank partition, or returns if it has another stamp. KEYS: state, log. ARGV: stamp. */
export const OPEN_PARTITION = `
local stamp = redis.call('HGET', KEYS[1], 'stamp')
if not stamp then
  redis.call('UNLINK', KEYS[2])
  redis.call('HSET', KEYS[1], 'stamp', ARGV[1], 'epoch', 0, 'tail', 0, 'read', 0,
    'answered', 0, 'checkpoint', 0, 'chunks', 0)
elseif stamp ~= ARGV[1] then
  return {'mismatch'}
end`;

/** `append(tail, replyTo, batch, ...)` gives the new tail. The rest are further fields. KEYS: state, log. */
export const APPEND = `
local function append(tail, replyTo, batch, ...)
  tail = tail + #batch
  redis.call('XADD', KEYS[2], string.format('%.0f-0', tail), 'replyTo', replyTo, 'batch', batch, ...)
  redis.call('HSET', KEYS[1], 'tail', tail)
  return tail
end`;

/** A script's reply: a word, and what goes with it. */
export function verdictOf(reply: unknown): [string, ...unknown[]] {
  const [word, ...rest] = reply as [Buffer, ...unknown[]];
  return [word.toString(), ...rest];
}

export function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** The options of `serve` and `connect`, checked. No error quotes what may be a URL. */
import { VelariumError } from "../errors.js";
import {
  durationOption,
  integerOption,
  invalidOption,
  isRecord,
  objectOption,
} from "../options.js";
import { RUNTIME_OPTIONS, type Settings, settingsOf } from "../runtime/options.js";
import type { RedisClient } from "./types.js";

export interface Address {
  redis: URL | RedisClient;
  namespace: string;
  partitions: number | undefined;
}

export interface NodeSettings extends Address {
  leaseMs: number;
  runtime: Settings;
}

export interface HandleSettings extends Address {
  bindings: unknown;
  timeoutMs: number;
  lingerMs: number;
  maxPendingBytes: number;
  maxBacklogBytes: number;
}

const MIB = 1024 ** 2;
const DAY_MS = 86_400_000;
const MAX_PARTITIONS = 1024;
const MIN_LEASE_MS = 100;
const ADDRESS_OPTIONS = ["redis", "namespace", "partitions"] as const;
/** Braces would change a key's hash tag, and Redis would get lone surrogates as all the same. */
const NAMESPACE = /^[^{}\p{Surrogate}]{1,200}$/u;

export function nodeSettingsOf(options: unknown): NodeSettings {
  if (isRecord(options) && options.storage !== undefined) {
    const message = "serve has no option storage: a cluster keeps its state in Redis";
    throw new VelariumError("INVALID_OPTION", message);
  }
  const known = [...ADDRESS_OPTIONS, "leaseTimeout", ...RUNTIME_OPTIONS] as const;
  const given = optionsOf("serve", options, known);
  const { redis, namespace, partitions, leaseTimeout = "5s", ...runtime } = given;
  return {
    ...addressOf(redis, namespace, partitions),
    leaseMs: timeoutOption("leaseTimeout", leaseTimeout, MIN_LEASE_MS),
    runtime: settingsOf(runtime),
  };
}

export function handleSettingsOf(options: unknown): HandleSettings {
  const own = ["bindings", "timeout", "linger", "maxPendingBytes", "maxBacklogBytes"] as const;
  const given = optionsOf("connect", options, [...ADDRESS_OPTIONS, ...own]);
  const {
    timeout = "15s",
    linger = 0,
    maxPendingBytes = 256 * MIB,
    maxBacklogBytes = 16 * MIB,
  } = given;
  return {
    ...addressOf(given.redis, given.namespace, given.partitions),
    bindings: given.bindings,
    timeoutMs: timeoutOption("timeout", timeout, 1),
    lingerMs: timeoutOption("linger", linger, 0),
    maxPendingBytes: integerOption("maxPendingBytes", maxPendingBytes, 1024),
    maxBacklogBytes: integerOption("maxBacklogBytes", maxBacklogBytes, 1024),
  };
}

function optionsOf<Key extends string>(
  name: string,
  options: unknown,
  known: readonly Key[],
): Partial<Record<Key, unknown>> {
  if (isRecord(options)) return objectOption(name, options, known);
  throw new VelariumError("INVALID_OPTION", `${name} needs the options { redis, namespace }`);
}

function timeoutOption(name: string, value: unknown, minMs: number): number {
  const ms = durationOption(name, value, { zero: minMs === 0 });
  if (ms < minMs || ms > DAY_MS) throw invalidOption(name, `from ${minMs} ms to one day`, value);
  return Math.ceil(ms);
}

function addressOf(redis: unknown, namespace: unknown, partitions: unknown): Address {
  if (typeof namespace !== "string" || !NAMESPACE.test(namespace)) {
    throw invalidOption("namespace", "a name of 1 to 200 characters without braces", namespace);
  }
  return {
    redis: redisOf(redis),
    namespace,
    partitions:
      partitions === undefined
        ? undefined
        : integerOption("partitions", partitions, 1, MAX_PARTITIONS),
  };
}

function redisOf(redis: unknown): URL | RedisClient {
  const text = redis instanceof URL ? redis.href : redis;
  if (typeof text === "string" && /^rediss?:\/\//i.test(text) && URL.canParse(text)) {
    return new URL(text);
  }
  // Clients of other libraries have `duplicate` and `options` too.
  if (isRecord(redis) && typeof redis.callBuffer === "function" && isRecord(redis.options)) {
    return redis as unknown as RedisClient;
  }
  throw new VelariumError(
    "INVALID_OPTION",
    "redis must be a redis:// or rediss:// URL, with any password percent-encoded, or an ioredis client",
  );
}

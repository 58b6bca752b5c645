/**
 * The outcomes of consecutive calls of one handle in one partition.
 *
 *   reply     parts: [partition f64, first call f64], then one outcome for each call
 *   outcome   nothing for an accepted write or for undefined; one byte if the call was for an
 *             existing actor and there was none; else `{ value }` or `{ error }` in the codec
 *
 * A reply with no outcomes is a notice that a larger one waits in Redis.
 */
import { VelariumError } from "../../errors.js";
import { bytesOf, doublesOf, NO_BYTES, packParts, unpackParts } from "../../memory/parts.js";
import { ACCEPTED } from "../../runtime/shard/calls.js";
import { fromWire, toWire, type WireError } from "../../protocol/wire-error.js";
import { type CodecOptions, decode, encode, MAX_VALUE_DEPTH } from "../../values/codec.js";
import type { ReplyPart } from "../redis/lease.js";

const MIB = 1024 * 1024;
/** On Redis Cluster, what is published goes to every server. */
const MAX_PUBLISHED_BYTES = 8192;
const PART_BYTES = MIB;
const MAX_ANSWER_BYTES = 64 * MIB;

function stayedBehind(): never {
  throw new VelariumError(
    "INVALID_STATE",
    "This value's callbacks stayed on the node that made it",
  );
}

/** A user's value may lie a few levels inside an answer. */
export const ANSWER: CodecOptions = {
  maxBytes: MAX_ANSWER_BYTES,
  maxDepth: MAX_VALUE_DEPTH + 8,
  functions: { nameOf: () => "", byName: () => stayedBehind },
};

export const ABSENT = Uint8Array.of(0);

export function encodeValue(value: unknown): Uint8Array {
  if (value === ABSENT) return ABSENT;
  return value === ACCEPTED || value === undefined ? NO_BYTES : encode({ value }, ANSWER);
}

export function encodeError(error: unknown): Uint8Array {
  return encode({ error: toWire(error) }, ANSWER);
}

/** The value of a call, which may be `ABSENT`. It throws what the call threw. */
export function decodeOutcome(bytes: Uint8Array, usual: unknown): unknown {
  if (bytes.length === 0) return usual;
  if (bytes.length === ABSENT.length) return ABSENT;
  const outcome = decode(bytes, ANSWER) as { value: unknown } | { error: WireError };
  if ("error" in outcome) throw fromWire(outcome.error);
  return outcome.value;
}

/** `calls` has the number of each outcome, in rising order. */
export function packReplies(
  partition: number,
  calls: readonly number[],
  outcomes: readonly Uint8Array[],
): ReplyPart[] {
  const parts: ReplyPart[] = [];
  for (let from = 0, to = 0; from < outcomes.length; from = to) {
    const firstCall = calls[from];
    for (let bytes = 0; calls[to] === firstCall + to - from && bytes < PART_BYTES;) {
      bytes += outcomes[to++].length;
    }
    const head = bytesOf(Float64Array.of(partition, firstCall));
    const bytes = packParts([head, ...outcomes.slice(from, to)]);
    const notice = bytes.length > MAX_PUBLISHED_BYTES ? packParts([head]) : undefined;
    parts.push({ firstCall, bytes, notice });
  }
  return parts;
}

export interface Reply {
  partition: number;
  firstCall: number;
  outcomes: Uint8Array[];
}

export function unpackReply(bytes: Uint8Array): Reply {
  const [head, ...outcomes] = unpackParts(bytes);
  const [partition, firstCall] = doublesOf(head);
  return { partition, firstCall, outcomes };
}

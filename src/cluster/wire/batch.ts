/**
 * A batch: what one handle wrote to one partition, in order. Little-endian, not aligned.
 *
 *   batch     format u8, then records
 *   record    head u32: bits 0-3 the op, 4 AWAITED, 5 TIMED, 6 IF_EXISTS, 7 WIDE or WEIGHTED, 8-31 the actor
 *
 *   Actor     series u32, key length u16, key     names the batch's next actor, from 0
 *   Series    length u32, an `Introduction` in JSON   names the batch's next series, from 2^31
 *   Clock     time f64                            the writer's wall clock for what follows
 *   Point     value f64, [time f64], [weight f64]
 *   Points    length u32, values f64..., [times f64...], [weights f64...]
 *   Message   method u32, number f64, [time f64], length u32, bytes
 *   Request   length u32, a `Request` in the codec
 *   Tick      time f64                            lets deadlines up to that time pass
 *   Sweep     removes the actors that are idle by the clock; only owners write it
 *
 * A series below 2^31 is one of the catalog. Only a batch of `EVOLVED_FORMAT` has others, or weights.
 * What is in brackets is there if TIMED or WEIGHTED. A key is Latin-1, or UTF-16 if its head has WIDE.
 * The AWAITED records are the batch's calls, and their outcomes go back in the same order.
 */
import type { Survey } from "../../queries/survey.js";

export const Op = {
  Actor: 1,
  Clock: 2,
  Point: 3,
  Points: 4,
  Message: 5,
  Request: 6,
  Tick: 7,
  Sweep: 8,
  Series: 9,
} as const;

export const OP_MASK = 0x0f;
export const AWAITED = 0x10;
export const TIMED = 0x20;
export const IF_EXISTS = 0x40;
export const WIDE = 0x80;
export const WEIGHTED = 0x80;
export const ACTOR_SHIFT = 8;
export const FIRST_INTRODUCED = 2 ** 31;

/** A series that the catalog does not have, or has with other members. */
export type Introduction = [name: string, kind: string, members: readonly string[]];

/** A series' number in the catalog, or its introduction in JSON. */
export type WireSeries = number | string;

/** What is asked of an actor or of the partition, apart from messages. */
export type Request =
  | [type: "query" | "read", name: string, args: readonly unknown[]]
  /** What `watch` shows, unless its digest is still `seen`. */
  | [type: "view", seen: string | undefined]
  | [type: "remove" | "revive"]
  /** It names no actor. A survey rides on it, since a node of 0.1 stops at an unknown one of that sort. */
  | [type: "keys", series: string, survey?: Survey];

/** The answer to a `view` request. There is no digest while the actor does not exist. */
export interface View {
  digest: string | undefined;
  value?: unknown;
}

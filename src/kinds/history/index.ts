import { objectOption } from "../../options.js";
import { define } from "../definition.js";
import { clockTraits, limitOf, milliseconds } from "../outline.js";
import type { Follower, FollowerDefinition, From } from "../flow-types.js";
import { DUPLICATES_TRAITS } from "../statistics-options.js";
import type { Definition, LabelledDefinition } from "../types.js";
import { HISTORY_OPTIONS, historyRules } from "./options.js";
import type { Aggregate, AggregateClient, HistoryClient, HistoryOptions } from "./types.js";

const TRAITS = {
  size: limitOf(Infinity),
  duration: limitOf(Infinity, milliseconds),
  recent: limitOf(16),
  maxBytes: limitOf(256 * 1024 * 1024),
  duplicates: DUPLICATES_TRAITS,
  aggregate: { retention: "none" },
} as const;

/** Declares an aggregate of one's own over a sliding window of what another series passes on. */
export function history<
  Value = unknown,
  Part = unknown,
  Result = Part,
  const Source extends string = string,
>(
  options: HistoryOptions & {
    aggregate: Aggregate<Value, Part, Result>;
    from: From<Source, Value>;
  },
): FollowerDefinition<Follower<AggregateClient<Value, Result>>, Source>;
/** Declares an aggregate of one's own over a sliding window for each set of labels. */
export function history<
  Value = unknown,
  Part = unknown,
  Result = Part,
  const Label extends string = string,
>(
  options: HistoryOptions & { aggregate: Aggregate<Value, Part, Result>; labels: readonly Label[] },
): LabelledDefinition<AggregateClient<Value, Result>, Label>;
/** Declares an aggregate of one's own over a sliding window of any cloneable values. */
export function history<Value = unknown, Part = unknown, Result = Part>(
  options: HistoryOptions & { aggregate: Aggregate<Value, Part, Result> },
): Definition<AggregateClient<Value, Result>>;
/** Declares a sliding window of what another series passes on. */
export function history<Value = unknown, const Source extends string = string>(
  options: HistoryOptions & { from: From<Source, Value> },
): FollowerDefinition<Follower<HistoryClient<Value>>, Source>;
/** Declares a sliding window of any cloneable values for each set of labels. */
export function history<Value = unknown, const Label extends string = string>(
  options: HistoryOptions & { labels: readonly Label[] },
): LabelledDefinition<HistoryClient<Value>, Label>;
/** Declares a sliding window of any cloneable values. */
export function history<Value = unknown>(options: HistoryOptions): Definition<HistoryClient<Value>>;
export function history(options: unknown): Definition {
  const given = objectOption("history", options, HISTORY_OPTIONS);
  return define("history", historyRules(given), given, {
    options: { ...TRAITS, ...clockTraits(given) },
  });
}

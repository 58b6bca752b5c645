import { objectOption } from "../../options.js";
import { define } from "../definition.js";
import { clockTraits, limitOf, milliseconds } from "../outline.js";
import type { Follower, FollowerDefinition, From } from "../flow-types.js";
import type { Definition, LabelledDefinition } from "../types.js";
import { HISTORY_OPTIONS, historyRules } from "./options.js";
import type { HistoryClient, HistoryOptions } from "./types.js";

const TRAITS = {
  size: limitOf(Infinity),
  duration: limitOf(Infinity, milliseconds),
  recent: limitOf(16),
  maxBytes: limitOf(256 * 1024 * 1024),
};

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

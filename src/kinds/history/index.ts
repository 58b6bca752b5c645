import { objectOption } from "../../options.js";
import { define } from "../definition.js";
import type { Definition } from "../types.js";
import { HISTORY_OPTIONS, historyRules } from "./options.js";
import type { HistoryClient, HistoryOptions } from "./types.js";

/** Declares a sliding window of any cloneable values. */
export function history<Value = unknown>(
  options: HistoryOptions,
): Definition<HistoryClient<Value>> {
  const given = objectOption("history", options, HISTORY_OPTIONS);
  return define("history", historyRules(given), given);
}

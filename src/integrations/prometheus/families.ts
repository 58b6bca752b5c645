import type { MetricFamilies } from "../../kinds/metrics.js";
import { allKinds } from "../../kinds/registry.js";

/** By the name after the prefix. The names pass `promtool check metrics`. */
const OWN_FAMILIES: MetricFamilies = {
  actors: ["gauge", "Actors in all series."],
  pending_bytes: ["gauge", "Bytes written but not yet applied."],
  accepted_total: ["counter", "Values accepted."],
  rejected_total: ["counter", "Values rejected."],
  crashes_total: ["counter", "Crashes of actors and workers."],
  restarts_total: ["counter", "Restarts of actors and workers."],
  dead_letters_total: ["counter", "Messages that were taken and will never be applied."],

  worker_up: ["gauge", "1 while the worker runs, 0 while it is restarting, failed or closed."],
  worker_actors: ["gauge", "Actors on the worker."],
  worker_pending_bytes: ["gauge", "Bytes that the worker has yet to apply."],
  worker_restarts_total: ["counter", "Times that the worker's thread was replaced."],

  series_keys: ["gauge", "Actors in the series."],
  series_omitted_keys: ["gauge", "Chosen keys that this scrape left out because of maxKeys."],
  series_read_errors: ["gauge", "Keys that this scrape left out because a callback threw."],
  series_value: ["gauge", "A number read from the actor."],
};

/** The exporter's own metrics, and those of the kinds. */
export function allFamilies(): MetricFamilies {
  return allKinds().reduce((all, { metrics }) => ({ ...all, ...metrics?.families }), OWN_FAMILIES);
}

/** The labels that these metrics set themselves, apart from the key's. */
export const OWN_LABELS = ["worker", "series", "field", "quantile", "alertstate"];

export type Labels = Readonly<Record<string, string>>;

/** Takes one sample. What is undefined has no sample, so it shows as a gap and never as zero. */
export type Emit = (family: string, labels: Labels, value: number | null | undefined) => void;

/**
 * UTF-8 turns every lone surrogate into U+FFFD, which would give different keys the same label.
 * Writing the code unit after that mark, also for U+FFFD itself, keeps them apart.
 */
export function labelValue(text: string): string {
  return text.replace(/[\p{Surrogate}\ufffd]/gu, (unit) => {
    return `\ufffd${unit.charCodeAt(0).toString(16)}`;
  });
}

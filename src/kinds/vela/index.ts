import { invalidOption, isRecord, objectOption } from "../../options.js";
import { COMMON_OPTIONS, define } from "../definition.js";
import type { Definition, LabelledDefinition } from "../types.js";
import { velaDeclaration } from "./options.js";
import { velaTraits } from "./outline.js";
import type { VelaClient, VelaOptions, VelaSeries, VelaSeriesValues } from "./types.js";

const OPTIONS = ["globals", "meta", "state", "orderBy", ...COMMON_OPTIONS] as const;

/** Declares one Vela for each set of labels. */
export function vela<S, const Label extends string = string>(
  series: VelaSeries<S>,
  options: VelaOptions<NoInfer<VelaSeriesValues<S>>> & { labels: readonly Label[] },
): LabelledDefinition<VelaClient<VelaSeriesValues<S>>, Label>;
/** The same, with `labels` beside the series. */
export function vela<S, const Label extends string = string>(
  series: VelaSeries<S> & { labels: readonly Label[] },
  options?: VelaOptions<NoInfer<VelaSeriesValues<Omit<S, "labels">>>>,
): LabelledDefinition<VelaClient<VelaSeriesValues<Omit<S, "labels">>>, Label>;
/**
 * Declares named series of validated values, each with a short history: one Vela for each key.
 * The type of a series follows from its options, and is `number` if they say nothing.
 */
export function vela<S>(
  series: VelaSeries<S>,
  options?: VelaOptions<NoInfer<VelaSeriesValues<S>>>,
): Definition<VelaClient<VelaSeriesValues<S>>>;
export function vela(series: unknown, options: unknown = {}): Definition {
  if (!isRecord(series)) throw invalidOption("vela", "an object of series by name", series);
  const entries = Object.entries<unknown>(series);
  const named = Object.fromEntries(entries.filter((entry) => !isCommonOption(entry)));
  const given = {
    ...Object.fromEntries(entries.filter(isCommonOption)),
    ...objectOption("vela", options, OPTIONS),
    series: named,
  };
  const { globals, meta, state, orderBy } = given;
  const declaration = velaDeclaration(named, { globals, meta, state, orderBy });
  return define("vela", declaration, given, velaTraits(declaration));
}

/** A series is declared by an object, and no common option is one. */
function isCommonOption([name, value]: [string, unknown]): boolean {
  return (COMMON_OPTIONS as readonly string[]).includes(name) && !isRecord(value);
}

/** Checks the arguments of `registerMetrics`, so that a mistake shows there and not in a scrape. */
import { describe } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import {
  functionOption,
  integerOption,
  invalidOption,
  isRecord,
  objectOption,
} from "../../options.js";
import { type Labels, labelValue, OWN_LABELS } from "./families.js";

export interface SeriesSettings {
  name: string;
  keyLabel: string;
  isChosen: (key: string) => unknown;
  read: ((client: unknown) => unknown) | undefined;
}

export interface MetricsSettings {
  prefix: string;
  labels: Labels;
  maxKeys: number;
  series: SeriesSettings[];
}

const OPTIONS = ["registry", "series", "maxKeys", "prefix", "labels"] as const;

function hasMethod(value: unknown, name: string): boolean {
  return isRecord(value) && typeof value[name] === "function";
}

export function metricsSettings(runtime: unknown, options: unknown): MetricsSettings {
  if (!hasMethod(runtime, "status")) {
    const message = `registerMetrics needs the runtime that start() resolves to, not ${describe(runtime)}`;
    throw new VelariumError("INVALID_ARGUMENT", message);
  }
  const given = objectOption("registerMetrics", options, OPTIONS);
  const { registry, series = [], maxKeys = 1000, prefix = "velarium_" } = given;
  if (registry !== undefined && !hasMethod(registry, "registerMetric")) {
    throw invalidOption("registry", "a Registry of prom-client", registry);
  }
  if (typeof prefix !== "string" || !/^([a-z_]\w*)?$/i.test(prefix)) {
    throw invalidOption("prefix", 'the start of a metric name, such as "app_"', prefix);
  }
  if (!Array.isArray(series)) throw invalidOption("series", "an array", series);
  const labels = labelsOption(given.labels);
  const chosen = series.map((entry, index) => seriesOption(`series[${index}]`, entry, labels));
  const repeat = chosen.find(({ name }, at) => chosen.findIndex((each) => each.name === name) < at);
  if (repeat) {
    throw new VelariumError("INVALID_OPTION", `series names ${describe(repeat.name)} twice`);
  }
  return {
    prefix,
    labels,
    maxKeys: integerOption("maxKeys", maxKeys, 0, Infinity),
    series: chosen,
  };
}

function labelName(option: string, name: unknown, taken: readonly string[]): string {
  if (typeof name === "string" && /^(?!__)[a-z_]\w*$/i.test(name) && !taken.includes(name)) {
    return name;
  }
  throw invalidOption(option, `a Prometheus label name other than ${taken.join(", ")}`, name);
}

/** Sorted, and without empty values, which Prometheus takes as absent: equal sets look equal. */
function labelsOption(given: unknown = {}): Labels {
  if (!isRecord(given)) throw invalidOption("labels", "an object of strings", given);
  const labels: Record<string, string> = {};
  for (const name of Object.keys(given).sort()) {
    const value = given[name];
    labelName("A name in labels", name, [...OWN_LABELS, "key"]);
    if (typeof value !== "string") throw invalidOption(`labels.${name}`, "a string", value);
    if (value !== "") labels[name] = labelValue(value);
  }
  return labels;
}

function seriesOption(option: string, entry: unknown, labels: Labels): SeriesSettings {
  const given = typeof entry === "string" ? { name: entry } : entry;
  const known = ["name", "keys", "keyLabel", "read"] as const;
  const { name, keys, keyLabel = "key", read } = objectOption(option, given, known);
  if (typeof name !== "string") throw invalidOption(`${option}.name`, "a series' name", name);
  return {
    name,
    keyLabel: labelName(`${option}.keyLabel`, keyLabel, [...OWN_LABELS, ...Object.keys(labels)]),
    isChosen: keysOption(`${option}.keys`, keys),
    read: read === undefined ? undefined : functionOption(`${option}.read`, read),
  };
}

function keysOption(option: string, keys: unknown): SeriesSettings["isChosen"] {
  if (keys === undefined) return () => true;
  if (typeof keys === "function") return keys as SeriesSettings["isChosen"];
  if (!Array.isArray(keys) || keys.some((key) => typeof key !== "string")) {
    throw invalidOption(option, "an array of strings or a function", keys);
  }
  const listed = new Set(keys);
  return (key) => listed.has(key);
}

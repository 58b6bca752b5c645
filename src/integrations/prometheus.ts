/**
 * A runtime's health and statistics as prom-client metrics. Nothing runs between scrapes, and a
 * scrape reads shared memory only, so it answers while a worker is busy or dead.
 *
 * @packageDocumentation
 */
import { register, type Registry } from "prom-client";
import type { ClientOf } from "../kinds/types.js";
import type { Definitions } from "../declaration/types.js";
import type { Runtime } from "../runtime/types.js";
import { Exporter } from "./prometheus/exporter.js";
import { metricsSettings } from "./prometheus/options.js";
import { RuntimeSource } from "./prometheus/source.js";

/** How one series is exported. */
export interface SeriesMetrics<Name extends string = string, Client = unknown> {
  /** The series. */
  name: Name;
  /** The keys to export, as a list or a test. Default: all, up to `maxKeys`. */
  keys?: readonly string[] | ((key: string) => boolean);
  /** The label that holds the key. Default: `"key"`. */
  keyLabel?: string;
  /**
   * Picks what to export of one actor, synchronously: a number, or an object whose numeric fields
   * count. Default: the statistics of `rolling`, the last closed bar of `buckets`, and what an
   * `actor` publishes. `vela` and `history` have no default.
   */
  read?: (client: Client) => number | object | null | undefined;
}

/** The options of {@link registerMetrics}. */
export interface MetricsOptions<D extends Definitions = Definitions> {
  /** Default: prom-client's global registry. */
  registry?: Pick<Registry, "getSingleMetric" | "registerMetric" | "removeSingleMetric">;
  /** The series to export. Default: none, only the runtime's health. */
  series?: readonly {
    [Name in keyof D & string]: Name | SeriesMetrics<Name, ClientOf<D[Name]>>;
  }[keyof D & string][];
  /** The most keys exported for each series. The oldest actors come first. Default: 1,000. */
  maxKeys?: number;
  /** Starts every metric's name. Default: `"velarium_"`. */
  prefix?: string;
  /** Added to every sample. They tell apart runtimes that share a registry. */
  labels?: Readonly<Record<string, string>>;
}

/** What {@link registerMetrics} returns. */
export interface MetricsRegistration extends Disposable {
  /** Takes this runtime's samples out of the registry. Safe twice. */
  unregister(): void;
}

/** Registers a runtime's health and the statistics of the chosen series, read at each scrape. */
export function registerMetrics<D extends Definitions>(
  runtime: Runtime<D>,
  options: MetricsOptions<NoInfer<D>> = {},
): MetricsRegistration {
  const settings = metricsSettings(runtime, options);
  const source = new RuntimeSource(runtime, settings);
  const exporter = Exporter.of(options.registry ?? register, settings.prefix);
  exporter.add(source);
  const unregister = (): void => exporter.remove(source);
  return { unregister, [Symbol.dispose]: unregister };
}

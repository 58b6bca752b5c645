/**
 * The metrics of one prefix in one registry, shared by all runtimes registered there.
 *
 * They hand the registry plain lists of samples. prom-client's Gauge would file each sample under
 * its labels joined by `:` and `,`, so two keys that contain those could overwrite one another.
 */
import type { Metric, Registry } from "prom-client";
import { VelariumError } from "../../errors.js";
import { allFamilies, type Labels } from "./families.js";
import type { RuntimeSource } from "./source.js";

type Metrics = Pick<Registry, "getSingleMetric" | "registerMetric" | "removeSingleMetric">;

interface Sample {
  labels: Labels;
  value: number;
}

function familyNames(): string[] {
  return Object.keys(allFamilies());
}

/** What a registry needs of a metric. */
class Family {
  /** An OpenMetrics registry rewrites this, to drop a counter's `_total`. */
  name: string;
  readonly type: string;
  readonly help: string;

  constructor(
    readonly exporter: Exporter,
    private readonly family: string,
  ) {
    this.name = exporter.prefix + family;
    [this.type, this.help] = allFamilies()[family];
  }

  get(): Promise<object> {
    const { name, type, help } = this;
    // How prom-client's AggregatorRegistry joins processes. A sum of means would mean nothing.
    const aggregator = type === "counter" ? "sum" : "first";
    const values = this.exporter.samplesOf(this.family);
    return Promise.resolve({ name, type, help, aggregator, values });
  }

  reset(): void {
    // The numbers belong to the runtime, so `registry.resetMetrics()` has nothing to forget.
  }
}

export class Exporter {
  private readonly sources = new Set<RuntimeSource>();
  private scrape: Map<string, Sample[]> | undefined;

  /** The registry itself is the record of what is registered, so `registry.clear()` is heeded. */
  static of(registry: Metrics, prefix: string): Exporter {
    let found: Exporter | undefined;
    for (const family of familyNames()) {
      const metric: unknown = registry.getSingleMetric(prefix + family);
      if (metric === undefined) continue;
      found = metric instanceof Family ? metric.exporter : undefined;
      if (found?.prefix !== prefix || found.registry !== registry) {
        const message = `The registry already has a metric named ${prefix}${family}. Choose another prefix.`;
        throw new VelariumError("INVALID_OPTION", message);
      }
    }
    return found ?? new Exporter(registry, prefix);
  }

  private constructor(
    private readonly registry: Metrics,
    readonly prefix: string,
  ) {}

  add(source: RuntimeSource): void {
    const labels = JSON.stringify(source.labels);
    const twin = [...this.sources].find((each) => JSON.stringify(each.labels) === labels);
    if (twin && !twin.isClosed) {
      throw new VelariumError(
        "INVALID_OPTION",
        `The registry already has an open runtime with the labels ${labels}. Unregister it, or give each its own, as in labels: { runtime: "orders" }.`,
      );
    }
    if (twin) this.sources.delete(twin);
    this.sources.add(source);
    this.scrape = undefined;
    for (const family of familyNames()) {
      if (this.registry.getSingleMetric(this.prefix + family)) continue;
      this.registry.registerMetric(new Family(this, family) as unknown as Metric);
    }
  }

  remove(source: RuntimeSource): void {
    this.sources.delete(source);
    this.scrape = undefined;
    if (this.sources.size > 0) return;
    for (const family of familyNames()) {
      const metric: unknown = this.registry.getSingleMetric(this.prefix + family);
      if (metric instanceof Family && metric.exporter === this) {
        this.registry.removeSingleMetric(this.prefix + family);
      }
    }
  }

  /** A registry asks all its metrics in one turn. They share one reading, so they agree. */
  samplesOf(family: string): Sample[] {
    if (!this.scrape) {
      this.scrape = this.read();
      void Promise.resolve().then(() => (this.scrape = undefined));
    }
    return this.scrape.get(family) ?? [];
  }

  private read(): Map<string, Sample[]> {
    const samples = new Map<string, Sample[]>(familyNames().map((family) => [family, []]));
    for (const source of this.sources) {
      source.collect((family, labels, value) => {
        if (typeof value !== "number" || Number.isNaN(value)) return;
        samples.get(family)?.push({ labels, value });
      });
    }
    return samples;
  }
}

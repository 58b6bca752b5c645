/** Reads one runtime's samples. It keeps no sample between scrapes, so a removed key is gone. */
import { describe, messageOf } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import { LABELS, type LabelScheme } from "../../kinds/labels.js";
import { numbersOf, type Sampler } from "../../kinds/metrics.js";
import { kindOfClient } from "../../kinds/registry.js";
import type { Runtime } from "../../runtime/types.js";
import { type Emit, type Labels, labelValue, OWN_LABELS } from "./families.js";
import type { MetricsSettings, SeriesSettings } from "./options.js";

type Readable = Pick<Runtime, "client" | "keys" | "status"> & {
  [LABELS]?: (series: string) => LabelScheme;
};

interface ExportedSeries extends SeriesSettings {
  sample: Sampler;
  labelsOf: (key: string) => Labels;
  hasWarned: boolean;
}

export class RuntimeSource {
  readonly labels: Labels;
  private readonly maxKeys: number;
  private readonly series: ExportedSeries[];

  constructor(
    private readonly runtime: Readable,
    settings: MetricsSettings,
  ) {
    this.labels = settings.labels;
    this.maxKeys = settings.maxKeys;
    this.series = settings.series.map((series) => {
      const sample = samplerOf(series, runtime.client(series.name, "") as object);
      const taken = [
        ...OWN_LABELS.filter((name) => name !== "worker"),
        ...Object.keys(this.labels),
      ];
      const labelsOf = labellerOf(runtime[LABELS]?.(series.name), series.keyLabel, taken);
      return { ...series, sample, labelsOf, hasWarned: false };
    });
  }

  get isClosed(): boolean {
    return this.runtime.status().workers.every(({ state }) => state === "closed");
  }

  collect(emit: Emit): void {
    this.collectHealth(emit);
    // A closed runtime's windows no longer expire, and would pass for live ones.
    if (this.isClosed) return;
    for (const series of this.series) this.collectSeries(series, emit);
  }

  private collectHealth(emit: Emit): void {
    const { labels } = this;
    const status = this.runtime.status();
    emit("actors", labels, status.actors);
    emit("pending_bytes", labels, status.pendingBytes);
    emit("accepted_total", labels, status.accepted);
    emit("rejected_total", labels, status.rejected);
    emit("crashes_total", labels, status.crashes);
    emit("restarts_total", labels, status.restarts);
    emit("dead_letters_total", labels, status.deadLetters);
    for (const worker of status.workers) {
      const ofWorker = { ...labels, worker: String(worker.index) };
      emit("worker_up", ofWorker, Number(worker.state === "running"));
      emit("worker_actors", ofWorker, worker.actors);
      emit("worker_pending_bytes", ofWorker, worker.pendingBytes);
      emit("worker_restarts_total", ofWorker, worker.restarts);
    }
  }

  private collectSeries(series: ExportedSeries, emit: Emit): void {
    const { name, labelsOf, isChosen, sample } = series;
    const labels = { ...this.labels, series: labelValue(name) };
    const keys = this.runtime.keys(name);
    let chosen = 0;
    let errors = 0;
    for (const key of keys) {
      try {
        if (!isChosen(key) || ++chosen > this.maxKeys) continue;
        const client = this.runtime.client(name, key) as never;
        const ofActor = { ...labels, ...labelsOf(key) };
        sample(client, (family, value, own = {}) => {
          const escaped = Object.entries(own).map(
            ([label, text]) => [label, labelValue(text)] as const,
          );
          emit(family, { ...ofActor, ...Object.fromEntries(escaped) }, value);
        });
      } catch (error) {
        // One bad callback must not take the whole service's metrics down.
        errors++;
        warnOnce(series, key, error);
      }
    }
    emit("series_keys", labels, keys.length);
    emit("series_omitted_keys", labels, Math.max(0, chosen - this.maxKeys));
    emit("series_read_errors", labels, errors);
  }
}

/** An actor's labels, or its key if it has none. As in Prometheus, a name that is taken gets a prefix. */
function labellerOf(
  scheme: LabelScheme | undefined,
  keyLabel: string,
  taken: readonly string[],
): (key: string) => Labels {
  if (!scheme?.names.length) return (key) => ({ [keyLabel]: labelValue(key) });
  const used = new Set([...taken, ...scheme.names]);
  const names = scheme.names.map((name) => {
    if (!taken.includes(name)) return name;
    while (used.has(name)) name = `exported_${name}`;
    used.add(name);
    return name;
  });
  return (key) => {
    if (!scheme.fits(key)) return { key: labelValue(key) };
    const values = scheme.valuesOf(key);
    return Object.fromEntries(names.map((name, at) => [name, labelValue(values[at])]));
  };
}

function warnOnce(series: ExportedSeries, key: string, error: unknown): void {
  if (series.hasWarned) return;
  series.hasWarned = true;
  process.emitWarning(
    `The metrics of series ${describe(series.name)} leave out key ${describe(key)}: ${messageOf(error)}`,
    { type: "VelariumWarning", code: "VELARIUM_METRICS" },
  );
}

function samplerOf({ name, read }: SeriesSettings, client: object): Sampler {
  if (read) return numbersOf(read);
  const { metrics } = kindOfClient(client);
  if (metrics && metrics.suits?.(client as never) !== false) return metrics.sample;
  throw new VelariumError(
    "INVALID_OPTION",
    `Series ${describe(name)} has no statistics of its own. Say what to export, as in { name: ${describe(name)}, read: (client) => ({ field: number }) }`,
    { series: name },
  );
}

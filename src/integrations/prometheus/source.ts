/** Reads one runtime's samples. It keeps no sample between scrapes, so a removed key is gone. */
import { describe, messageOf } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import type { RollingClient } from "../../kinds/rolling/types.js";
import { isRecord } from "../../options.js";
import type { Runtime } from "../../runtime/types.js";
import { type Emit, type Labels, labelValue } from "./families.js";
import type { MetricsSettings, SeriesSettings } from "./options.js";

type Readable = Pick<Runtime, "client" | "keys" | "status">;
type Sampler = (client: never, labels: Labels, emit: Emit) => void;

interface ExportedSeries extends SeriesSettings {
  sample: Sampler;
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
      const sample = samplerOf(series, runtime.client(series.name) as object);
      return { ...series, sample, hasWarned: false };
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
    const { name, keyLabel, isChosen, sample } = series;
    const labels = { ...this.labels, series: labelValue(name) };
    const keys = this.runtime.keys(name);
    let chosen = 0;
    let errors = 0;
    for (const key of keys) {
      try {
        if (!isChosen(key) || ++chosen > this.maxKeys) continue;
        const client = this.runtime.client(name, key) as never;
        sample(client, { ...labels, [keyLabel]: labelValue(key) }, emit);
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
  // A user's actor comes first, since its queries may have any of the other names.
  if ("send" in client) return numbersOf((actor: { latest(): unknown }) => actor.latest());
  if ("stats" in client) return sampleWindow;
  if ("current" in client) {
    return numbersOf((bars: { recent(n: number): unknown[] }) => bars.recent(1)[0]);
  }
  throw new VelariumError(
    "INVALID_OPTION",
    `Series ${describe(name)} has no statistics of its own. Say what to export, as in { name: ${describe(name)}, read: (client) => ({ field: number }) }`,
    { series: name },
  );
}

function numbersOf(read: (client: never) => unknown): Sampler {
  return (client, labels, emit) => {
    const result = read(client);
    if (result instanceof Promise) {
      result.catch(() => undefined);
      throw new Error("read gave a promise, but it must be synchronous");
    }
    for (const [field, value] of Object.entries(isRecord(result) ? result : { value: result })) {
      if (typeof value !== "number" && typeof value !== "bigint") continue;
      emit("series_value", { ...labels, field: labelValue(field) }, Number(value));
    }
  };
}

function sampleWindow(client: RollingClient, labels: Labels, emit: Emit): void {
  const stats = client.stats();
  emit("window_points", labels, stats.count);
  for (const [quantile, value] of Object.entries(stats.quantiles)) {
    emit("window_quantile", { ...labels, quantile }, value);
  }
  emit("window_sum_of_values", labels, stats.sum);
  emit("window_mean", labels, stats.mean);
  emit("window_min", labels, stats.min);
  emit("window_max", labels, stats.max);
  emit("window_stddev", labels, stats.stddev);
  emit("window_ewma", labels, stats.ewma);
  emit("window_last", labels, stats.last?.value);
  emit("window_accepted_total", labels, stats.accepted);
  emit("window_rejected_total", labels, stats.rejected);
}

/** How a kind tells the exporter what to show of an actor. */
import { isRecord } from "../options.js";

/** Prometheus's type and help text, by the name after the prefix. */
export type MetricFamilies = Readonly<Record<string, readonly [type: string, help: string]>>;

/** Takes one sample. What is undefined has no sample, so it shows as a gap and never as zero. */
export type EmitSample = (
  family: string,
  value: number | null | undefined,
  labels?: Readonly<Record<string, string>>,
) => void;

export type Sampler = (client: never, emit: EmitSample) => void;

/** Samples what `read` gives: a number, or the numeric fields of an object. */
export function numbersOf(read: (client: never) => unknown): Sampler {
  return (client, emit) => {
    const result = read(client);
    if (result instanceof Promise) {
      result.catch(() => undefined);
      throw new Error("read gave a promise, but it must be synchronous");
    }
    for (const [field, value] of Object.entries(isRecord(result) ? result : { value: result })) {
      if (typeof value !== "number" && typeof value !== "bigint") continue;
      emit("series_value", Number(value), { field });
    }
  };
}

/**
 * Takes the built-in structures apart for a checkpoint, and puts them together again.
 *
 * Tags and parts are stored on disk, so they never change, and say nothing of the trie:
 *
 *     Vector        [values]
 *     SparseVector  [size, indices, values]
 *     DataSeries    [maxSize or null, values]
 *     TimeSeries    [maxSize or null, times, values]
 *     SizedWindow   [maxSize, values]
 *     TimedWindow   [duration, now or null, times, values]
 *     Vela          [{ series: [[name, options]], globals, meta, state }, values by series, errors]
 *
 * A Vela that is counting towards `acceptAfter` has a fourth part: the count of each series.
 * Lists are in index order. Parts hold the user's values and functions untouched, and assembling
 * calls none of those functions.
 */
import { describe } from "../describe.js";
import { VelariumError } from "../errors.js";
import { DataSeries, type Series, type TimedValue, TimeSeries } from "./series.js";
import { SparseVector } from "./sparse-vector.js";
import { Vector } from "./vector.js";
import type { KeptRejection } from "./vela/contents.js";
import { checkDeclaration, type Declaration, Schema } from "./vela/schema.js";
import { contentsOf, restoreVela, Vela } from "./vela/vela.js";
import { SizedWindow, TimedWindow, Window } from "./window.js";

export { watchVelaFunctions } from "./vela/schema.js";

function boundOf({ maxSize }: Series<unknown>): number | null {
  return maxSize === Infinity ? null : maxSize;
}

/** The tag and parts of a built-in structure; `undefined` for any other object. */
export function disassemble(value: object): { tag: string; parts: unknown[] } | undefined {
  if (value instanceof Vector) return { tag: "Vector", parts: [value.toArray()] };
  if (value instanceof SparseVector) {
    const indices = Array.from(value.entries(), ([index]) => index);
    return { tag: "SparseVector", parts: [value.size, indices, value.toArray()] };
  }
  if (value instanceof DataSeries) {
    return { tag: "DataSeries", parts: [boundOf(value), value.toArray()] };
  }
  if (value instanceof TimeSeries) {
    return { tag: "TimeSeries", parts: [boundOf(value), value.times(), value.toArray()] };
  }
  if (value instanceof SizedWindow) {
    return { tag: "SizedWindow", parts: [value.maxSize, value.toArray()] };
  }
  if (value instanceof TimedWindow) {
    const times = Array.from(value.points(), ({ time }) => time);
    const parts = [value.duration, value.now ?? null, times, value.toArray()];
    return { tag: "TimedWindow", parts };
  }
  if (value instanceof Vela) {
    const vela = value as Vela<Record<string, unknown>>;
    const lists = vela.series.map((name) => vela.values(name));
    const { schema, errors, streaks } = contentsOf(vela);
    const parts = [schema.declaration, lists, [...errors]];
    return { tag: "Vela", parts: streaks === undefined ? parts : [...parts, [...streaks]] };
  }
  return undefined;
}

function zipPoints(times: number[], values: unknown[]): TimedValue<unknown>[] {
  return times.map((time, index) => ({ time, value: values[index] }));
}

/** The structure that `disassemble` took apart. */
export function assemble(tag: string, parts: unknown[]): object {
  switch (tag) {
    case "Vector":
      return Vector.from(parts[0] as unknown[]);
    case "SparseVector": {
      const [size, indices, values] = parts as [number, number[], unknown[]];
      const empty = SparseVector.empty<unknown>(size);
      return indices.reduce((vector, index, i) => vector.put(index, values[i]), empty);
    }
    case "DataSeries": {
      const [maxSize, values] = parts as [number | null, unknown[]];
      return DataSeries.from(values, { maxSize: maxSize ?? Infinity });
    }
    case "TimeSeries": {
      const [maxSize, times, values] = parts as [number | null, number[], unknown[]];
      return TimeSeries.from(zipPoints(times, values), { maxSize: maxSize ?? Infinity });
    }
    case "SizedWindow":
      return Window.sized(...(parts as [number, unknown[]]));
    case "TimedWindow": {
      const [duration, now, times, values] = parts as [number, number | null, number[], unknown[]];
      const window = zipPoints(times, values).reduceRight(
        (filled, { time, value }) => filled.add(value, time),
        Window.timed<unknown>(duration),
      );
      return now === null ? window : window.advance(now);
    }
    case "Vela": {
      const [declaration, lists, errors, streaks] = parts as [
        Declaration,
        unknown[][],
        KeptRejection[],
        number[]?,
      ];
      return restoreVela(new Schema(checkDeclaration(declaration)), lists, errors, streaks);
    }
    default:
      throw new VelariumError("INVALID_STATE", `${describe(tag)} is not a known structure`);
  }
}

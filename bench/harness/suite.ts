/**
 * What a benchmark suite declares. A suite is one table: a module in bench/ whose default export is
 * a {@link Suite}, listed in suites.ts. The harness calls `measure` once per repeat, each time in a
 * new plain `node` process that runs the compiled copy of bench/, so `./x.js` beside
 * `import.meta.url` can be given to a worker thread.
 */

/** Rates are per second; `%` is of one core; `×` is a factor. */
export type Unit = `${string}/s` | "ns" | "µs" | "ms" | "B" | "MiB" | "%" | "×";

/** What a contender computed, as named numbers. */
export type Result = Record<string, number>;

/** The outcome of one repeat. */
export interface Sample {
  value: number;
  /** More figures of the same run, for rows that name a `figure`. */
  figures?: Record<string, number>;
  /** Words to show beside a figure, by its name. For a figure that is missing, they say why. */
  remarks?: Record<string, string>;
  /** Must be the same in every repeat, and in the row named by `agreesWith`. */
  result?: Result;
}

export type Target = { atLeast: number } | { atMost: number } | { below: number };

/** This row's median divided by that of another row, from any suite. */
export interface Comparison {
  row: string;
  /** A row whose median is first taken off both, such as the cost of making the load. */
  beyond?: string;
  target?: Target;
  /** What we would like. It is shown, and missing it is no fault. */
  aim?: Target;
}

export interface Row {
  /** Unique among all suites. */
  id: string;
  label: string;
  unit: Unit;
  /** Sets up, warms up, measures, checks its results (throwing if wrong) and cleans up. */
  measure: () => Sample | Promise<Sample>;
  /** Shows one of the sample's `figures`. Rows with the same `measure` function share its runs. */
  figure?: string;
  versus?: Comparison[];
  /** A target for the median itself. */
  target?: Target;
  agreesWith?: string;
  /** Caps the repeats of a slow row, unless `--repeats` is given. */
  maxRepeats?: number;
  /** How long one repeat may take. Default: two minutes. */
  timeoutMs?: number;
  /** Says why the row cannot run on this machine, if it cannot. */
  unavailable?: () => string | undefined;
}

export interface Suite {
  title: string;
  /** Printed above the table. */
  note?: string;
  /** Leaves a slow suite out unless it is asked for. */
  onRequest?: boolean;
  rows: Row[];
}

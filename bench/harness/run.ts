/** Picks rows, interleaves their repeats, checks their results and judges their medians. */
import { checkResult } from "./check.js";
import { meets, summarise, type Summary } from "./statistics.js";
import type { Comparison, Row, Sample, Suite, Target, Unit } from "./suite.js";

/** A ratio to another row, or with no `versus` the median itself, and whether it is on target. */
export interface Verdict {
  versus?: string;
  beyond?: string;
  /** Missing if either row has no figure. */
  value?: number;
  target?: Target;
  met?: boolean;
  aim?: Target;
  aimMet?: boolean;
}

export interface RowReport {
  id: string;
  label: string;
  unit: Unit;
  samples: number[];
  summary?: Summary;
  verdicts: Verdict[];
  remark?: string;
  skipped?: string;
  failed?: string;
}

export interface SuiteReport {
  title: string;
  note?: string;
  rows: RowReport[];
}

export type Sampler = (suiteIndex: number, row: Row, repeat: number) => Promise<Sample>;

/** The runs of one `measure` function. */
interface Runs {
  samples: Sample[];
  skipped?: string;
  failed?: string;
}

/**
 * Keeps the rows that the texts pick in the chosen suites, or with no text all of their rows, and
 * the rows of any suite that those are compared with. A text picks the row with that id or, if there
 * is none, each row that has it in its id, its label or its suite's title.
 */
export function select(suites: Suite[], texts: string[], chosen = suites): Suite[] {
  const everyId = suites.flatMap(({ rows }) => rows.map(({ id }) => id));
  const ids = new Set(everyId);
  if (ids.size < everyId.length) throw new Error("Two rows have the same id");
  const rows = chosen.flatMap((suite) =>
    suite.rows.map((row) => ({ row, words: `${row.id}\n${row.label}\n${suite.title}` })),
  );
  const picked = texts.flatMap((text) => {
    const found = rows.filter(({ row, words }) =>
      ids.has(text) ? row.id === text : words.toLowerCase().includes(text.toLowerCase()),
    );
    if (found.length === 0) throw new Error(`No row matches "${text}"; --list shows them all`);
    return found;
  });
  const wanted = new Set<string>();
  for (const { row } of texts.length > 0 ? picked : rows) {
    const baselines = (row.versus ?? []).flatMap((to) => [to.row, to.beyond ?? to.row]);
    for (const id of [row.id, row.agreesWith ?? row.id, ...baselines]) {
      if (!ids.has(id)) throw new Error(`Row "${row.id}" names "${id}", which does not exist`);
      wanted.add(id);
    }
  }
  return suites.map((suite) => ({ ...suite, rows: suite.rows.filter(({ id }) => wanted.has(id)) }));
}

function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Every row once, then every row again, so that a slow spell of the machine hits all alike. */
async function collect(suites: Suite[], repeats: number, sampler: Sampler) {
  const shared = new Map<Row["measure"], Runs>();
  const runsById = new Map<string, Runs>();
  for (let repeat = 0; repeat < repeats; repeat++) {
    for (const [suiteIndex, suite] of suites.entries()) {
      for (const row of suite.rows) {
        const runs: Runs = shared.get(row.measure) ?? { samples: [], skipped: row.unavailable?.() };
        shared.set(row.measure, runs);
        runsById.set(row.id, runs);
        if (runs.skipped ?? runs.failed) continue;
        if (runs.samples.length > repeat || repeat >= (row.maxRepeats ?? repeats)) continue;
        try {
          runs.samples.push(await sampler(suiteIndex, row, repeat));
        } catch (error) {
          runs.failed = messageOf(error);
        }
      }
    }
  }
  return runsById;
}

function reportRow(row: Row, runsById: Map<string, Runs>): RowReport {
  const { samples = [], skipped, failed } = runsById.get(row.id) ?? {};
  const report: RowReport = {
    id: row.id,
    label: row.label,
    unit: row.unit,
    samples: [],
    verdicts: [],
  };
  if (skipped ?? failed) return { ...report, skipped, failed };
  try {
    const model = runsById.get(row.agreesWith ?? row.id)?.samples.at(0);
    if (model && (model.result ?? row.agreesWith)) {
      const what = `against ${row.agreesWith ?? "its first repeat"}`;
      for (const { result } of samples) checkResult(what, result ?? {}, model.result ?? {});
    }
    const values = samples.map(({ value, figures }) =>
      row.figure === undefined ? value : (figures?.[row.figure] ?? NaN),
    );
    const remarkOf = (index: number) => samples[index].remarks?.[row.figure ?? ""];
    const missing = values.findIndex((value) => !Number.isFinite(value));
    if (missing >= 0) throw new Error(remarkOf(missing) ?? `it measured ${values.join(", ")}`);
    return { ...report, samples: values, summary: summarise(values), remark: remarkOf(0) };
  } catch (error) {
    return { ...report, failed: messageOf(error) };
  }
}

function verdict(value: number | undefined, comparison: Partial<Comparison>): Verdict {
  const { row: versus, beyond, target, aim } = comparison;
  const judge = (goal?: Target) => (goal && value !== undefined ? meets(value, goal) : undefined);
  return { versus, beyond, value, target, met: judge(target), aim, aimMet: judge(aim) };
}

/** There is none if a figure is missing, or if noise has left the baseline nothing to divide by. */
function ratio(own = NaN, base = NaN, offset = NaN): number | undefined {
  return base > offset && !Number.isNaN(own) ? (own - offset) / (base - offset) : undefined;
}

/** Measures the suites' rows. A row that fails is reported as such, and the others go on. */
export async function run(
  suites: Suite[],
  repeats: number,
  sampler: Sampler,
): Promise<SuiteReport[]> {
  const runsById = await collect(suites, repeats, sampler);
  const reports = new Map(
    suites.flatMap(({ rows }) => rows).map((row) => [row.id, reportRow(row, runsById)]),
  );
  const medianOf = (id: string) => reports.get(id)?.summary?.median;
  function judged(row: Row): RowReport[] {
    const report = reports.get(row.id);
    if (!report) return [];
    const median = report.summary?.median;
    const verdicts = row.target ? [verdict(median, { target: row.target })] : [];
    for (const comparison of row.versus ?? []) {
      const { row: versus, beyond } = comparison;
      // A row that runs only as a baseline does not bring its own baselines along.
      if (!reports.has(versus) || !reports.has(beyond ?? versus)) continue;
      const offset = beyond === undefined ? 0 : medianOf(beyond);
      verdicts.push(verdict(ratio(median, medianOf(versus), offset), comparison));
    }
    return [{ ...report, verdicts }];
  }
  return suites
    .filter(({ rows }) => rows.length > 0)
    .map(({ title, note, rows }) => ({ title, note, rows: rows.flatMap(judged) }));
}

/** Prints a run as tables, for a terminal or as Markdown. */
import { availableParallelism, cpus, totalmem } from "node:os";
import type { RowReport, SuiteReport, Verdict } from "./run.js";
import type { Target, Unit } from "./suite.js";

export function describeMachine() {
  return {
    cpu: cpus().at(0)?.model.trim() ?? "unknown processor",
    cores: availableParallelism(),
    memoryGiB: Math.round(totalmem() / 2 ** 30),
    platform: `${process.platform} ${process.arch}`,
    node: process.version,
  };
}

export interface Report {
  machine: ReturnType<typeof describeMachine>;
  repeats: number;
  seconds: number;
  suites: SuiteReport[];
}

const HEADINGS = ["row", "what", "median", "spread", "ratio", "to", "target", "result"];
const NUMERIC = new Set(["median", "spread", "ratio"]);
const threeDigits = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });

function figure(value: number, unit: Unit): string {
  if (!unit.endsWith("/s") || value < 1e4) return `${threeDigits.format(value)} ${unit}`;
  return `${threeDigits.format(value / 1e6)} M ${unit}`;
}

function describeTarget(target: Target): string {
  if ("atLeast" in target) return `≥ ${target.atLeast}`;
  return "atMost" in target ? `≤ ${target.atMost}` : `< ${target.below}`;
}

function verdictCells({ versus, value, target, met }: Verdict, unit: Unit): string[] {
  return [
    versus === undefined || value === undefined ? "" : threeDigits.format(value),
    versus ?? "",
    target ? describeTarget(target) + (versus === undefined ? ` ${unit}` : "") : "",
    met === undefined ? "" : met ? "met" : "MISSED",
  ];
}

/** One line for each verdict. */
function lines({ id, label, unit, summary, samples, verdicts, skipped }: RowReport): string[][] {
  const own = [
    id,
    label,
    summary ? figure(summary.median, unit) : skipped ? "skipped" : "FAILED",
    summary && samples.length > 1 ? `±${Math.round(100 * summary.spread)}%` : "",
  ];
  return (verdicts.length > 0 ? verdicts : [{}]).map((verdict, index) => [
    ...own.map((cell) => (index === 0 ? cell : "")),
    ...verdictCells(verdict, unit),
  ]);
}

function table(rows: RowReport[], markdown: boolean): string {
  const body = rows.flatMap(lines);
  const columns = HEADINGS.flatMap((heading, index) => {
    const cells = body.map((line) => line[index]);
    if (cells.every((cell) => cell === "")) return [];
    const width = Math.max(heading.length, ...cells.map((cell) => cell.length));
    const right = NUMERIC.has(heading);
    const rule = (markdown && right ? ":" : "").padStart(width, "-");
    return [
      [heading, rule, ...cells].map((cell) => (right ? cell.padStart(width) : cell.padEnd(width))),
    ];
  });
  return columns[0]
    .map((_, line) => columns.map((column) => column[line]))
    .map((cells) => (markdown ? `| ${cells.join(" | ")} |` : cells.join("  ").trimEnd()))
    .join("\n");
}

function conclusion(rows: RowReport[]): string[] {
  const verdicts = rows.flatMap((row) => row.verdicts).filter(({ met }) => met !== undefined);
  const missed = rows.filter((row) => row.verdicts.some(({ met }) => met === false));
  const tally = `Targets met: ${verdicts.filter(({ met }) => met).length} of ${verdicts.length}.`;
  return [
    ...rows.flatMap(({ id, skipped }) => (skipped ? [`Skipped ${id}: ${skipped}.`] : [])),
    ...rows.flatMap(({ id, failed }) => (failed ? [`FAILED ${id}: ${failed}.`] : [])),
    missed.length > 0 ? `${tally} Missed: ${missed.map(({ id }) => id).join(", ")}.` : tally,
  ];
}

export function format({ machine, repeats, seconds, suites }: Report, markdown: boolean): string {
  return [
    `${machine.cpu}, ${machine.cores} cores, ${machine.memoryGiB} GiB, ${machine.platform}, ` +
      `Node ${machine.node}.\nMedians of interleaved repeats (at most ${repeats}), each in its own ` +
      `process; the spread is half their range. The run took ${seconds} s.`,
    ...suites.flatMap(({ title, note, rows }) => [
      markdown ? `### ${title}` : `${title}\n${"=".repeat(title.length)}`,
      ...(note === undefined ? [] : [note]),
      table(rows, markdown),
    ]),
    ...conclusion(suites.flatMap(({ rows }) => rows)),
  ].join("\n\n");
}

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
  scale: number;
  seconds: number;
  suites: SuiteReport[];
}

/** `docs` is Markdown with the figures alone: no targets, aims or results. */
export type Style = "text" | "markdown" | "docs";

const HEADINGS = [
  "row",
  "what",
  "median",
  "spread",
  "remark",
  "ratio",
  "to",
  "target",
  "aim",
  "result",
];
const JUDGING = new Set(["target", "aim", "result"]);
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

function verdictCells(verdict: Verdict, unit: Unit): string[] {
  const { versus, beyond, value, target, met, aim, aimMet } = verdict;
  return [
    versus === undefined || value === undefined ? "" : threeDigits.format(value),
    (versus ?? "") + (beyond === undefined ? "" : `, beyond ${beyond}`),
    target ? describeTarget(target) + (versus === undefined ? ` ${unit}` : "") : "",
    aim ? describeTarget(aim) : "",
    met === false ? "MISSED" : aimMet ? "aim met" : met ? "met" : "",
  ];
}

/** One line for each verdict. */
function lines(row: RowReport): string[][] {
  const { id, label, unit, summary, samples, verdicts, remark, skipped } = row;
  const own = [
    id,
    label,
    summary ? figure(summary.median, unit) : skipped ? "skipped" : "FAILED",
    summary && samples.length > 1 ? `±${Math.round(100 * summary.spread)}%` : "",
    remark ?? "",
  ];
  return (verdicts.length > 0 ? verdicts : [{}]).map((verdict, index) => [
    ...own.map((cell) => (index === 0 ? cell : "")),
    ...verdictCells(verdict, unit),
  ]);
}

function table(rows: RowReport[], style: Style): string {
  const markdown = style !== "text";
  const shown = (index: number) => style !== "docs" || !JUDGING.has(HEADINGS[index]);
  const body = rows.flatMap(lines).filter((line) => line.some((cell, at) => cell && shown(at)));
  const columns = HEADINGS.flatMap((heading, index) => {
    const cells = body.map((line) => line[index]);
    if (!shown(index) || cells.every((cell) => cell === "")) return [];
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

function conclusion(rows: RowReport[], style: Style): string[] {
  const verdicts = rows.flatMap((row) => row.verdicts).filter(({ met }) => met !== undefined);
  const missed = rows
    .filter((row) => row.verdicts.some(({ met }) => met === false))
    .map(({ id }) => id);
  const tally = `Targets met: ${verdicts.filter(({ met }) => met).length} of ${verdicts.length}.`;
  return [
    ...rows.flatMap(({ id, skipped }) => (skipped ? [`Skipped ${id}: ${skipped}.`] : [])),
    ...rows.flatMap(({ id, failed }) => (failed ? [`FAILED ${id}: ${failed}.`] : [])),
    ...(style === "docs"
      ? []
      : [missed.length > 0 ? `${tally} Missed: ${missed.join(", ")}.` : tally]),
  ];
}

export function format({ machine, repeats, scale, seconds, suites }: Report, style: Style): string {
  return [
    `${machine.cpu}, ${machine.cores} cores, ${machine.memoryGiB} GiB, ${machine.platform}, ` +
      `Node ${machine.node}.\nMedians of interleaved repeats (at most ${repeats}), each in its own ` +
      `process; the spread is half their range. The run took ${seconds} s.`,
    ...(scale === 1 ? [] : [`Sizes are scaled by ${scale}; the targets are meant for full size.`]),
    ...suites.flatMap(({ title, note, rows }) => [
      style === "text" ? `${title}\n${"=".repeat(title.length)}` : `## ${title}`,
      ...(note === undefined ? [] : [note]),
      table(rows, style),
    ]),
    ...conclusion(
      suites.flatMap(({ rows }) => rows),
      style,
    ),
  ].join("\n\n");
}

/** The text that a replay prints. */
import type { Column } from "./csv/column.js";
import { printable } from "./input-error.js";
import type { Options } from "./options.js";
import type { Recording } from "./recording.js";
import type { Outcome } from "./replay.js";
import { counted } from "./tally.js";

const HEADINGS = ["count", "mean", "stddev", "min", "median", "p90", "max", "last"];
const DOUBLE_WIDTH = /[\p{sc=Han}\u3000-\u30ff\uac00-\ud7a3\uff01-\uff60\p{Emoji_Presentation}]/gu;
const collator = new Intl.Collator("en", { numeric: true });

export function report(recording: Recording, { windows }: Outcome, { window }: Options): string {
  const { columns, skippedRows, skippedCells, spool } = recording;
  const names = (of: Column[], glue: string): string => of.map(({ name }) => name).join(glue);
  const span = "size" in window ? counted(window.size, "point") : window.duration;
  const order = columns.time ? `by ${names(columns.time.all, " and ")}` : "in file order";
  const showsKey = columns.key.length > 0;
  const rows = windows
    .toSorted((a, b) => collator.compare(a.key, b.key))
    .map(({ key, name, stats }) => {
      const { count, mean, stddev, min, quantiles, max, last } = stats;
      const figures = [count, mean, stddev, min, quantiles[0.5], quantiles[0.9], max, last?.value];
      return [key, name, ...figures.map(formatNumber), formatTime(last?.time)];
    });
  const table = [[names(columns.key, " / "), "series", ...HEADINGS, "at (UTC)"], ...rows].map(
    (row) => row.slice(showsKey ? 0 : 1, columns.time ? undefined : -1),
  );
  const total = (of: "accepted" | "rejected"): number =>
    windows.reduce((sum, { stats }) => sum + stats[of], 0);
  const reasons = [...new Set(windows.flatMap((series) => series.reasons))].sort().join(", ");
  return [
    printable(`The last ${span} of each series, ${order}:`),
    "",
    ...align(table, showsKey ? 2 : 1),
    "",
    `${counted(spool.rowCount, "row")} replayed, ${counted(skippedRows.total, "row")} and ${counted(skippedCells.total, "cell")} skipped.`,
    ...[...skippedRows.lines(), ...skippedCells.lines()].map((line) => `  Skipped ${line}`),
    `${counted(total("accepted"), "point")} accepted, ${counted(total("rejected"), "point")} rejected${reasons && ` (${reasons})`}.`,
  ].join("\n");
}

/** Six significant digits, but never fewer than the whole part and its cents. */
function formatNumber(value: number | null | undefined): string {
  if (value === null || value === undefined) return "-";
  const isLarge = Math.abs(value) >= 1e4 && Math.abs(value) < 1e15;
  return String(Number(isLarge ? value.toFixed(2) : value.toPrecision(6)));
}

function formatTime(time: number | undefined): string {
  if (time === undefined) return "-";
  const full = new Date(time).toISOString().replace("T", " ");
  return full.replace(/( 00:00:00)?\.000Z$|Z$/, "");
}

function screenWidth(text: string): number {
  return text.replace(DOUBLE_WIDTH, "  ").replace(/[\p{M}\p{Cf}]/gu, "").length;
}

/** The first `labelCount` columns stand left, the rest right. */
function align(table: string[][], labelCount: number): string[] {
  const rows = table.map((row) => row.map(printable));
  const widths = rows[0].map((_, i) =>
    rows.reduce((widest, row) => Math.max(widest, screenWidth(row[i])), 0),
  );
  return rows
    .toSpliced(
      1,
      0,
      widths.map((width) => "-".repeat(width)),
    )
    .map((row) => {
      const cells = row.map((cell, i) => {
        const padding = " ".repeat(widths[i] - screenWidth(cell));
        return i < labelCount ? cell + padding : padding + cell;
      });
      return cells.join("  ");
    });
}

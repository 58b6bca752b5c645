/** 01:00-02:00 is a period, or a time two hours behind UTC. One cell cannot say; its column can. */
import { InputError, quote } from "../input-error.js";
import type { Options } from "../options.js";
import { parseClock } from "./clock.js";
import { mostly, type Column } from "./column.js";
import { isTime } from "./times.js";

export const DASHES = ["period", "offset"] as const;
type Dash = (typeof DASHES)[number];

/** The ends of a period are written alike, so 10:00:00-05:00 is not in doubt. */
const DASHED = /(?<=^|[ T])(?:\d\d?:\d\d(?: ?[ap]m)?-\d\d?:\d\d|\d{4}-\d{4})(?![\d:])/i;
const REAL_OFFSET = /^(?:(?:0\d|1[0-2]):?00|0[2349]:?30)$/;
const HOUR_TO_HOUR = /^(\d\d?)\s?[-–]\s?(\d\d?)$/;
const DAY_MS = 86_400_000;

/** Whether a column runs 00-01, 01-02 and so on. */
export function hasHourlyPeriods(column: Column): boolean {
  const isOneHour = (cell: string): boolean => {
    const [, start, end] = (HOUR_TO_HOUR.exec(cell) ?? []).map(Number);
    return (start + 1) % 24 === end % 24;
  };
  return mostly(column, isOneHour, 0.9);
}

/** Gives a column's cell in a row, with any period in a form that cannot be mistaken. */
export function periodSpeller(column: Column, options: Options): (cells: string[]) => string {
  const { index, cells } = column;
  if (hasHourlyPeriods(column)) return (row) => row[index].replace(HOUR_TO_HOUR, "$1:00");
  const dashed = cells.filter((cell) => DASHED.test(cell) && (isTime(cell) || parseClock(cell)));
  if (dashed.length === 0 || (options.dash ?? guessDash(column, dashed)) === "offset") {
    return (row) => row[index];
  }
  return (row) => row[index].replace(DASHED, (period) => period.replace("-", " - "));
}

/** The end of a period moves with its start. An offset stays, but for summer time. */
function guessDash({ name, cells }: Column, dashed: string[]): Dash {
  const pairs = [...new Set(dashed.map((cell) => DASHED.exec(cell)?.[0] ?? ""))].map((pair) =>
    pair.split("-"),
  );
  const isOffset = ([, end]: string[]): boolean => REAL_OFFSET.test(end);
  if (!pairs.every(isOffset) || dashed.some((cell) => /-[\d:]+ ?[ap]m/i.test(cell)))
    return "period";
  const starts = new Set(pairs.map(([start]) => start));
  const ends = new Set(pairs.map(([, end]) => end));
  const elapsed = (text: string): number => parseClock(text)?.elapsed ?? NaN;
  const lengths = new Set(
    pairs.map(([start, end]) => (elapsed(end) - elapsed(start) + DAY_MS) % DAY_MS),
  );
  if (pairs.length > 1 && lengths.size === 1) return "period";
  const isIso = dashed.every((cell) => /\dT\d/.test(cell));
  const hasOtherZones = cells.some((cell) => /\d(?:Z|\+\d\d:?\d\d)$/.test(cell));
  if (isIso || hasOtherZones || starts.size > ends.size) return "offset";
  throw new InputError(
    `${quote(dashed[0])} in column ${quote(name)} may be a period, or a time with its offset from UTC. Say which is meant with --dash period or --dash offset.`,
  );
}

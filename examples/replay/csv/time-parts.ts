/** The parts of a time that may have a column each, and how such columns are named. */
import { isWhole, mostly, type Column } from "./column.js";
import { wordsOf } from "./table.js";
import { epochUnitOf, monthNamed, parseCount } from "./times.js";
import { zoneMentioned } from "./zones.js";

export const PARTS = {
  year: /^(?:year|yr|yy|yyyy|jahr|année|año|ano)$/,
  month: /^(?:month|mon|mo|mm|monat|mois|mes)$/,
  quarter: /^(?:quarter|qtr|quartal|trimestre)$/,
  day: /^(?:day|dy|da|dd|dayofmonth|tag|jour|día|dia)$/,
  dayOfYear: /^(?:doy|dayofyear|yday|jday|julianday)$/,
  hour: /^(?:hour|hr|hh|he|hourending|hourbeginning|hourofday|stunde|uur|heure|hora|ora)$/,
  minute: /^(?:minute|min|mi|mn|mm|minuto)$/,
  second: /^(?:second|sec|ss|sekunde)$/,
};
const CLOCK_NAME =
  /^(?:time|timeofday|tod|clock|zeit|uhrzeit|tijd|tid|klo|aika|czas|hrmn|hhmm|hhmmss|время|时间|時刻)+$/;
export const NEARLY_ALL = 0.9;

/** A name without its remarks: "Local Time (UTC+1)" is "time". */
export function stemOf({ name }: Column): string {
  const bare = name.replace(/[([].*[)\]]/, "").replace(zoneMentioned(name) ?? "", "");
  return wordsOf(bare)
    .filter((word) => !/^(?:local|lst|start|obs|trade)$/.test(word))
    .join("");
}

export function isClockName(column: Column): boolean {
  return CLOCK_NAME.test(stemOf(column));
}

export function isPartName(column: Column): boolean {
  const stem = stemOf(column);
  // Alone, the short names are as likely heart rate, a minimum or millimetres.
  return stem.length > 3
    ? Object.values(PARTS).some((name) => name.test(stem))
    : /^(?:day|doy)$/.test(stem);
}

export function findPart(
  columns: Column[],
  part: keyof typeof PARTS,
  most: number,
): Column | undefined {
  const fits = (cell: string): boolean =>
    isWhole(cell) ? parseCount(cell) <= most : part === "month" && !isNaN(monthNamed(cell));
  return columns.find(
    (column) => PARTS[part].test(stemOf(column)) && mostly(column, fits, NEARLY_ALL),
  );
}

export function isEpoch(cell: string): boolean {
  return epochUnitOf(parseCount(cell)) !== undefined;
}

export function isUpTo(column: Column | undefined, most: number): boolean {
  return (
    column !== undefined &&
    mostly(column, (cell) => isWhole(cell) && parseCount(cell) <= most, NEARLY_ALL)
  );
}

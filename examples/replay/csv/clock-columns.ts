/** Finds the time of day where it stands apart from the date, and the columns that complete it. */
import { InputError, quote } from "../input-error.js";
import type { Options } from "../options.js";
import {
  GUESSED_CLOCK_FORMS,
  isBareClock,
  isTimeOfDay,
  parseClock,
  readBareClock,
} from "./clock.js";
import { distinctCount, mostly, type Column } from "./column.js";
import { isNumber } from "./numbers.js";
import { hasHourlyPeriods, periodSpeller } from "./periods.js";
import { isTimeName, wordsOf, type Table } from "./table.js";
import { findPart, isClockName, isEpoch, isUpTo, NEARLY_ALL, stemOf } from "./time-parts.js";
import { isTime, parseCount } from "./times.js";

/** Gives a time, or a part of it, from the cells of a row. */
export type Speller = (cells: string[]) => string;

const DURATION_WORD = /^(?:duration|dauer|durée|elapsed|length|pace|moving|lap|total|avg|uptime)$/;
const MILLISECOND_NAME = /^(?:ms|msecs?|millis|milliseconds?|millitm)$/;

export function findClock(
  free: Column[],
  date: Column[],
  table: Table,
  options: Options,
): Column[] {
  if (options.time && free.length > 1 && free.every((column) => isUpTo(column, 60))) return free;
  const hour = findPart(free, "hour", 24);
  if (hour) {
    const after = (column: Column): Column[] =>
      free.filter(({ index }) => index === column.index + 1);
    const minute = findPart(after(hour), "minute", 59);
    const second = minute && findPart(after(minute), "second", 60);
    return [hour, minute, second].filter((part) => part !== undefined);
  }
  const isMeant = (column: Column): boolean =>
    options.time !== undefined ||
    isClockName(column) ||
    /^(?:hour|heure|hora|ora)$/.test(stemOf(column));
  const isClock = (cell: string): boolean =>
    isBareClock(cell)
      ? (options.clock ? [options.clock] : GUESSED_CLOCK_FORMS).some(
          (form) => !isNaN(readBareClock(cell, form)),
        )
      : parseClock(cell) !== undefined;
  const datesRepeat = distinctCount(date[date.length - 1]) < date[0].cells.length;
  const dividesDate = ({ index }: Column): boolean =>
    datesRepeat && index === date[date.length - 1].index + 1;
  // Under another name, digits are a time of day if they follow a date that repeats, in one width.
  const isUnnamedClock = (column: Column): boolean =>
    dividesDate(column) &&
    (table.headerLine === 0 ||
      isTimeName(column.name) ||
      column.cells.some((cell) => /^0\d/.test(cell) || !isNumber(cell))) &&
    [/^\d{4}$/, /^\d{6}$/, /^\d\d?\.\d\d\.\d\d$/].some((form) =>
      mostly(column, (cell) => form.test(cell) && isClock(cell), 1),
    );
  const looksLikeClock = (column: Column): boolean =>
    mostly(column, isTimeOfDay) && !wordsOf(column.name).some((word) => DURATION_WORD.test(word));
  const clock =
    free.find(
      (column) =>
        dividesDate(column) &&
        hasHourlyPeriods(column) &&
        /^(?:hours?|column\d+)$/.test(stemOf(column)),
    ) ??
    free.find(
      (column) =>
        isMeant(column) && mostly(column, isClock, mostly(column, isBareClock) ? NEARLY_ALL : 0.5),
    ) ??
    free.find((column) => looksLikeClock(column) || isUnnamedClock(column));
  if (clock) return [clock];
  const suspect = free.find(
    (column) => isMeant(column) && mostly(column, isBareClock) && !mostly(column, isEpoch),
  );
  if (suspect === undefined || !(datesRepeat || options.time)) return [];
  throw new InputError(
    `Cannot read ${quote(suspect.cells.find((cell) => !isClock(cell)) ?? "")} in column ${quote(suspect.name)} as a time of day. If it counts from midnight, give --clock seconds or --clock minutes; if it is no time, name only the date with --time.`,
  );
}

export function clockSpeller(clock: Column[], options: Options): Speller {
  if (clock.length === 1) return periodSpeller(clock[0], options);
  return (cells) =>
    clock.map(({ index }) => String(parseCount(cells[index])).padStart(2, "0")).join(":");
}

/** Adds to `spell`, which reads the column `last`, any columns of milliseconds and of AM and PM. */
export function completeClock(
  spell: Speller,
  last: Column,
  free: Column[],
  { sample, names }: Table,
): { columns: Column[]; spell: Speller } {
  const rows = sample.map(({ cells }) => cells).filter((cells) => cells.length >= names.length);
  const millis = free.find(
    (column) => column.index === last.index + 1 && countsMilliseconds(column, spell, rows),
  );
  const exact: Speller = millis
    ? (cells) =>
        spell(cells).replace(
          /:\d\d:\d\d/,
          (end) => `${end}.${cells[millis.index].padStart(3, "0")}`,
        )
    : spell;
  const halves = free.filter((column) => mostly(column, (cell) => /^[ap]\.? ?m\.?$/i.test(cell)));
  const half = halves.find(({ index }) => index > last.index) ?? halves.at(-1);
  const isReadable = (text: string): boolean => isTime(text, true) || !!parseClock(text);
  const times = rows.map(exact).filter(isReadable);
  // Beside a plain date or a 24-hour clock, AM and PM name a shift or a session.
  const isTwelveHour = times.length > 0 && times.every((time) => isReadable(`${time} AM`));
  const columns = millis ? [millis] : [];
  if (!half || !isTwelveHour) return { columns, spell: exact };
  return {
    columns: [...columns, half],
    spell: (cells) => `${exact(cells)} ${cells[half.index]}`.trim(),
  };
}

/** "ms" may be a latency, but not if it puts the rows of each second in order. */
function countsMilliseconds(column: Column, spell: Speller, rows: string[][]): boolean {
  if (!MILLISECOND_NAME.test(stemOf(column)) || !isUpTo(column, 999)) return false;
  if (!rows.some((cells) => /:\d\d:\d\d(?![.,\d])/.test(spell(cells)))) return false;
  const steps = rows
    .slice(1)
    .map((cells, i) =>
      spell(cells) === spell(rows[i])
        ? Number(cells[column.index]) - Number(rows[i][column.index])
        : 0,
    )
    .filter(Boolean);
  return steps.length > 2 && new Set(steps.map(Math.sign)).size === 1;
}

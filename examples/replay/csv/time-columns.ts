/** Decides which columns say when a row happened, and how they spell it. */
import { InputError, quote } from "../input-error.js";
import type { Options } from "../options.js";
import {
  GUESSED_CLOCK_FORMS,
  isBareClock,
  isTimeOfDay,
  parseClock,
  readBareClock,
} from "./clock.js";
import { distinctCount, isWhole, list, mostly, type Column } from "./column.js";
import { isNumber } from "./numbers.js";
import { commonest, isTimeName, wordsOf, type Table } from "./table.js";
import {
  epochUnitOf,
  isNear,
  isTime,
  monthNamed,
  parseCount,
  parseTime,
  type TimeUnit,
} from "./times.js";
import { isZoneLabel, looksLikeZone, zoneMentioned, zoneNamed, zoneUnderLabel } from "./zones.js";

export interface TimeColumns {
  /** Every column that is part of the time, in the order of reading. */
  all: Column[];
  /** The date, or the whole time, in a row. */
  date: (cells: string[]) => string;
  /** The time of day in a row, if it stands apart. */
  clock: ((cells: string[]) => string) | undefined;
  /** Whether the name of that column says that it counts hours. */
  isClockInHours: boolean;
  /** How to read times that are bare numbers. */
  unit: TimeUnit | undefined;
  zone: Column | undefined;
  /** The zone that the header, or a line above it, mentions. */
  headerZone: string | undefined;
}

const PARTS = {
  year: /^(?:year|yr|yy|yyyy|jahr|année|año|ano)$/,
  month: /^(?:month|mon|mo|mm|monat|mois|mes)$/,
  day: /^(?:day|dy|da|dd|dayofmonth|tag|jour|día|dia)$/,
  dayOfYear: /^(?:doy|dayofyear|yday|jday|julianday)$/,
  hour: /^(?:hour|hr|hh|he|hourending|hourbeginning|hourofday|stunde|uur|heure|hora|ora)$/,
  minute: /^(?:minute|min|mi|mn|mm|minuto)$/,
  second: /^(?:second|sec|ss|sekunde)$/,
};
const CLOCK_NAME =
  /^(?:time|timeofday|tod|clock|zeit|uhrzeit|tijd|tid|klo|aika|czas|hrmn|hhmm|hhmmss|время|时间|時刻)+$/;
const DATE_WORD = /^(?:date|datum|fecha|data|day|month|period|yearmonth|(?:yy|mm|dd){2,})$/;
const NEARLY_ALL = 0.9;

/** A name without its remarks: "Local Time (UTC+1)" is "time". */
function stemOf({ name }: Column): string {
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

function findPart(columns: Column[], part: keyof typeof PARTS, most: number): Column | undefined {
  const fits = (cell: string): boolean =>
    isWhole(cell) ? parseCount(cell) <= most : part === "month" && !isNaN(monthNamed(cell));
  return columns.find(
    (column) => PARTS[part].test(stemOf(column)) && mostly(column, fits, NEARLY_ALL),
  );
}

function isEpoch(cell: string): boolean {
  return epochUnitOf(parseCount(cell)) !== undefined;
}

/** With `--time`, `free` are the columns that it names. */
export function chooseTime(
  free: Column[],
  all: Column[],
  table: Table,
  options: Options,
): TimeColumns {
  const isGiven = options.time !== undefined;
  const found = findDate(free, all, options);
  const rest = free.filter((column) => !found.columns.includes(column));
  const unit = found.isStamp
    ? (options.timeUnit ?? guessUnit(found.columns[0], options))
    : undefined;
  const isWholeDays =
    !found.isStamp ||
    mostly(
      found.columns[0],
      (cell) =>
        unit === undefined ? !parseTime(cell)?.elapsed : unit === "excel" && isWhole(cell),
      1,
    );
  const clock = isWholeDays || isGiven ? findClock(rest, found.columns, table, options) : [];
  const others = isGiven ? rest.filter((column) => !clock.includes(column)) : [];
  const used = [...found.columns, ...clock, ...others];
  const headerZone = used.map(({ name }) => zoneMentioned(name)).find(Boolean);
  const zone =
    headerZone === undefined
      ? all.find((column) => isZoneColumn(column) && !used.includes(column))
      : undefined;
  // What else --time names, such as a column of AM and PM, follows as text.
  const withOthers = (spell: (cells: string[]) => string): typeof spell =>
    others.length === 0
      ? spell
      : (cells) => [spell(cells), ...others.map(({ index }) => cells[index])].join(" ");
  return {
    all: zone ? [...used, zone] : used,
    date: clock.length > 0 ? found.spell : withOthers(found.spell),
    clock: clock.length > 0 ? withOthers(clockSpeller(clock)) : undefined,
    isClockInHours: clock.length > 0 && PARTS.hour.test(stemOf(clock[0])),
    unit,
    zone,
    headerZone: headerZone ?? zoneAbove(table),
  };
}

interface FoundDate {
  columns: Column[];
  spell: (cells: string[]) => string;
  /** Whether it is one column, which may hold the time of day too. */
  isStamp: boolean;
}

function findDate(free: Column[], all: Column[], options: Options): FoundDate {
  const stamp = ({ index }: Column): FoundDate => ({
    columns: [all[index]],
    spell: (cells) => cells[index],
    isStamp: true,
  });
  const named = free.filter((column) => isTimeName(column.name) && column.cells.length > 0);
  // 10.11.12 under "Time" is a time of day, if another column has the date.
  const dated = free
    .filter((column) => mostly(column, isTime) || hasDigitDates(column, options))
    .sort((a, b) => Number(mayBeDottedClock(a)) - Number(mayBeDottedClock(b)));
  const epochs = named.filter((column) => mostly(column, isEpoch));
  const first =
    dated.find((column) => named.includes(column) && !mayBeDottedClock(column)) ??
    dated.find((column) => !mostly(column, isNumber)) ??
    epochs.at(0);
  if (first) return stamp(fullerCopy(first, [...dated, ...epochs]) ?? first);
  const parts = findDateParts(free, options);
  if (parts) return parts;
  const time =
    dated.at(0) ??
    (options.time ? free[0] : undefined) ??
    named.find((column) => mostly(column, isNumber)) ??
    free.find((column) => named.length === 0 && column.index === 0 && mostly(column, isEpoch));
  if (time) return stamp(time);
  const suspect = named.at(0);
  const problem = suspect
    ? `Cannot read ${quote(suspect.cells[0])} in column ${quote(suspect.name)} as a time; write it like 2024-01-31 14:30:00`
    : `None of the columns ${list(all)} holds times`;
  const orNone = "size" in options.window ? ", or replay in file order with --no-time" : "";
  throw new InputError(`${problem}. Name the time column with --time${orNone}.`);
}

function mayBeDottedClock(column: Column): boolean {
  return isClockName(column) && mostly(column, (cell) => /^\d\d?\.\d\d\.\d\d$|^\d{6}$/.test(cell));
}

/** Digits such as 240131 are a date only where the column's name or a flag says so. */
function hasDigitDates(column: Column, options: Options): boolean {
  const isMeant =
    wordsOf(column.name).some((word) => DATE_WORD.test(word)) ||
    (options.dateOrder !== undefined && (isTimeName(column.name) || options.time !== undefined));
  // A spreadsheet's day numbers have five digits, and some of them would pass.
  return (
    isMeant &&
    column.cells.some((cell) => cell.length > 5) &&
    mostly(column, (cell) => isTime(cell, true), NEARLY_ALL)
  );
}

/** Another column with the same times that adds the time of day, or the zone. */
function fullerCopy(column: Column, candidates: Column[]): Column | undefined {
  const detail = ({ name, cells }: Column): number => {
    const written = cells.map((cell) => parseTime(cell));
    if (written[0] === undefined && isEpoch(cells[0])) return 2;
    if (!written.some((time) => time?.elapsed)) return 0;
    return (written[0]?.zone ?? zoneMentioned(name)) === undefined ? 1 : 2;
  };
  const isCopy = (other: Column): boolean =>
    other.cells.length === column.cells.length &&
    distinctCount(other) >= distinctCount(column) &&
    other.cells.every((cell, i) => isNear(column.cells[i], cell));
  const own = detail(column);
  // Beside text with a time of day, a number is as likely the end of the period as a copy.
  const adds = (other: Column): boolean =>
    detail(other) > own &&
    (mostly(other, isTime)
      ? own === 0 || zoneMentioned(other.name) !== undefined
      : distinctCount(other) > distinctCount(column));
  return candidates.find((other) => adds(other) && isCopy(other));
}

function isYear(cell: string): boolean {
  return /^\d{4}$/.test(cell);
}

function isUpTo(column: Column | undefined, most: number): boolean {
  return (
    column !== undefined &&
    mostly(column, (cell) => isWhole(cell) && parseCount(cell) <= most, NEARLY_ALL)
  );
}

/** A year, with a month and a day or a day of the year. `--time` may give them in that order. */
function findDateParts(free: Column[], options: Options): FoundDate | undefined {
  const year =
    findPart(free, "year", 9999) ??
    free.find((column) => wordsOf(column.name).includes("year") && mostly(column, isYear)) ??
    (options.time && free.length > 1 && mostly(free[0], isYear) ? free[0] : undefined);
  if (year === undefined) return undefined;
  const follower = (column: Column, initial: string, most: number): Column | undefined => {
    const next = free.at(free.indexOf(column) + 1);
    return next && (options.time || stemOf(next) === initial) && isUpTo(next, most)
      ? next
      : undefined;
  };
  const dayOfYear = findPart(free, "dayOfYear", 366);
  const month = findPart(free, "month", 12) ?? (dayOfYear ? undefined : follower(year, "m", 12));
  const day = month
    ? (findPart(free, "day", 31) ?? follower(month, "d", 31))
    : (dayOfYear ?? findPart(free, "day", 366));
  if (
    day === undefined &&
    free.some((column) => isClockName(column) && mostly(column, isTimeOfDay))
  ) {
    throw new InputError(
      `The file has years and times of day, but no column is named as the day. Give --time for each of the year, month, day and time of day, in that order.`,
    );
  }
  const spell = (cells: string[]): string => {
    const [y, m, d] = [year, month, day].map((part) => {
      if (part === undefined) return 1;
      const text = cells[part.index];
      return isWhole(text) ? parseCount(text) : part === month ? monthNamed(text) : NaN;
    });
    const fullYear = y >= 100 ? y : y + (y < 69 ? 2000 : 1900);
    return month || !day ? `${fullYear}-${m}-${d}` : `${fullYear}-${String(d).padStart(3, "0")}`;
  };
  return {
    columns: [year, month, day].filter((part) => part !== undefined),
    spell,
    isStamp: false,
  };
}

function findClock(free: Column[], date: Column[], table: Table, options: Options): Column[] {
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
  // Under another name, digits are a time of day if they follow a date that repeats, in one width.
  const isUnnamedClock = (column: Column): boolean =>
    datesRepeat &&
    column.index === date[date.length - 1].index + 1 &&
    (table.headerLine === 0 ||
      isTimeName(column.name) ||
      column.cells.some((cell) => /^0\d/.test(cell) || !isNumber(cell))) &&
    [/^\d{4}$/, /^\d{6}$/, /^\d\d?\.\d\d\.\d\d$/].some((form) =>
      mostly(column, (cell) => form.test(cell) && isClock(cell), 1),
    );
  const clock =
    free.find(
      (column) =>
        isMeant(column) && mostly(column, isClock, mostly(column, isBareClock) ? NEARLY_ALL : 0.5),
    ) ?? free.find((column) => mostly(column, isTimeOfDay) || isUnnamedClock(column));
  if (clock) return [clock];
  const suspect = free.find(
    (column) => isMeant(column) && mostly(column, isBareClock) && !mostly(column, isEpoch),
  );
  if (suspect === undefined || !(datesRepeat || options.time)) return [];
  throw new InputError(
    `Cannot read ${quote(suspect.cells.find((cell) => !isClock(cell)) ?? "")} in column ${quote(suspect.name)} as a time of day. If it counts from midnight, give --clock seconds or --clock minutes; if it is no time, name only the date with --time.`,
  );
}

function clockSpeller(clock: Column[]): (cells: string[]) => string {
  if (clock.length === 1) return (cells) => cells[clock[0].index];
  return (cells) =>
    clock.map(({ index }) => String(parseCount(cells[index])).padStart(2, "0")).join(":");
}

function guessUnit(column: Column, options: Options): TimeUnit | undefined {
  const counts = column.cells.filter((cell) => !isNaN(parseCount(cell)));
  // As seconds, 2024013121 would be in 2034, and few such counts spell a date and an hour.
  if (
    counts.length * 2 <= column.cells.length ||
    mostly(column, isTime) ||
    hasDigitDates(column, options)
  )
    return undefined;
  const unit = commonest(counts.map((cell) => epochUnitOf(parseCount(cell))));
  if (unit !== undefined) return unit;
  throw new InputError(
    `The times in column ${quote(column.name)}, such as ${quote(counts[0])}, are numbers in no clear unit. Give --time-unit excel for a spreadsheet's day numbers, --time-unit s, ms, us or ns, or --date-order for dates such as 240131; or name another column with --time.`,
  );
}

function isZone(text: string): boolean {
  return looksLikeZone(text) || zoneNamed(text) !== undefined;
}

function isZoneColumn(column: Column): boolean {
  return isZoneLabel(column.name) && mostly(column, (cell) => isZone(zoneUnderLabel(cell)));
}

/** A zone stands after its label, in the next cell or in the cell below. */
function zoneAbove({ preamble }: Table): string | undefined {
  for (const [row, cells] of preamble.entries()) {
    for (const [i, cell] of cells.entries()) {
      if (!isZoneLabel(cell)) continue;
      const places = [/[:=] *(.*)/.exec(cell)?.[1], cells.at(i + 1), preamble.at(row + 1)?.at(i)];
      const zone = places
        .filter((text) => text !== undefined && !isZoneLabel(text))
        .map((text = "") => zoneMentioned(text) ?? zoneUnderLabel(text))
        .find(isZone);
      if (zone !== undefined) return zone;
    }
  }
  return undefined;
}

/** Decides which columns say when a row happened, and how they spell it. */
import { InputError, quote } from "../input-error.js";
import type { Options } from "../options.js";
import { clockSpeller, completeClock, findClock, type Speller } from "./clock-columns.js";
import { isTimeOfDay } from "./clock.js";
import { distinctCount, isWhole, list, mostly, type Column } from "./column.js";
import { isNumber } from "./numbers.js";
import { periodSpeller } from "./periods.js";
import { commonest, isTimeName, wordsOf, type Table } from "./table.js";
import {
  findPart,
  isClockName,
  isEpoch,
  isPartName,
  isUpTo,
  NEARLY_ALL,
  PARTS,
  stemOf,
} from "./time-parts.js";
import {
  epochUnitOf,
  isNear,
  isTime,
  monthCoded,
  monthNamed,
  parseCount,
  parseTime,
  type TimeUnit,
} from "./times.js";
import { findZoneColumn, zoneAround, zonesInPassing } from "./zone-columns.js";
import { zoneMentioned } from "./zones.js";

export interface TimeColumns {
  /** Every column that is part of the time, in the order of reading. */
  all: Column[];
  /** The date, or the whole time, in a row. */
  date: Speller;
  /** The time of day in a row, if it stands apart. */
  clock: Speller | undefined;
  /** That column, if nothing shows that it is not a duration or the time of something else. */
  doubtfulClock: Column | undefined;
  /** Whether the name of that column says that it counts hours. */
  isClockInHours: boolean;
  /** How to read times that are bare numbers. */
  unit: TimeUnit | undefined;
  zone: Column | undefined;
  /** The zone that the header, or a line above it, mentions. */
  headerZone: string | undefined;
  /** A zone above the header that is not said to be that of the rows. */
  passingZone: string | undefined;
}

const DATE_WORD = /^(?:date|datum|fecha|data|day|month|period|yearmonth|(?:yy|mm|dd){2,})$/;

/** With `--time`, `candidates` are the columns that it names. */
export function chooseTime(
  candidates: Column[],
  all: Column[],
  table: Table,
  options: Options,
): TimeColumns {
  const isGiven = options.time !== undefined;
  const free = (isGiven ? undefined : dateAndClockInUtc(candidates)) ?? candidates;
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
  const parts = [...found.columns, ...clock];
  const spare = rest.filter((column) => !clock.includes(column));
  const spell = clock.length > 0 ? clockSpeller(clock, options) : found.spell;
  const completed = completeClock(spell, parts[parts.length - 1], spare, table);
  // What else --time names, such as a column of zones, follows as text.
  const others = isGiven ? spare.filter((column) => !completed.columns.includes(column)) : [];
  const spellAll: Speller =
    others.length === 0
      ? completed.spell
      : (cells) => [completed.spell(cells), ...others.map(({ index }) => cells[index])].join(" ");
  const used = [...parts, ...completed.columns, ...others];
  const headerZone = used.map(({ name }) => zoneMentioned(name)).find(Boolean);
  const zone = headerZone === undefined ? findZoneColumn(all, used) : undefined;
  return {
    all: zone ? [...used, zone] : used,
    date: clock.length > 0 ? found.spell : spellAll,
    clock: clock.length > 0 ? spellAll : undefined,
    doubtfulClock: isGiven ? undefined : clock.find((column) => isDoubtful(column, found)),
    isClockInHours: clock.length > 0 && PARTS.hour.test(stemOf(clock[0])),
    unit,
    zone,
    headerZone: headerZone ?? zoneAround(table, used),
    passingZone: zonesInPassing(table).at(0),
  };
}

/** A time of day shows itself by dividing a date, or by its name and its place beside the date. */
function isDoubtful(clock: Column, { columns: [date], isStamp }: FoundDate): boolean {
  const isInPlace = isClockName(clock) && Math.abs(clock.index - date.index) === 1;
  return (
    isStamp && !isInPlace && distinctCount(date) === date.cells.length && mostly(clock, isTimeOfDay)
  );
}

/** A file with both local time and UTC is read by UTC, which needs no zone. */
function dateAndClockInUtc(free: Column[]): Column[] | undefined {
  const inUtc = free.filter(({ name }) => /^(?:utc|gmt)$/i.test(zoneMentioned(name) ?? ""));
  const date = inUtc.find((column) => mostly(column, isTime));
  const clock = inUtc.find((column) => isClockName(column) && mostly(column, isTimeOfDay));
  return date && clock && [date, clock];
}

interface FoundDate {
  columns: Column[];
  spell: Speller;
  /** Whether it is one column, which may hold the time of day too. */
  isStamp: boolean;
}

function findDate(free: Column[], all: Column[], options: Options): FoundDate {
  const stamp = ({ index }: Column): FoundDate => ({
    columns: [all[index]],
    spell: periodSpeller(all[index], options),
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
  const season = (month ?? day) ? undefined : findSeason(free, year);
  if (
    day === undefined &&
    free.some((column) => isClockName(column) && mostly(column, isTimeOfDay))
  ) {
    throw new InputError(
      `The file has years and times of day, but no column is named as the day. Give --time for each of the year, month, day and time of day, in that order.`,
    );
  }
  const spell = (cells: string[]): string => {
    const [y, m, d] = [year, month ?? season, day].map((part) => {
      if (part === undefined) return 1;
      const text = cells[part.index];
      if (part === season) return monthCoded(isWhole(text) ? `Q${parseCount(text)}` : text);
      return isWhole(text) ? parseCount(text) : part === month ? monthNamed(text) : NaN;
    });
    const fullYear = y >= 100 ? y : y + (y < 69 ? 2000 : 1900);
    return month || !day ? `${fullYear}-${m}-${d}` : `${fullYear}-${String(d).padStart(3, "0")}`;
  };
  return {
    columns: [year, month, season, day].filter((part) => part !== undefined),
    spell,
    isStamp: false,
  };
}

/** The quarter, or a code such as Q3 or M11. M1 and M2 are also measures of money. */
function findSeason(free: Column[], year: Column): Column | undefined {
  const isCoded = (column: Column): boolean =>
    (Math.abs(column.index - year.index) === 1 ||
      isPartName(column) ||
      stemOf(column) === "period") &&
    mostly(column, (cell) => !isNaN(monthCoded(cell)) && !/^M\d$/.test(cell), NEARLY_ALL);
  return findPart(free, "quarter", 4) ?? free.find(isCoded);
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

/** Dates and times in their common spellings. `Date.parse` is no help: it guesses. */
import { parseClock, type Clock } from "./clock.js";

/** "ym" is a month with no day, such as 202401. */
export const DATE_ORDERS = ["dmy", "mdy", "ymd", "ym"] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

export const TIME_UNITS = ["s", "ms", "us", "ns", "excel"] as const;
export type TimeUnit = (typeof TIME_UNITS)[number];

/** Midnight as if in UTC, which may depend on the order of day, month and year. NaN if no date. */
type WrittenDate = number | ((order: DateOrder) => number);

export interface WrittenTime extends Clock {
  date: WrittenDate;
}

const DAY_MS = 86_400_000;
const EXCEL_DAYS_BEFORE_1970 = 25_569;
const YEAR_10000_MS = Date.UTC(10_000, 0);
const LONGEST_TIME = 100;

const YEAR_FIRST = /^(\d{4}) ?[-/.年년] ?(\d\d?)(?: ?[-/.月월] ?(\d\d?))?[.日일月]?$/;
const ANY_ORDER = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d\d|\d{4})\.?$/;
const COMPACT = /^((?:19|20)\d\d)(\d\d)(\d\d)$/;
const DAY_OF_YEAR = /^(\d{4})-(\d{3})$/;
/** 2024013121 and longer, with nothing between the date and the hour. */
const RUN_TOGETHER = /^((?:19|20)\d{6})(\d\d(?:\d\d){0,2}(?!\d).*|\d{9})$/;
/** As Unix and Java print it: Wed Jan 31 14:30:00 CET 2024. */
const YEAR_LAST = /^((?:\p{L}{3} )?\p{L}{3}) +(\d\d?) (\d\d:.*) (\d{4})$/u;
const BEFORE_CLOCK = /(?:,? +(?:at |- |klo )?|[T_:-])(?=\d)/g;
const BETWEEN_TIMES = / (?:[-–~]|to|bis) |\/(?=\d{4}-\d\d-)/;
const YEAR_AND_PART = /^(\d{4})[- ]?([QM]\d\d?)$|^(Q\d)[- ](\d{4})$/;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i;
const DAY_MONTH_YEAR = /^(\d\d?)(?:st|nd|rd|th|\.)?[- /]?(\p{L}{3,})\.?,?[- /]?(\d\d|\d{4})$/u;
const MONTH_DAY_YEAR = /^(\p{L}{3,})\.?[- /](?:(\d\d?)(?:st|nd|rd|th)?,?[- /])?(\d{4})$/u;

let monthsByName: Map<string, number> | undefined;

export function monthNamed(name: string): number {
  if (monthsByName === undefined) {
    monthsByName = new Map();
    for (const locale of ["en-US", "en-GB", "de", "fr", "es", "it", "nl", "pt"]) {
      for (const month of ["short", "long"] as const) {
        const names = new Intl.DateTimeFormat(locale, { month, timeZone: "UTC" });
        for (let i = 0; i < 12; i++) {
          monthsByName.set(names.format(Date.UTC(2000, i)).toLowerCase().replace(".", ""), i + 1);
        }
      }
    }
  }
  return monthsByName.get(name.toLowerCase()) ?? NaN;
}

/** The first month of Q3 or M11, as statistical offices write them, or NaN. */
export function monthCoded(code: string): number {
  if (/^Q0?[1-4]$/.test(code)) return Number(code.slice(1)) * 3 - 2;
  return /^M(?:0?[1-9]|1[0-2])$/.test(code) ? Number(code.slice(1)) : NaN;
}

/** Two-digit years run from 1969 to 2068, as in POSIX. */
function midnight(yearDigits: string, month: number, day: number): number {
  let year = Number(yearDigits);
  if (yearDigits.length === 2) year += year < 69 ? 2000 : 1900;
  const date = new Date(Date.UTC(year, month - 1, day));
  const exists = date.getUTCFullYear() === year && date.getUTCMonth() === month - 1;
  return exists ? date.getTime() : NaN;
}

function dayOfYear(year: string, day: number): number {
  const time = midnight(year, 1, 1) + (day - 1) * DAY_MS;
  return new Date(time).getUTCFullYear() === Number(year) ? time : NaN;
}

/** 240131, 31012024, 202401, 2024.01 or 2024031. Spreadsheets drop a leading zero. */
function digitDate(text: string, order: DateOrder): number {
  const hasFullYear = /^(?:1[89]|20)/.test(text);
  if (order === "ym") {
    const match = hasFullYear ? /^(\d{4})\.?(\d\d)$/.exec(text) : null;
    return match ? midnight(match[1], Number(match[2]), 1) : NaN;
  }
  if (order === "ymd" && text.length === 7 && !text.includes(".")) {
    return hasFullYear ? dayOfYear(text.slice(0, 4), Number(text.slice(4))) : NaN;
  }
  const match = /^(\d\d?)(\d\d)((?:19|20)?\d\d)$/.exec(text.length % 2 === 0 ? text : `0${text}`);
  return match ? inOrder(order, match[1], match[2], match[3]) : NaN;
}

function inOrder(order: DateOrder, first: string, second: string, third: string): number {
  if (order === "dmy") return midnight(third, Number(second), Number(first));
  if (order === "mdy") return midnight(third, Number(first), Number(second));
  return order === "ymd" ? midnight(first, Number(second), Number(third)) : NaN;
}

function parseDate(text: string, takesDigits: boolean): WrittenDate {
  let match = YEAR_FIRST.exec(text) ?? COMPACT.exec(text);
  // 2024.5 is a number, not a month.
  if (match && !/^\d+\.\d+$/.test(text)) {
    const date = midnight(match[1], Number(match[2]), Number(match.at(3) ?? 1));
    if (!Number.isNaN(date)) return date;
  }
  if (takesDigits && /^(?:\d{5,8}|\d{4}\.\d\d)$/.test(text))
    return (order) => digitDate(text, order);
  if ((match = DAY_OF_YEAR.exec(text))) return dayOfYear(match[1], Number(match[2]));
  if ((match = YEAR_AND_PART.exec(text))) {
    return midnight(match.at(1) ?? match[4], monthCoded(match.at(2) ?? match[3]), 1);
  }
  if ((match = ANY_ORDER.exec(text))) {
    const [, first, , second, third] = match;
    return (order) => inOrder(order, first, second, third);
  }
  const named = text.replace(WEEKDAY, "");
  if ((match = DAY_MONTH_YEAR.exec(named))) {
    return midnight(match[3], monthNamed(match[2]), Number(match[1]));
  }
  match = MONTH_DAY_YEAR.exec(named);
  return match ? midnight(match[3], monthNamed(match[1]), Number(match.at(2) ?? 1)) : NaN;
}

function readingsOf(date: WrittenDate): number[] {
  return (typeof date === "number" ? [date] : DATE_ORDERS.map(date)).filter((time) => !isNaN(time));
}

/** A column of digits that has been read as floats has 20240131.0 or 2.0240131e7. */
function withoutFloat(text: string): string {
  const count = /[.,e]/i.test(text) ? parseCount(text) : NaN;
  return Number.isSafeInteger(count) && count >= 1e5 ? String(count) : text;
}

/** Digits such as 240131 may be any number, so alone they are a date only with `takesDigits`. */
export function parseTime(written: string, takesDigits = false): WrittenTime | undefined {
  if (written.length > LONGEST_TIME) return undefined;
  const text = withoutFloat(written)
    .normalize("NFKC")
    .replace(RUN_TOGETHER, "$1 $2")
    .replace(YEAR_LAST, "$1 $2 $4 $3");
  const day = parseDate(text, takesDigits);
  if (!Number.isNaN(day)) return { date: day, elapsed: 0, zone: undefined };
  for (const { index, 0: gap } of text.matchAll(BEFORE_CLOCK)) {
    const before = text.slice(0, index);
    // A time of day follows a whole date, not a year and a month.
    if (index < 6 || /^\d{4}\D\d\d?$/.test(before)) continue;
    const date = parseDate(before, takesDigits);
    const clock = Number.isNaN(date) ? undefined : parseClock(text.slice(index + gap.length));
    if (clock) return { date, ...clock };
  }
  // A period stands at its start.
  const ends = text.split(BETWEEN_TIMES);
  if (ends.length !== 2) return undefined;
  const [start, end] = ends.map((each) => parseTime(each));
  return start && end && { ...start, zone: start.zone ?? end.zone };
}

export function isTime(text: string, takesDigits = false): boolean {
  const time = parseTime(text, takesDigits);
  return time !== undefined && readingsOf(time.date).length > 0;
}

/** Every time that a cell could mean, leaving zones aside. */
function meaningsOf(text: string): number[] {
  const time = parseTime(text);
  const counted = TIME_UNITS.filter(
    (unit) => unit === "excel" || unit === epochUnitOf(parseCount(text)),
  );
  return [
    ...(time ? readingsOf(time.date).map((date) => date + time.elapsed) : []),
    ...counted.map((unit) => countToTime(parseCount(text), unit)),
  ];
}

/** Whether `text` could be the same time, perhaps in another zone or without its time of day. */
export function isNear(time: number | string, text: string, days = 1.6): boolean {
  const times = typeof time === "number" ? [time] : meaningsOf(time);
  return meaningsOf(text).some((a) => times.some((b) => Math.abs(a - b) <= days * DAY_MS));
}

/** A time written as a bare number, or NaN. */
export function parseCount(text: string): number {
  return /^-?\d+(?:[.,]\d+)?(?:e\+?\d+)?$/i.test(text) ? Number(text.replace(",", ".")) : NaN;
}

/** The unit that puts `count` between 1973 and 2286, if there is one. */
export function epochUnitOf(count: number): TimeUnit | undefined {
  if (count >= 1e8 && count < 1e10) return "s";
  if (count >= 1e11 && count < 1e13) return "ms";
  if (count >= 1e14 && count < 1e16) return "us";
  return count >= 1e17 && count < 1e19 ? "ns" : undefined;
}

const TO_MILLISECONDS: Record<TimeUnit, (count: number) => number> = {
  s: (count) => Math.round(count * 1e6) / 1000,
  ms: (count) => count,
  us: (count) => count / 1000,
  ns: (count) => count / 1e6,
  excel: (count) => Math.round((count - EXCEL_DAYS_BEFORE_1970) * DAY_MS),
};

export function countToTime(count: number, unit: TimeUnit): number {
  const time = TO_MILLISECONDS[unit](count);
  return Math.abs(time) < YEAR_10000_MS ? time : NaN;
}

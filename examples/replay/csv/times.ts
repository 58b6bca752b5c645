/**
 * Dates and times in their common spellings, as milliseconds since 1970. A time with no offset is
 * UTC, so a file reads the same on every machine. `Date.parse` is no help: it guesses.
 */

export const DATE_ORDERS = ["dmy", "mdy", "ymd"] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

export const TIME_UNITS = ["s", "ms", "us", "ns", "excel"] as const;
export type TimeUnit = (typeof TIME_UNITS)[number];

/** A time, or one that depends on the order of day, month and year. NaN where it is no time. */
export type WrittenTime = number | ((order: DateOrder) => number);

const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;
const EXCEL_DAYS_BEFORE_1970 = 25_569;
const YEAR_10000_MS = Date.UTC(10_000, 0);
const LONGEST_TIME = 100;

const CLOCK =
  /(?:^|T|,? +(?:at )?)(\d{1,2})(?::(\d\d)(?::(\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m)) ?(?:([ap])\.?m\.?)? ?(?:Z|UTC|GMT)? ?(?:([-+])(\d\d?):?(\d\d)?)?(?: UTC| \(.*\)|\[.*\])?$/i;
const YEAR_FIRST = /^(\d{4}) ?[-/.年년] ?(\d\d?)(?: ?[-/.月월] ?(\d\d?))?[.日일月]?$/;
const ANY_ORDER = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d\d|\d{4})$/;
const COMPACT = /^((?:19|20)\d\d)(\d\d)(\d\d)(?:[T ]?(\d\d)(\d\d)(\d\d)?Z?)?$/;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i;
const DAY_MONTH_YEAR = /^(\d\d?)(?:st|nd|rd|th|\.)?[- /]?(\p{L}{3,})\.?,?[- /]?(\d\d|\d{4})$/u;
const MONTH_DAY_YEAR = /^(\p{L}{3,})\.?[- /](?:(\d\d?)(?:st|nd|rd|th)?,?[- /])?(\d{4})$/u;

let monthsByName: Map<string, number> | undefined;

function monthNamed(name: string): number {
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

/** Two-digit years run from 1969 to 2068, as in POSIX. */
function midnight(yearDigits: string, month: number, day: number): number {
  let year = Number(yearDigits);
  if (yearDigits.length === 2) year += year < 69 ? 2000 : 1900;
  const date = new Date(Date.UTC(year, month - 1, day));
  const exists = date.getUTCFullYear() === year && date.getUTCMonth() === month - 1;
  return exists ? date.getTime() : NaN;
}

/** From midnight UTC to the time that CLOCK matched. */
function sinceMidnight(clock: readonly (string | undefined)[]): number {
  const [, hours, minutes = "0", seconds = "0", half, sign, zoneHours = 0, zoneMinutes = 0] = clock;
  let hour = Number(hours);
  const second = Number(seconds.replace(",", "."));
  if (hour > (half ? 12 : 24) || Number(minutes) > 59 || second >= 61) return NaN;
  if (half) hour = (hour % 12) + (half.toLowerCase() === "p" ? 12 : 0);
  const offset = (sign === "-" ? -1 : 1) * (Number(zoneHours) * 60 + Number(zoneMinutes));
  return (hour * 60 + Number(minutes) - offset) * MINUTE_MS + Math.round(second * 1e6) / 1000;
}

function parseDate(text: string): WrittenTime {
  let match = YEAR_FIRST.exec(text);
  // 2024.5 is a number, not a month.
  if (match && !/^\d+\.\d+$/.test(text)) {
    return midnight(match[1], Number(match[2]), Number(match.at(3) ?? 1));
  }
  if ((match = ANY_ORDER.exec(text))) {
    const [, first, , second, third] = match;
    return (order) => {
      if (order === "dmy") return midnight(third, Number(second), Number(first));
      if (order === "mdy") return midnight(third, Number(first), Number(second));
      return midnight(first, Number(second), Number(third));
    };
  }
  const named = text.replace(WEEKDAY, "");
  if ((match = DAY_MONTH_YEAR.exec(named))) {
    return midnight(match[3], monthNamed(match[2]), Number(match[1]));
  }
  match = MONTH_DAY_YEAR.exec(named);
  return match ? midnight(match[3], monthNamed(match[1]), Number(match.at(2) ?? 1)) : NaN;
}

export function parseTime(written: string): WrittenTime {
  if (written.length > LONGEST_TIME) return NaN;
  const text = written.normalize("NFKC");
  const compact = COMPACT.exec(text);
  if (compact) {
    const [, year, month, day, hours = "0", minutes, seconds] = compact as (string | undefined)[];
    const date = midnight(year ?? "", Number(month), Number(day));
    return date + sinceMidnight([text, hours, minutes, seconds]);
  }
  const clock = CLOCK.exec(text);
  if (clock === null) return parseDate(text);
  const date = parseDate(text.slice(0, clock.index));
  const elapsed = sinceMidnight(clock);
  return typeof date === "number" ? date + elapsed : (order) => date(order) + elapsed;
}

export function isTime(text: string): boolean {
  const time = parseTime(text);
  return typeof time === "number" ? !isNaN(time) : DATE_ORDERS.some((order) => !isNaN(time(order)));
}

export function isTimeOfDay(text: string): boolean {
  return text.length <= LONGEST_TIME && CLOCK.exec(text)?.index === 0;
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

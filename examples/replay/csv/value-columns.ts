/** Decides which columns of numbers are series, and what stands beside their digits. */
import { InputError, quote } from "../input-error.js";
import type { Options } from "../options.js";
import { CLOCK_FORMS, isBareClock, readBareClock } from "./clock.js";
import { distinctCount, isWhole, list, mostly, type Column } from "./column.js";
import type { TimedRow } from "./key-columns.js";
import { isNumber, splitNumber, splitSuffix, type Suffixes } from "./numbers.js";
import { commonest, isTimeName, wordsOf, type Table } from "./table.js";
import { isClockName, isPartName } from "./time-parts.js";
import { epochUnitOf, isNear, parseCount } from "./times.js";

export interface ValueColumn extends Column {
  /** The currency or unit of its numbers, or "". */
  unit: string;
  suffixes: Suffixes;
}

const COUNTER_NAME =
  /^(?:(?:row|line|record|rec|entry|sample|scan|obs|observation|reading|seq|sequence|serial|frame|item|s|sl|sr|lfd)?(?:no|nr|num|number|index|idx)?|i|n|x|nº|n°|rownames|sn|序号)$/;
const TIME_WORD =
  /^(?:time|timestamp|t|ts|date|elapsed|relative|rel|since|start|decimal|julian|m?jd|in)$/;
const UNITS: [name: RegExp, ms: number][] = [
  [/^(?:us|μs|micros|microseconds)$/, 0.001],
  [/^(?:ms|millis|milliseconds)$/, 1],
  [/^(?:s|secs?|seconds)$/, 1000],
  [/^(?:mins?|minutes)$/, 60_000],
  [/^(?:h|hrs|hours)$/, 3_600_000],
  [/^(?:d|days?)$/, 86_400_000],
  [/^years?$/, 365.25 * 86_400_000],
];
/** Beside the parts of a date, these follow from it. */
const CALENDAR_NAME = /^(?:week|weekday|dayofweek|dow|weekofyear)$/;
const HALF_HOUR_MS = 1_800_000;
const NEARLY_ALL = 0.9;

export function guessValues(
  free: Column[],
  all: Column[],
  rows: TimedRow[],
  table: Table,
  options: Options,
): Column[] {
  const hasTimes = options.time?.length !== 0;
  const numeric = free
    .map((column) => withoutMissing(column, options))
    .filter(
      (column) =>
        mostly(column, isNumber) &&
        !numbersRows(column, table) &&
        !(hasTimes && copiesTime(column, rows)),
    );
  if (numeric.length > 0) return numeric.map(({ index }) => all[index]);
  throw new InputError(`No column of numbers is left among ${list(all)}. Name one with --value.`);
}

function withoutMissing(column: Column, { missing }: Options): Column {
  return { ...column, cells: column.cells.filter((cell) => !missing.has(cell)) };
}

function numbersRows(column: Column, { headerLine, names }: Table): boolean {
  const { index, name, cells } = column;
  const words = wordsOf(name);
  if (words.at(-1) === "id") return true;
  // InfluxDB numbers its tables.
  if (name === "table" && names[index - 1] === "result") return true;
  if (!mostly(column, isWhole, NEARLY_ALL)) return false;
  if (words.at(-1) === "code") return true;
  // pandas and R leave the column of row numbers without a name, and keep it through a sort.
  if (headerLine > 0 && /^(?:column 1|Unnamed: \d+(?:\.\d+)?)$/.test(name)) return true;
  const steps = cells.slice(1).map((cell, i) => parseCount(cell) - parseCount(cells[i]));
  const countsBy = (step: number, share: number): boolean =>
    steps.filter((each) => each === step).length >= steps.length * share;
  // "NO" is a gas too, and "index" a price; and a value may happen to run 1, 2, 3.
  if (COUNTER_NAME.test(words.join(""))) {
    const isPlain = /^(?:#|row|no\.)$/i.test(name);
    return (
      isPlain ||
      ((countsBy(1, 0.6) || countsBy(-1, 0.6)) && (index === 0 || !/^[inxs]$/i.test(name)))
    );
  }
  return index === 0 && steps.length > 1 && countsBy(1, 1) && Number(cells[0]) <= 1;
}

function copiesTime(column: Column, rows: TimedRow[]): boolean {
  const { index, name } = column;
  const isCalendar = isPartName(column) || CALENDAR_NAME.test(wordsOf(name).join(""));
  if (isCalendar && mostly(column, isWhole)) return true;
  const isEpoch = (cell: string): boolean => epochUnitOf(parseCount(cell)) !== undefined;
  const filled = rows.filter(({ cells }) => !isNaN(parseCount(cells[index])));
  if (filled.length === 0) return false;
  // The end of a candle may be a month after its start.
  const days = isTimeName(name) && mostly(column, isEpoch) ? 366 : undefined;
  if (
    filled.filter(({ cells, time }) => isNear(time, cells[index], days)).length >=
    filled.length * NEARLY_ALL
  )
    return true;
  return isElapsedTime(column, filled) || copiesClock(column, filled);
}

/** The time of day as a number, perhaps in another zone. */
function copiesClock(column: Column, rows: TimedRow[]): boolean {
  if (!isClockName(column) || !mostly(column, isBareClock, 1) || distinctCount(column) < 2)
    return false;
  const isInStep = (elapsed: number, time: number): boolean =>
    Math.abs(elapsed - time) % HALF_HOUR_MS === 0;
  return CLOCK_FORMS.some(
    (form) =>
      form !== "hours" &&
      rows.every(({ cells, time }) => isInStep(readBareClock(cells[column.index], form), time)),
  );
}

/** Time elapsed since some start keeps step with the clock, in the unit that its name gives. */
function isElapsedTime({ index, name }: Column, rows: TimedRow[]): boolean {
  const words = wordsOf(name);
  const units = UNITS.filter(([unit]) => words.some((word) => unit.test(word)));
  const isTimeWord = (word: string): boolean =>
    TIME_WORD.test(word) || units.some(([unit]) => unit.test(word));
  // Alone, T is a temperature and H a height.
  if (words.join("").length < 2 || !words.every(isTimeWord)) return false;
  const [first, last] = [rows[0], rows[rows.length - 1]];
  const pace =
    (last.time - first.time) / (parseCount(last.cells[index]) - parseCount(first.cells[index]));
  return (units.length > 0 ? units : UNITS).some(([, ms]) => Math.abs(pace / ms - 1) < 0.05);
}

export function describeValues(given: Column, options: Options): ValueColumn {
  const numbers = withoutMissing(given, options).cells.flatMap((cell) => splitNumber(cell) ?? []);
  const suffixes =
    options.suffixes ?? guessSuffixes(given, new Set(numbers.map(({ unit }) => unit)));
  const unit = commonest(numbers.map((number) => splitSuffix(number.unit, suffixes).unit)) ?? "";
  return { ...given, unit, suffixes };
}

/** K is also kelvin, m metres and B bytes. */
function guessSuffixes({ name, cells }: Column, units: Set<string>): Suffixes {
  const scaled = [...units].filter((unit) => splitSuffix(unit, "thousands").factor > 1);
  if (scaled.length === 0) return "thousands";
  const words = wordsOf(name);
  if (
    words.some((word) => /^(?:bytes|mem|memory|ram|rss|disk|heap)$/.test(word)) ||
    (units.has("G") && scaled.length > 1)
  ) {
    throw new InputError(
      `In column ${quote(name)}, the K or M of a number such as ${quote(cells.find((cell) => splitNumber(cell)?.unit === scaled[0]) ?? "")} may count in 1,000s or in 1,024s. Say which is meant with --suffixes thousands or --suffixes bytes.`,
    );
  }
  if (
    scaled.length > 1 ||
    /\p{Sc}/u.test(scaled[0]) ||
    words.some((word) => /^(?:vol|volume|cap)$/.test(word))
  )
    return "thousands";
  const isKelvin =
    scaled[0] === "K" &&
    !units.has("") &&
    (cells.some((cell) => cell.endsWith(" K")) ||
      words.some((word) => /^(?:t$|temp|kelvin)/.test(word)));
  return isKelvin || /^[mbBTG]$/.test(scaled[0]) ? "none" : "thousands";
}

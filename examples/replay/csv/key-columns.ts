/**
 * Decides which columns tell the series apart. A name such as "symbol" says so. Any other text must
 * show it, by separating rows that share a time; text that does not only describes its row.
 */
import { InputError } from "../input-error.js";
import { isTimeOfDay } from "./clock.js";
import { distinctCount, list, mostly, type Column } from "./column.js";
import { isNumber } from "./numbers.js";
import { best, wordsOf } from "./table.js";
import { isTime } from "./times.js";

/** A row of the sample whose time can be read. */
export interface TimedRow {
  cells: string[];
  time: number;
}

const SOURCE_WORD =
  /^(?:key|series|symbol|ticker|pair|instrument|sensor|device|station|stn|location|city|site|host|route|metric)s?$/;
/** Over numbers, these name a value. */
const QUANTITY_WORD =
  /^(?:field|measurement|variable|parameter|element|channel|entity|hostname|instance)$/;
const LABEL_WORD = /^(?:id|name|code|no|nr|number)$/;
/** Numbers under these names may tell series apart, or be measured. */
const PLACE_WORD = /^(?:store|shop|dept|item|channel|node|unit|zone|region|depth|level|cpu|core)$/;

function isText(column: Column): boolean {
  return ![isNumber, isTime, isTimeOfDay].some((test) => mostly(column, test));
}

function repeats(column: Column): boolean {
  return distinctCount(column) < column.cells.length;
}

export function hasKeyName(column: Column): boolean {
  const words = wordsOf(column.name);
  const isLabel = LABEL_WORD.test(words.at(-1) ?? "");
  const subject = words.at(isLabel ? -2 : -1) ?? "";
  const isFew = distinctCount(column) * 2 <= column.cells.length;
  if (isText(column)) {
    // "name" alone may be the series', but "event name" is the row's.
    return (
      SOURCE_WORD.test(subject) ||
      QUANTITY_WORD.test(subject) ||
      (isLabel && subject === "" && isFew)
    );
  }
  if (!mostly(column, (cell) => /^\d+$/.test(cell), 1) && !isLabel) return false;
  if (isLabel && (SOURCE_WORD.test(subject) || QUANTITY_WORD.test(subject))) return true;
  return isFew && (SOURCE_WORD.test(subject) || words.join() === "id");
}

/** Whether a column could be a key at all. */
export function mayBeKey(column: Column): boolean {
  if (column.cells.length === 0) return false;
  const last = wordsOf(column.name).at(-1) ?? "";
  const isLabelled = [LABEL_WORD, PLACE_WORD, SOURCE_WORD].some((word) => word.test(last));
  return hasKeyName(column) || (repeats(column) && (isText(column) || isLabelled));
}

/** Text that repeats and varies, which a user may have meant as a key. */
export function isCategory(column: Column): boolean {
  return isText(column) && repeats(column) && distinctCount(column) > 1;
}

function keyOf({ cells }: TimedRow, key: Column[]): string {
  return key.map(({ index }) => cells[index]).join("\n");
}

/** The times that each series has under `key`, and one of its rows. */
function seriesUnder(rows: TimedRow[], key: Column[]): { row: TimedRow; times: Set<number> }[] {
  const series = new Map<string, { row: TimedRow; times: Set<number> }>();
  for (const row of rows) {
    const name = keyOf(row, key);
    const found = series.get(name) ?? { row, times: new Set() };
    series.set(name, found);
    found.times.add(row.time);
  }
  return [...series.values()];
}

function pointCount(rows: TimedRow[], key: Column[]): number {
  return seriesUnder(rows, key).reduce((sum, { times }) => sum + times.size, 0);
}

/** Of the points that `column` splits off a series, the share whose time that series has too. */
function overlap(rows: TimedRow[], key: Column[], column: Column): number {
  const longest = new Map<string, number>();
  let points = 0;
  for (const { row, times } of seriesUnder(rows, [...key, column])) {
    const name = keyOf(row, key);
    longest.set(name, Math.max(longest.get(name) ?? 0, times.size));
    points += times.size;
  }
  const splitOff = [...longest.values()].reduce((rest, size) => rest - size, points);
  return splitOff === 0 ? 0 : (points - pointCount(rows, key)) / splitOff;
}

/** Series that stand one below the other need share no time: it starts again with each. */
function restarts(rows: TimedRow[], key: Column[], { index }: Column): boolean {
  const within: number[] = [];
  const between: number[] = [];
  rows.slice(1).forEach((row, i) => {
    if (keyOf(row, key) !== keyOf(rows[i], key)) return;
    (row.cells[index] === rows[i].cells[index] ? within : between).push(
      Math.sign(row.time - rows[i].time),
    );
  });
  const direction = Math.sign(within.reduce((sum, step) => sum + step, 0));
  const turns = between.filter((step) => step === -direction).length;
  return (
    direction !== 0 &&
    turns * 2 > between.length &&
    within.filter((step) => step === -direction).length < turns
  );
}

export function guessKey(free: Column[], rows: TimedRow[]): Column[] {
  const seriesCount = (key: Column[]): number => seriesUnder(rows, key).length;
  const isFilled = ({ cells }: Column): boolean => cells.length * 2 > rows.length;
  const candidates = free.filter(mayBeKey);
  let key = candidates.filter((column) => hasKeyName(column) && isFilled(column));
  for (;;) {
    // A row with no key at all is skipped, so only a later part may be mostly blank.
    const open = candidates.filter((c) => !key.includes(c) && (key.length > 0 || isFilled(c)));
    const scores = new Map(
      open.map((c) => [c, restarts(rows, key, c) ? 1 : overlap(rows, key, c)]),
    );
    const next = best(open, (column) => scores.get(column) ?? 0);
    if (next === undefined || (scores.get(next) ?? 0) <= 0.5) break;
    const rivals = open.filter(
      (other) =>
        scores.get(other) === scores.get(next) &&
        seriesCount([...key, other, next]) >
          Math.max(seriesCount([...key, other]), seriesCount([...key, next])) &&
        pointCount(rows, [...key, other, next]) === pointCount(rows, [...key, other]) &&
        pointCount(rows, [...key, other, next]) === pointCount(rows, [...key, next]),
    );
    if (rivals.length > 0) {
      throw new InputError(
        `Any of the columns ${list([next, ...rivals])} could tell the series apart. Name one with --key, or give --no-key.`,
      );
    }
    key.push(next);
  }
  // A column that follows from the others, as a station's name from its number, adds nothing.
  for (const column of key.toReversed()) {
    const others = key.filter((other) => other !== column);
    if (others.length > 0 && seriesCount(others) === seriesCount(key)) key = others;
  }
  return key.sort((a, b) => a.index - b.index);
}

/**
 * Decides which columns tell the series apart. A name such as "symbol" says so. Any other text must
 * show it, by separating rows that share a time; text that does not only describes its row.
 * Numbers under any other name must show more: that they leave no series with a time twice.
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
  /^(?:field|measurement|variable|parameter|element|channel|entity|hostname|instance|topic|tagname)$/;
const LABEL_WORD = /^(?:id|name|code|no|nr|num|number)$/;
/** Numbers under these names may tell series apart, or be measured. */
const PLACE_WORD = /^(?:store|shop|dept|item|channel|node|unit|zone|region|depth|level|cpu|core)$/;
/** These count the parts of a day or a year, so they follow the time rather than name a series. */
const SLOT_WORD = /^(?:period|interval|slot|block|week|wk|sp|hour|minute|second|ms|millitm|seq)$/;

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

/** Numbers such as a postcode or a latitude, which only the rows can show to be a key. */
export function mayBeNumericKey(column: Column): boolean {
  return (
    !mayBeKey(column) &&
    distinctCount(column) * 2 <= column.cells.length &&
    mostly(column, isNumber, 1)
  );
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

/** The columns of numbers that, with `key`, give each row a time of its own; or none. */
function numbersThatSeparate(free: Column[], rows: TimedRow[], key: Column[]): Column[] {
  const repeatsUnder = (by: Column[]): number => rows.length - pointCount(rows, by);
  // A few rows may have been written twice.
  const allowed = Math.max(1, repeatsUnder(key) * 0.05);
  const open = free.filter(mayBeNumericKey);
  const found: Column[] = [];
  while (repeatsUnder([...key, ...found]) > allowed) {
    const by = [...key, ...found];
    const sharing = open.filter((column) => overlap(rows, by, column) >= 0.9);
    const next = best(sharing, (column) => pointCount(rows, [...by, column]));
    if (next === undefined) return [];
    found.push(next);
  }
  const leavesValue = free.some((c) => ![...key, ...found].includes(c) && mostly(c, isNumber));
  // Enough measurements would separate any rows, but into series of one row each.
  return leavesValue && seriesUnder(rows, [...key, ...found]).length * 2 <= rows.length
    ? found
    : [];
}

/** `slots` separate rows too, but as steps of time, such as the half hours of a day. */
export function guessKey(free: Column[], rows: TimedRow[]): { key: Column[]; slots: Column[] } {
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
  const numbers = numbersThatSeparate(free, rows, key);
  const slots = numbers.filter(({ name }) => wordsOf(name).some((word) => SLOT_WORD.test(word)));
  key.push(...numbers.filter((column) => !slots.includes(column)));
  // A column that follows from the others, as a station's name from its number, adds nothing.
  for (const column of key.toReversed()) {
    const others = key.filter((other) => other !== column);
    if (others.length > 0 && seriesCount(others) === seriesCount(key)) key = others;
  }
  return { key: key.sort((a, b) => a.index - b.index), slots };
}

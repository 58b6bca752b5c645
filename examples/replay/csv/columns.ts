/** Decides which columns hold the times, the keys and the values, where no flag has said. */
import { InputError, quote } from "../input-error.js";
import type { Options } from "../options.js";
import { isBlank, isNumber, splitNumber } from "./numbers.js";
import { best, commonest, isTimeName, wordsOf, type Table } from "./table.js";
import { epochUnitOf, isTime, isTimeOfDay, parseCount, type TimeUnit } from "./times.js";

export interface Column {
  index: number;
  name: string;
  /** The cells of the sample that are not blank. */
  cells: string[];
}

export interface Columns {
  /** Joined with a space, these cells spell the time. */
  time: Column[];
  /** How to read times that are bare numbers. */
  timeUnit: TimeUnit | "year" | undefined;
  key: Column[];
  /** Whether a flag or its name says that the key is one, even if it never varies. */
  isKeyCertain: boolean;
  value: (Column & { unit: string })[];
  unused: Column[];
}

const KEY_WORD =
  /^(?:key|series|symbol|ticker|pair|instrument|sensor|device|station|location|city|site|host|route|metric|name|id)$/;
const ROW_NUMBER_NAME = /^(?:id|index|row|#|no\.?)$/i;

export function chooseColumns(table: Table, options: Options): Columns {
  const all = table.names.map((name, index) => {
    const cells = table.sample.map((row) => row.at(index) ?? "").filter((cell) => !isBlank(cell));
    return { index, name, cells };
  });
  const [givenTime, givenKey, givenValue] = (["time", "key", "value"] as const).map((flag) =>
    options[flag]?.map((name) => findColumn(all, flag, name)),
  );
  const except = (...taken: (Column[] | undefined)[]): Column[] =>
    all.filter((column) => !taken.flat().includes(column));

  const time = givenTime ?? guessTime(except(givenKey, givenValue), all, options);
  const key = givenKey ?? guessKey(except(time, givenValue), time, table);
  const value = givenValue ?? guessValues(except(time, key), all, table);
  return {
    time,
    timeUnit: time.length === 1 ? (options.timeUnit ?? guessTimeUnit(time[0])) : undefined,
    key,
    isKeyCertain: key.some((column) => givenKey !== undefined || hasKeyName(column)),
    value: [...new Set(value)].map((column) => ({ ...column, unit: unitOf(column) })),
    unused: except(time, key, value).filter((column) => column.cells.length > 0),
  };
}

function list(columns: Column[]): string {
  return columns.map((column) => quote(column.name)).join(", ");
}

function mostly({ cells }: Column, test: (cell: string) => boolean): boolean {
  return cells.length > 0 && cells.filter(test).length * 2 >= cells.length;
}

function hasKeyName({ name }: Column): boolean {
  return KEY_WORD.test(wordsOf(name).at(-1) ?? "");
}

function findColumn(all: Column[], flag: string, wanted: string): Column {
  const loosely = (name: string): string => wordsOf(name).join("") || name;
  let found = all.filter(({ name }) => name === wanted);
  if (found.length === 0) found = all.filter(({ name }) => loosely(name) === loosely(wanted));
  if (found.length === 0) found = all.filter(({ index }) => String(index + 1) === wanted);
  if (found.length === 1) return found[0];
  throw new InputError(
    found.length > 1
      ? `--${flag} ${quote(wanted)} fits several columns. Give its position: ${found.map(({ index }) => index + 1).join(" or ")}.`
      : `--${flag} ${quote(wanted)} is not a column. The columns are ${list(all)}.`,
  );
}

function guessTime(free: Column[], all: Column[], options: Options): Column[] {
  const named = free.filter((column) => isTimeName(column.name) && column.cells.length > 0);
  const isEpoch = (cell: string): boolean => epochUnitOf(parseCount(cell)) !== undefined;
  const dated = free.filter((column) => mostly(column, isTime));
  const time =
    dated.find((column) => named.includes(column)) ??
    dated.at(0) ??
    named.find((column) => mostly(column, isEpoch)) ??
    named.find((column) => mostly(column, isNumber)) ??
    free.find((column) => named.length === 0 && column.index === 0 && mostly(column, isEpoch));
  if (time === undefined) {
    const suspect = named.at(0);
    const problem = suspect
      ? `Cannot read ${quote(suspect.cells[0])} in column ${quote(suspect.name)} as a time; write it like 2024-01-31 14:30:00`
      : `None of the columns ${list(all)} holds times`;
    const orNone = "size" in options.window ? ", or replay in file order with --no-time" : "";
    throw new InputError(`${problem}. Name the time column with --time${orNone}.`);
  }
  const clock = free.find((column) => mostly(column, isTimeOfDay));
  const isWholeDays = dated.includes(time) && !mostly(time, (cell) => cell.includes(":"));
  return clock && isWholeDays ? [time, clock] : [time];
}

function guessTimeUnit(column: Column): Columns["timeUnit"] {
  const counts = column.cells.filter((cell) => !isNaN(parseCount(cell)));
  if (counts.length * 2 <= column.cells.length || counts.every(isTime)) return undefined;
  const isYears = counts.every((cell) => /^\d{4}$/.test(cell));
  if (isYears && wordsOf(column.name).includes("year")) return "year";
  const unit = commonest(counts.map((cell) => epochUnitOf(parseCount(cell))));
  if (unit !== undefined || mostly(column, isTime)) return unit;
  throw new InputError(
    `The times in column ${quote(column.name)}, such as ${quote(counts[0])}, are numbers in no clear unit. Give --time-unit excel for a spreadsheet's day numbers, or --time-unit s, ms, us or ns; or name another column with --time.`,
  );
}

function guessKey(free: Column[], time: Column[], { sample }: Table): Column[] {
  const isText = (column: Column): boolean =>
    ![isNumber, isTime, isTimeOfDay].some((test) => mostly(column, test));
  const repeats = ({ cells }: Column): boolean => new Set(cells).size < cells.length;
  const filled = free.filter(({ cells }) => cells.length * 2 > sample.length);
  const named = filled.filter(
    (column) =>
      hasKeyName(column) &&
      (repeats(column) || (isText(column) && !ROW_NUMBER_NAME.test(column.name))),
  );
  const distinctWith = (columns: Column[]): number =>
    new Set(sample.map((row) => [...time, ...columns].map(({ index }) => row[index]).join("\n")))
      .size;
  const candidates = named.length > 0 ? named : filled.filter((c) => isText(c) && repeats(c));
  // Rows that share a time belong to different series, so the key is what tells them apart.
  const most = Math.max(...candidates.map((column) => distinctWith([column])));
  const equals = candidates.filter((column) => distinctWith([column]) === most);
  if (named.length > 1 && distinctWith(named) > most) return named;
  if (equals.length <= 1) return equals;
  const finest = best(equals, ({ cells }) => new Set(cells).size);
  if (finest && named.length > 0) return [finest];
  throw new InputError(
    `Any of the columns ${list(equals)} could tell the series apart. Name one with --key, or give --no-key.`,
  );
}

function guessValues(free: Column[], all: Column[], { headerLine }: Table): Column[] {
  // pandas and R number the rows in a first column that has no name.
  const numbersRows = ({ name }: Column): boolean =>
    ROW_NUMBER_NAME.test(name) || (headerLine > 0 && name === "column 1");
  const numeric = free.filter((c) => mostly(c, isNumber) && !numbersRows(c));
  if (numeric.length > 0) return numeric;
  throw new InputError(`No column of numbers is left among ${list(all)}. Name one with --value.`);
}

function unitOf({ cells }: Column): string {
  return commonest(cells.flatMap((cell) => splitNumber(cell)?.unit ?? [])) ?? "";
}

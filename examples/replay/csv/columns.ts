/** Decides which columns hold the times, the keys and the values, where no flag has said. */
import { InputError, quote } from "../input-error.js";
import type { Options } from "../options.js";
import { columnsOf, distinctCount, list, type Column } from "./column.js";
import type { Row } from "./file.js";
import { guessKey, hasKeyName, mayBeKey, mayBeNumericKey, type TimedRow } from "./key-columns.js";
import { widenSample, wordsOf, type Table } from "./table.js";
import { chooseTime, type TimeColumns } from "./time-columns.js";
import { TimeReader } from "./time-reader.js";
import { describeValues, guessValues, type ValueColumn } from "./value-columns.js";

export interface Columns {
  /** None under `--no-time`. */
  time: TimeColumns | undefined;
  key: Column[];
  /** Numbers that count steps of unknown length within each time. */
  slots: Column[];
  value: ValueColumn[];
  unused: Column[];
}

/** `reread` gives the file's rows from the top, in case the sample cannot show the key. */
export async function chooseColumns(
  first: Table,
  options: Options,
  reread: () => AsyncIterable<Row>,
): Promise<Columns> {
  const head = columnsOf(first, first.sample);
  const [givenTime, givenKey, givenValue] = (["time", "key", "value"] as const).map((flag) =>
    options[flag]?.map((name) => findColumn(head, flag, name)),
  );
  const time =
    givenTime?.length === 0
      ? undefined
      : chooseTime(givenTime ?? except(head, givenKey, givenValue), head, first, options);

  const open = givenKey ? [] : except(head, time?.all, givenValue);
  const possibleKeys = open.filter(mayBeKey);
  // What varies in the first rows has shown what it is. A lone key by name needs no proof.
  const isClear = possibleKeys.length === 1 && hasKeyName(possibleKeys[0]);
  const watched = [...possibleKeys, ...open.filter(mayBeNumericKey)]
    .filter((column) => distinctCount(column) === 1)
    .map(({ index }) => index);
  const table =
    isClear || watched.length === 0 ? first : await widenSample(first, watched, reread());
  const rows = timedRows(table, new TimeReader(time, options));
  // Rows of totals or units have no time, and say nothing of what a column holds.
  const all = columnsOf(table, rows.length > 0 ? rows : table.sample);

  const { key, slots } = givenKey
    ? { key: givenKey, slots: [] }
    : guessKey(except(all, time?.all, givenValue), rows);
  const labels = possibleKeys.filter(hasKeyName);
  const value =
    givenValue ??
    guessValues(except(all, time?.all, key, slots, labels), all, rows, table, options);
  return {
    time,
    key,
    slots,
    value: [...new Set(value)].map((column) => describeValues(column, options)),
    unused: except(all, time?.all, key, value).filter((column) => column.cells.length > 0),
  };
}

function except(columns: Column[], ...taken: (Column[] | undefined)[]): Column[] {
  const indexes = new Set(taken.flat().map((column) => column?.index));
  return columns.filter(({ index }) => !indexes.has(index));
}

function timedRows({ sample, names }: Table, reader: TimeReader): TimedRow[] {
  const rows = sample
    .filter(({ cells }) => cells.every((cell, i) => i < names.length || cell === ""))
    .map((row) => ({ ...row, cells: names.map((_, i) => row.cells.at(i) ?? "") }));
  // A first reading lets every row have its say on how dates are written.
  for (const row of rows) reader.read(row);
  return rows
    .map((row) => ({ cells: row.cells, time: reader.read(row)[0] }))
    .filter(({ time }) => !Number.isNaN(time));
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

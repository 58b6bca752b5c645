/** Finds the table in a file: its header, below any title, and a sample of the rows under it. */
import { InputError } from "../input-error.js";
import { isData, type CsvFile, type Row } from "./file.js";
import { isTime } from "./times.js";

export interface Table {
  /** 0 if the file has no header. */
  headerLine: number;
  names: string[];
  /** The rows above the header. */
  preamble: string[][];
  /** The rows between the header and the data, such as one of units. */
  underHeader: string[][];
  sample: Row[];
}

const SAMPLE_ROWS = 1000;
const MOST_WATCHED_VALUES = 20;
const ROWS_AFTER_CHANGE = 20;
const TIME_WORD =
  /^(?:time|timestamp|date|datetime|ts|t|epoch|unix|unixtime|when|at|day|year|datum|zeit|fecha|(?:yy|mm|dd|hh){3,})$/;

/** The words of a column name: "createdAt (UTC)" has created, at and utc. */
export function wordsOf(name: string): string[] {
  const spaced = name.normalize("NFKC").replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2");
  return spaced.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
}

export function isTimeName(name: string): boolean {
  return wordsOf(name).some((word) => TIME_WORD.test(word));
}

export function isEmptyRow({ cells }: Row): boolean {
  return cells.every((cell) => cell === "");
}

/** The item with the highest score, and the first of equals. */
export function best<T>(items: readonly T[], score: (item: T) => number): T | undefined {
  const scores = items.map(score);
  return items.at(scores.indexOf(Math.max(...scores)));
}

export function commonest<T>(items: readonly T[]): T | undefined {
  const counts = new Map<T, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return best([...counts], ([, count]) => count)?.[0];
}

export async function findTable(file: CsvFile, givenLine: number | undefined): Promise<Table> {
  const rows: Row[] = [];
  const skipped: Row[] = [];
  for await (const row of file.rows()) {
    if (isEmptyRow(row)) continue;
    if (row.line >= (givenLine ?? 0)) rows.push(row);
    else if (skipped.length < SAMPLE_ROWS) skipped.push(row);
    if (rows.length === SAMPLE_ROWS) break;
  }
  if (rows.length === 0 && !givenLine) throw new InputError("The file is empty.");
  const header =
    givenLine === undefined ? findHeader(rows) : rows.find((row) => row.line === givenLine);
  if (givenLine && !header) throw new InputError(`--header ${givenLine} names an empty line.`);
  const headerLine = header?.line ?? 0;
  const sample = rows.filter((row) => row.line > headerLine && row.cells.some(isData));
  if (sample.length === 0) {
    throw new InputError(
      "The file has no data rows: no cell is a number or a date. If there are some, check --delimiter and --encoding.",
    );
  }
  const width = header?.cells.length ?? commonest(sample.map(({ cells }) => cells.length)) ?? 0;
  const names = Array.from({ length: width }, (_, i) => {
    const name = header?.cells[i].normalize() ?? "";
    return name === "" ? `column ${i + 1}` : name;
  });
  const between = (after: number, before: number): string[][] =>
    [...skipped, ...rows]
      .filter(({ line }) => line > after && line < before)
      .map((row) => row.cells);
  // A unit such as "1/s" or "2m" can pass for data, so the data starts with the first time.
  const start = sample.find(({ cells }) => cells.some((cell) => isTime(cell))) ?? sample[0];
  const [preamble, underHeader] = [between(0, headerLine), between(headerLine, start.line)];
  return { headerLine, names, preamble, underHeader, sample };
}

/**
 * A file sorted by series shows only its first in the first rows. This adds to the sample the rows
 * around each later place where one of the `watched` columns takes a new value.
 */
export async function widenSample(
  table: Table,
  watched: number[],
  rows: AsyncIterable<Row>,
): Promise<Table> {
  const sample = [...table.sample];
  const end = sample[sample.length - 1].line;
  let open = watched.map((index) => ({
    index,
    seen: new Set(sample.map(({ cells }) => cells[index])),
  }));
  let previous: Row | undefined;
  let wanted = 0;
  for await (const row of rows) {
    if (row.line <= end || row.cells.length < table.names.length) continue;
    open = open.filter(({ seen }) => seen.size < MOST_WATCHED_VALUES);
    if (open.length === 0 && wanted === 0) break;
    const changed = open.filter(({ index, seen }) => !seen.has(row.cells[index]));
    if (changed.length > 0 && row.cells.some(isData)) {
      for (const { index, seen } of changed) seen.add(row.cells[index]);
      if (previous && previous !== sample.at(-1)) sample.push(previous);
      wanted = ROWS_AFTER_CHANGE;
    }
    if (wanted > 0) {
      sample.push(row);
      wanted--;
    }
    previous = row;
  }
  return { ...table, sample };
}

/** Titles, notes and units lie near the header too; the header is the row with the most names. */
function findHeader(rows: Row[]): Row | undefined {
  const width = commonest(rows.slice(rows.length >> 1).map((row) => row.cells.length)) ?? 0;
  const columns = Array.from({ length: width }, (_, i) => i);
  const count = (column: number, test: (cell: string) => boolean): number =>
    rows.filter(({ cells }) => test(cells.at(column) ?? "")).length;
  // The times, or else the numbers, show best which rows are data.
  const anchor = best(columns, (i) => count(i, isTime) + count(i, isData)) ?? 0;
  const isDataRow = rows.map(({ cells }) => cells.length >= width && isData(cells[anchor]));
  const half = isDataRow.filter(Boolean).length / 2;
  const candidates: Row[] = [];
  for (let i = 0, above = 0; i < rows.length && above <= half; i++) {
    if (isDataRow[i]) above++;
    else if (rows[i].cells.length >= width - 1 && looksLikeNames(rows[i], above === 0)) {
      candidates.push(rows[i]);
    }
  }
  return best(candidates, ({ cells }) => {
    const distinct = [...new Set(cells.slice(0, width))].filter((cell) => cell !== "");
    const labels = distinct.filter((cell) => !isData(cell));
    const isFullWidth = cells.length >= width;
    return distinct.length + labels.length + Number(isFullWidth) + Number(labels.some(isTimeName));
  });
}

/** Names may be numbers, as in "time,1m,5m", but below some data such a row is only a bad row. */
function looksLikeNames({ cells }: Row, isAboveAllData: boolean): boolean {
  return isAboveAllData ? cells.some((cell) => cell !== "" && !isData(cell)) : !cells.some(isData);
}

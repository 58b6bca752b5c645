/** A column, as the sample shows it. */
import { quote } from "../input-error.js";
import { isBlank } from "./numbers.js";
import type { Table } from "./table.js";

export interface Column {
  index: number;
  name: string;
  /** The cells of the sample that are not blank. */
  cells: string[];
}

export function columnsOf({ names }: Table, sample: { cells: string[] }[]): Column[] {
  return names.map((name, index) => {
    const cells = sample.map((row) => row.cells.at(index) ?? "").filter((cell) => !isBlank(cell));
    return { index, name, cells };
  });
}

export function list(columns: Column[]): string {
  return columns.map((column) => quote(column.name)).join(", ");
}

/** Whether at least `share` of the cells pass `test`. */
export function mostly({ cells }: Column, test: (cell: string) => boolean, share = 0.5): boolean {
  return cells.length > 0 && cells.filter((cell) => test(cell)).length >= cells.length * share;
}

export function distinctCount({ cells }: Column): number {
  return new Set(cells).size;
}

export function isWhole(cell: string): boolean {
  return /^\d+(?:[.,]0+)?$/.test(cell);
}

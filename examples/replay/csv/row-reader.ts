/** Turns the cells of one row into a time, a key and numbers, or says why it cannot. */
import { InputError, quote } from "../input-error.js";
import type { Options } from "../options.js";
import type { Column, Columns } from "./columns.js";
import { Convention, type Cell } from "./convention.js";
import type { Row } from "./file.js";
import { DECIMAL_MARKS, splitNumber, valueOf, type DecimalMark } from "./numbers.js";
import type { Table } from "./table.js";
import {
  countToTime,
  DATE_ORDERS,
  epochUnitOf,
  parseCount,
  parseTime,
  type DateOrder,
} from "./times.js";

/** A value is NaN where its cell holds no number. */
export interface Reading {
  time: number;
  key: string;
  values: number[];
}

export interface Unreadable {
  reason: string;
  text: string;
  /** The flags to try if most rows are like this. */
  flags: string;
}

export class RowReader {
  readonly decimal: Convention<DecimalMark>;
  readonly dateOrder: Convention<DateOrder>;
  readonly #leastWidth: number;

  constructor(
    private readonly table: Table,
    private readonly columns: Columns,
    private readonly options: Options,
    private readonly delimiter: string,
  ) {
    // Where the comma is the decimal mark, spreadsheets separate cells with semicolons.
    this.decimal = new Convention("--decimal", DECIMAL_MARKS, options.decimal, (text) =>
      delimiter !== ";" && !text.includes(",") ? "point" : undefined,
    );
    this.dateOrder = new Convention("--date-order", DATE_ORDERS, options.dateOrder, (text) =>
      /^\d+\./.test(text) ? "dmy" : undefined,
    );
    const used = [...columns.time, ...columns.key, ...columns.value];
    this.#leastWidth = Math.max(...used.map(({ index }) => index + 1));
    for (const { name } of [...columns.key, ...columns.value]) {
      this.#requireDecoded({ text: name, line: table.headerLine });
    }
  }

  read({ cells, line }: Row): Reading | Unreadable {
    const { time: timeColumns, key: keyColumns, value: valueColumns } = this.columns;
    const width = this.table.names.length;
    // With a cell too many or too few, the others may stand under the wrong names.
    if (cells.length < this.#leastWidth || cells.some((cell, i) => i >= width && cell !== "")) {
      const text = cells.join(this.delimiter);
      return { reason: "the wrong number of cells", text, flags: "--delimiter and --header" };
    }
    const join = (columns: Column[], glue: string): Cell => {
      return { text: columns.map(({ index }) => cells[index]).join(glue), line };
    };
    const when = join(timeColumns, " ");
    const time = timeColumns.length === 0 ? line : this.#time(when);
    if (Number.isNaN(time)) {
      const flags = "--time, --date-order and --time-unit";
      return { reason: "no readable time", text: when.text, flags };
    }
    const key = join(keyColumns, " / ");
    if (keyColumns.length > 0 && key.text === "") {
      return { reason: "no key", text: "", flags: "--key" };
    }
    this.#requireDecoded(key);
    const values = valueColumns.map(({ index, unit }) =>
      this.#number({ text: cells[index], line }, unit),
    );
    return { time, key: key.text.normalize(), values };
  }

  #time(cell: Cell): number {
    const unit = this.columns.timeUnit;
    if (unit === "year") return parseTime(`${cell.text}-01`) as number;
    const count = unit === undefined ? NaN : parseCount(cell.text);
    if (unit !== undefined && !Number.isNaN(count)) {
      // Seconds among milliseconds would land in 1970.
      const fits = this.options.timeUnit !== undefined || (epochUnitOf(count) ?? unit) === unit;
      return fits ? countToTime(count, unit) : NaN;
    }
    const time = parseTime(cell.text);
    return typeof time === "number" ? time : this.dateOrder.read(cell, time);
  }

  #number(cell: Cell, unit: string): number {
    if (unit === "" && /^-?\d+$/.test(cell.text)) return Number(cell.text);
    this.#requireDecoded(cell);
    const written = splitNumber(cell.text);
    if (written === undefined) return NaN;
    // 900 beside 1.2k is on another scale, but 900 beside $1200 is not.
    const fits = written.unit === unit || (written.unit === "" && /\p{Sc}$/u.test(unit));
    return fits ? this.decimal.read(cell, (mark) => valueOf(written, mark)) : NaN;
  }

  /** No file says which code page it is in, so this asks, but only if the result depends on it. */
  #requireDecoded({ text, line }: Cell): void {
    if (this.options.encoding !== undefined || !text.includes("\ufffd")) return;
    throw new InputError(
      `${quote(text)} on line ${line} is not UTF-8. Name the file's code page with --encoding, such as --encoding windows-1252 (Western), windows-1251 (Cyrillic), shift_jis, gbk or euc-kr.`,
    );
  }
}

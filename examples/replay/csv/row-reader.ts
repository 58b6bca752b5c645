/** Turns the cells of one row into a time, a key and numbers, or says why it cannot. */
import { InputError, quote } from "../input-error.js";
import type { Options } from "../options.js";
import type { Columns } from "./columns.js";
import { Convention, type Cell } from "./convention.js";
import type { Row } from "./file.js";
import { DECIMAL_MARKS, splitNumber, splitSuffix, valueOf, type DecimalMark } from "./numbers.js";
import type { Table } from "./table.js";
import { TimeReader, type Instants } from "./time-reader.js";
import type { ValueColumn } from "./value-columns.js";

/** A value is NaN where its cell holds no number. */
export interface Reading {
  instants: Instants;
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
  readonly times: TimeReader;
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
    this.times = new TimeReader(columns.time, options);
    const used = [...(columns.time?.all ?? []), ...columns.key, ...columns.value];
    this.#leastWidth = Math.max(...used.map(({ index }) => index + 1));
    for (const { name } of [...columns.key, ...columns.value]) {
      this.#requireDecoded({ text: name, line: table.headerLine });
    }
  }

  get conventions(): Pick<Convention<string>, "isInDoubt" | "choice" | "settle">[] {
    return [this.decimal, this.times.dateOrder, this.times.clock];
  }

  read({ cells, line }: Row): Reading | Unreadable {
    const { time: timeColumns, key: keyColumns, value: valueColumns } = this.columns;
    const width = this.table.names.length;
    // With a cell too many or too few, the others may stand under the wrong names.
    if (cells.length < this.#leastWidth || cells.some((cell, i) => i >= width && cell !== "")) {
      const text = cells.join(this.delimiter);
      return { reason: "the wrong number of cells", text, flags: "--delimiter and --header" };
    }
    const instants = this.times.read({ cells, line });
    if (Number.isNaN(instants[0])) {
      const text = timeColumns?.all.map(({ index }) => cells[index]).join(" ") ?? "";
      return { reason: "no readable time", text, flags: "--time, --date-order and --time-unit" };
    }
    const parts = keyColumns.map(({ index }) => cells[index]);
    const key = { text: parts.join(" / "), line };
    if (parts.length > 0 && parts.every((part) => part === "")) {
      return { reason: "no key", text: "", flags: "--key" };
    }
    this.#requireDecoded(key);
    const values = valueColumns.map((column) => {
      const text = cells[column.index];
      // A marker such as -999.0 says nothing of how the file writes its numbers.
      if (this.options.missing.has(text)) return NaN;
      const value = this.#number({ text, line }, column);
      return this.options.missing.has(text, value) ? NaN : value;
    });
    return { instants, key: key.text.normalize(), values };
  }

  #number(cell: Cell, { unit, suffixes }: ValueColumn): number {
    if (unit === "" && /^-?\d+$/.test(cell.text)) return Number(cell.text);
    this.#requireDecoded(cell);
    const written = splitNumber(cell.text);
    if (written === undefined) return NaN;
    const { unit: own, factor } =
      written.unit === unit ? { unit, factor: 1 } : splitSuffix(written.unit, suffixes);
    // 900 beside 1.2 kg may be on another scale, but 900 beside $1200 is not.
    if (own !== unit && !(own === "" && /\p{Sc}$/u.test(unit))) return NaN;
    const value = this.decimal.read(cell, (mark) => valueOf(written, mark));
    // Rounding to 15 digits makes 1.1K 1100 rather than 1100.0000000000002.
    return factor === 1 ? value : Number((value * factor).toPrecision(15));
  }

  /** No file says which code page it is in, so this asks, but only if the result depends on it. */
  #requireDecoded({ text, line }: Cell): void {
    if (this.options.encoding !== undefined || !text.includes("\ufffd")) return;
    throw new InputError(
      `${quote(text)} on line ${line} is not UTF-8. Name the file's code page with --encoding, such as --encoding windows-1252 (Western), windows-1251 (Cyrillic), shift_jis, gbk or euc-kr.`,
    );
  }
}

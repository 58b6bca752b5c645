/**
 * Reads the whole file into a spool before anything is replayed: only at its end is it known
 * whether the newest row came first.
 */
import { chooseColumns, type Columns } from "./csv/columns.js";
import { openCsv, type CsvFile } from "./csv/file.js";
import { RowReader, type Unreadable } from "./csv/row-reader.js";
import { findTable, isEmptyRow, wordsOf } from "./csv/table.js";
import { InputError, quote } from "./input-error.js";
import type { Options } from "./options.js";
import type { Progress } from "./progress.js";
import { Spool } from "./spool.js";
import { counted, Tally } from "./tally.js";

export class Recording {
  /** Each row is a time, an index into `keys`, and a number or NaN for each value column. */
  readonly spool: Spool;
  readonly keys: string[] = [];
  readonly skippedRows = new Tally("row");
  readonly skippedCells = new Tally("cell");
  readonly #keyIndexes = new Map<string, number>();
  readonly #lastTimes: number[] = [];
  #stepsForward = 0;
  #stepsBack = 0;
  #repeatedTimes = 0;
  #emptyRows = 0;
  #rowsAboveHeader = 0;
  readonly #multilineRows = new Tally("row");

  private constructor(
    private readonly options: Options,
    private readonly file: CsvFile,
    private readonly headerLine: number,
    readonly columns: Columns,
    private readonly reader: RowReader,
  ) {
    this.spool = new Spool(2 + columns.value.length);
  }

  /** The caller closes `spool`. */
  static async read(options: Options, progress: Progress, signal: AbortSignal): Promise<Recording> {
    const file = await openCsv(options, signal);
    const table = await findTable(file, options.headerLine);
    const columns = chooseColumns(table, options);
    const reader = new RowReader(table, columns, options, file.delimiter);
    const recording = new Recording(options, file, table.headerLine, columns, reader);
    try {
      await recording.#readRows(progress);
      return recording;
    } catch (error) {
      await recording.spool.close();
      throw error;
    }
  }

  get isNewestFirst(): boolean {
    const { order } = this.options;
    return order === undefined ? this.#stepsBack > this.#stepsForward : order === "newest-first";
  }

  /** How the file was read, so that a wrong guess shows. */
  notes(): string[] {
    const { decimal, dateOrder } = this.reader;
    const { timeUnit, unused } = this.columns;
    const format = [
      this.file.encoding,
      `delimiter ${JSON.stringify(this.file.delimiter)}`,
      this.headerLine > 0 ? `header on line ${this.headerLine}` : "no header",
      decimal.choice && `decimal ${decimal.choice}`,
      dateOrder.choice && `date order ${dateOrder.choice}`,
      timeUnit && `time unit ${timeUnit}`,
      this.isNewestFirst && "newest row first",
    ];
    const outOfOrder = this.isNewestFirst ? this.#stepsForward : this.#stepsBack;
    const notes = [
      `Read as ${format.filter(Boolean).join(", ")}.`,
      unused.length > 0 && `Columns not used: ${unused.map(({ name }) => quote(name)).join(", ")}.`,
      this.#rowsAboveHeader > 0 &&
        `Skipped ${counted(this.#rowsAboveHeader, "row")} above the header.`,
      this.#emptyRows > 0 && `Skipped ${counted(this.#emptyRows, "empty row")}.`,
      outOfOrder > 0 &&
        `${counted(outOfOrder, "row")} went back in time. Rows are replayed as they stand, not sorted; see --order.`,
      this.#repeatedTimes * 3 > this.spool.rowCount &&
        `${counted(this.#repeatedTimes, "row")} repeated a time. If they are different series, name the column that says so with --key.`,
      ...this.columns.value.map(
        ({ name, unit }) =>
          unit !== "" &&
          `The numbers in ${quote(name)} are in ${quote(unit)}; cells in another unit are skipped.`,
      ),
      ...this.#multilineRows.lines().map((line) => `Read ${line}.`),
      this.#lookAlikeKeys(),
    ];
    return notes.filter((note) => typeof note === "string");
  }

  async #readRows(progress: Progress): Promise<void> {
    const { reader } = this;
    let lastUnreadable: Unreadable | undefined;
    let valueCount = 0;
    for await (const row of this.file.rows((share) => progress.show("Reading", share))) {
      if (isEmptyRow(row)) this.#emptyRows++;
      else if (row.line < this.headerLine) this.#rowsAboveHeader++;
      else if (row.line > this.headerLine) {
        let reading = reader.read(row);
        if (reader.decimal.isInDoubt || reader.dateOrder.isInDoubt) {
          await this.#settleDoubts(progress);
          reading = reader.read(row);
        }
        if (row.lineCount > 1) {
          this.#multilineRows.add("with line breaks inside quotes", row.line, row.cells.join());
        }
        if ("reason" in reading) {
          this.skippedRows.add(`with ${reading.reason}`, row.line, reading.text);
          lastUnreadable = reading;
          continue;
        }
        const { time, key, values } = reading;
        this.columns.value.forEach(({ name, index }, i) => {
          if (!Number.isNaN(values[i])) valueCount++;
          else
            this.skippedCells.add(`with no number in ${quote(name)}`, row.line, row.cells[index]);
        });
        if (!this.spool.add([time, this.#track(key, time), ...values])) await this.spool.spill();
      }
    }
    if (lastUnreadable && this.skippedRows.total > this.spool.rowCount * 2) {
      const causes = this.skippedRows.lines().join("; ");
      throw new InputError(`Most rows cannot be read: ${causes}. Check ${lastUnreadable.flags}.`);
    }
    if (valueCount === 0) {
      const causes = this.skippedCells.lines().join("; ");
      throw new InputError(`No row has a value: ${causes}. Check --value and --decimal.`);
    }
  }

  /** Looks through the file for a cell that shows what an ambiguous one means. */
  async #settleDoubts(progress: Progress): Promise<void> {
    const open = [this.reader.decimal, this.reader.dateOrder];
    for await (const row of this.file.rows((share) => progress.show("Looking ahead", share))) {
      if (row.line > this.headerLine) this.reader.read(row);
      if (open.every(({ isInDoubt, choice }) => !isInDoubt || choice !== undefined)) break;
    }
    for (const convention of open) convention.settle();
  }

  /** Notes which way time runs within a key, and gives the key's index. */
  #track(key: string, time: number): number {
    let index = this.#keyIndexes.get(key);
    if (index === undefined) this.#keyIndexes.set(key, (index = this.keys.push(key) - 1));
    else if (time > this.#lastTimes[index]) this.#stepsForward++;
    else if (time < this.#lastTimes[index]) this.#stepsBack++;
    else this.#repeatedTimes++;
    this.#lastTimes[index] = time;
    return index;
  }

  #lookAlikeKeys(): string | undefined {
    const seen = new Map<string, string>();
    for (const key of this.keys) {
      const outline = wordsOf(key.toLowerCase()).join(" ") || key;
      const twin = seen.get(outline);
      if (twin !== undefined) {
        return `The keys ${quote(twin)} and ${quote(key)} are spelled differently, so they are different series.`;
      }
      seen.set(outline, key);
    }
    return undefined;
  }
}

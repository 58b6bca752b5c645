/**
 * Reads the whole file into a spool before anything is replayed: only at its end is it known
 * whether the newest row came first.
 */
import { list } from "./csv/column.js";
import { chooseColumns, type Columns } from "./csv/columns.js";
import { openCsv, type CsvFile } from "./csv/file.js";
import { isCategory } from "./csv/key-columns.js";
import { isUsualMarker } from "./csv/missing.js";
import { RowReader, type Unreadable } from "./csv/row-reader.js";
import { findTable, isEmptyRow, wordsOf } from "./csv/table.js";
import type { Instants } from "./csv/time-reader.js";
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
  readonly #lastSteps: number[] = [];
  #stepsForward = 0;
  #stepsBack = 0;
  #repeatedTimes = 0;
  #emptyRows = 0;
  #rowsAboveHeader = 0;
  readonly #multilineRows = new Tally("row");
  readonly #markers = new Tally("cell");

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
    const columns = await chooseColumns(table, options, () =>
      file.rows((share) => progress.show("Looking ahead", share)),
    );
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
    const { decimal, times } = this.reader;
    const { dateOrder, clock, assumedZone, hasAssumedUtc } = times;
    const { time, key, slots, unused } = this.columns;
    const categories = this.options.key || key.length > 0 ? [] : unused.filter(isCategory);
    const format = [
      this.file.encoding,
      `delimiter ${JSON.stringify(this.file.delimiter)}`,
      this.headerLine > 0 ? `header on line ${this.headerLine}` : "no header",
      decimal.choice && `decimal ${decimal.choice}`,
      dateOrder.choice && `date order ${dateOrder.choice}`,
      time?.unit && `time unit ${time.unit}`,
      clock.choice && `clock ${clock.choice}`,
      this.isNewestFirst && "newest row first",
    ];
    const outOfOrder = this.isNewestFirst ? this.#stepsForward : this.#stepsBack;
    const notes = [
      `Read as ${format.filter(Boolean).join(", ")}.`,
      unused.length > 0 && `Columns not used: ${list(unused)}.`,
      categories.length > 0 &&
        `The text in ${list(categories)} was taken to describe each row. If it tells series apart, name it with --key.`,
      slots.length > 0 &&
        `${list(slots)} seems to count steps within each time, of a length that the file does not give, so those rows share a time. If it tells series apart, name it with --key.`,
      time?.doubtfulClock &&
        `${quote(time.doubtfulClock.name)} was taken as the time of day. If it is something else, such as a duration, name only the date with --time.`,
      assumedZone &&
        !this.options.zone &&
        `The header puts the times in ${quote(assumedZone.name)}; --zone overrides that.`,
      hasAssumedUtc &&
        time?.passingZone &&
        `The lines above the header mention ${quote(time.passingZone)}, but the times were read as UTC; name their zone with --zone.`,
      hasAssumedUtc &&
        time?.all.some(({ name }) => wordsOf(name).some((word) => /^(?:local|lst)$/.test(word))) &&
        "Local times with no zone are read as UTC; name theirs with --zone.",
      ...this.#markers
        .lines()
        .map((line) => `Counted ${line}. If that means "no value", say so with --missing.`),
      this.#rowsAboveHeader > 0 &&
        `Skipped ${counted(this.#rowsAboveHeader, "row")} above the header.`,
      this.#emptyRows > 0 && `Skipped ${counted(this.#emptyRows, "empty row")}.`,
      outOfOrder > 0 &&
        `${counted(outOfOrder, "row")} went back in time. Rows are replayed as they stand, not sorted; see --order. If another series starts there, name its column with --key.`,
      slots.length === 0 &&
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
    const { conventions } = reader;
    let lastUnreadable: Unreadable | undefined;
    let valueCount = 0;
    for await (const row of this.file.rows((share) => progress.show("Reading", share))) {
      if (isEmptyRow(row)) this.#emptyRows++;
      else if (row.line < this.headerLine) this.#rowsAboveHeader++;
      else if (row.line > this.headerLine) {
        let reading = reader.read(row);
        if (conventions.some(({ isInDoubt }) => isInDoubt)) {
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
        const { instants, key, values } = reading;
        this.columns.value.forEach(({ name, index }, i) => {
          if (isUsualMarker(values[i]))
            this.#markers.add("like -999 as data", row.line, row.cells[index]);
          if (!Number.isNaN(values[i])) valueCount++;
          else
            this.skippedCells.add(`with no number in ${quote(name)}`, row.line, row.cells[index]);
        });
        if (!this.spool.add([...this.#track(key, instants), ...values])) await this.spool.spill();
      }
    }
    if (lastUnreadable && this.skippedRows.total > this.spool.rowCount * 2) {
      const causes = this.skippedRows.lines().join("; ");
      throw new InputError(`Most rows cannot be read: ${causes}. Check ${lastUnreadable.flags}.`);
    }
    if (valueCount === 0) {
      const causes = this.skippedCells.lines().join("; ");
      throw new InputError(
        `No row has a value: ${causes}. Check --value, --decimal and --missing.`,
      );
    }
  }

  /** Looks through the file for a cell that shows what an ambiguous one means. */
  async #settleDoubts(progress: Progress): Promise<void> {
    const open = this.reader.conventions;
    for await (const row of this.file.rows((share) => progress.show("Looking ahead", share))) {
      if (row.line > this.headerLine) this.reader.read(row);
      if (open.every(({ isInDoubt, choice }) => !isInDoubt || choice !== undefined)) break;
    }
    for (const convention of open) convention.settle();
  }

  /** Notes which way time runs within a key, and gives the row's time and the key's index. */
  #track(key: string, instants: Instants): [time: number, index: number] {
    let index = this.#keyIndexes.get(key);
    if (index === undefined) this.#keyIndexes.set(key, (index = this.keys.push(key) - 1));
    const last = this.#lastTimes.at(index) ?? NaN;
    const time = instantAfter(instants, last, this.#lastSteps.at(index) ?? NaN);
    if (time > last) this.#stepsForward++;
    else if (time < last) this.#stepsBack++;
    else if (time === last) this.#repeatedTimes++;
    if (time !== last) this.#lastSteps[index] = time - last;
    this.#lastTimes[index] = time;
    return [time, index];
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

/** In the hour that autumn repeats, the reading that carries on from the series' last step. */
function instantAfter([first, second]: Instants, last: number, step: number): number {
  if (first === second) return first;
  const [sooner, later] = step < 0 ? [second, first] : [first, second];
  const isPast = step < 0 ? sooner > last : sooner < last;
  // Rows that are close together may share a time; hourly rows do not.
  const isRepeat = sooner === last && !(Math.abs(step) < second - first);
  return isPast || isRepeat ? later : sooner;
}

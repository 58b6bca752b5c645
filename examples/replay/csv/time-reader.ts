/** Turns the cells that say when a row happened into milliseconds since 1970. */
import { InputError, quote } from "../input-error.js";
import type { Options } from "../options.js";
import {
  GUESSED_CLOCK_FORMS,
  isBareClock,
  parseClock,
  readBareClock,
  type Clock,
  type ClockForm,
} from "./clock.js";
import { Convention, type Cell } from "./convention.js";
import type { Row } from "./file.js";
import { isBlank } from "./numbers.js";
import type { TimeColumns } from "./time-columns.js";
import {
  countToTime,
  DATE_ORDERS,
  epochUnitOf,
  parseCount,
  parseTime,
  type DateOrder,
  type WrittenTime,
} from "./times.js";
import { zoneNamed, zoneUnderLabel, type Zone } from "./zones.js";

/** The two differ only for a local time in the hour that autumn repeats. NaN if there is no time. */
export type Instants = readonly [first: number, last: number];

const NO_TIME: Instants = [NaN, NaN];
const MOST_ZONES = 1000;

export class TimeReader {
  readonly dateOrder: Convention<DateOrder>;
  readonly clock: Convention<ClockForm>;
  /** The zone of the latest time that named none itself, unless that was UTC by default. */
  assumedZone: Zone | undefined;
  /** Whether some time was taken as UTC for want of a zone. */
  hasAssumedUtc = false;
  readonly #zones = new Map<string, Zone | undefined>();

  /** Without `columns`, a row's time is its line. */
  constructor(
    private readonly columns: TimeColumns | undefined,
    private readonly options: Options,
  ) {
    this.dateOrder = new Convention("--date-order", DATE_ORDERS, options.dateOrder, (text) =>
      /^\d+\./.test(text) ? "dmy" : undefined,
    );
    this.clock = new Convention("--clock", GUESSED_CLOCK_FORMS, options.clock, (text, possible) => {
      const isDotted = /[.,]\d\d$/.test(text) && possible.includes("hhmm");
      if (isDotted || !possible.includes("hours")) return possible[0];
      return columns?.isClockInHours ? "hours" : undefined;
    });
  }

  read({ cells, line }: Pick<Row, "cells" | "line">): Instants {
    const { columns, options } = this;
    if (columns === undefined) return [line, line];
    const cell = { text: columns.date(cells), line };
    const { unit } = columns;
    const count = unit === undefined ? NaN : parseCount(cell.text);
    let written: WrittenTime | undefined;
    if (unit === undefined || Number.isNaN(count)) {
      written = parseTime(cell.text, true);
    } else {
      // Seconds among milliseconds would land in 1970.
      if (options.timeUnit === undefined && (epochUnitOf(count) ?? unit) !== unit) return NO_TIME;
      // A count since 1970 is the same everywhere; a spreadsheet's days are local.
      written = {
        date: countToTime(count, unit),
        elapsed: 0,
        zone: unit === "excel" ? undefined : "Z",
      };
    }
    const clock = columns.clock ? this.#clock({ text: columns.clock(cells), line }) : written;
    if (written === undefined || clock === undefined) return NO_TIME;
    const { date } = written;
    const local =
      (typeof date === "number" ? date : this.dateOrder.read(cell, date)) + clock.elapsed;
    if (Number.isNaN(local)) return NO_TIME;
    const beside = columns.zone && cells[columns.zone.index];
    const own =
      clock.zone ??
      written.zone ??
      (beside && !isBlank(beside) ? zoneUnderLabel(beside) : undefined);
    const zone = own === undefined ? this.#assume() : this.#zoneNamed(own, line);
    this.hasAssumedUtc ||= zone === undefined;
    return zone?.instants(local) ?? [local, local];
  }

  #clock(cell: Cell): Clock | undefined {
    if (!isBareClock(cell.text)) return parseClock(cell.text);
    return {
      elapsed: this.clock.read(cell, (form) => readBareClock(cell.text, form)),
      zone: undefined,
    };
  }

  #assume(): Zone | undefined {
    const name = this.columns?.headerZone;
    return (this.assumedZone ??=
      this.options.zone ?? (name === undefined ? undefined : this.#zoneNamed(name)));
  }

  #zoneNamed(name: string, line?: number): Zone {
    if (!this.#zones.has(name)) {
      if (this.#zones.size === MOST_ZONES) this.#zones.clear();
      this.#zones.set(name, zoneNamed(name));
    }
    const zone = this.#zones.get(name) ?? this.options.zone;
    if (zone !== undefined) return zone;
    throw new InputError(
      `The time zone ${quote(name)} ${line === undefined ? "in the header" : `on line ${line}`} is unknown, or stands for several zones. Say which is meant with --zone, such as --zone America/Chicago or --zone +05:30.`,
    );
  }
}

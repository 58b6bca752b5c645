/** The command line of `npm start`. */
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { CLOCK_FORMS } from "./csv/clock.js";
import { Missing } from "./csv/missing.js";
import { DECIMAL_MARKS, SUFFIXES } from "./csv/numbers.js";
import { DASHES } from "./csv/periods.js";
import { DATE_ORDERS, TIME_UNITS } from "./csv/times.js";
import { zoneNamed, type Zone } from "./csv/zones.js";
import { InputError, quote } from "./input-error.js";

export const HELP = `Replays a CSV file through Velarium and prints rolling statistics for each series.

Usage: npm start -- [FILE] [flags]

With no FILE, it replays four years of daily weather and kills a worker halfway.
A COLUMN is a name from the header, or a position counted from 1.

  --time COLUMN       when each row happened; repeat it if the time has several columns
  --key COLUMN        what tells the series apart, such as a symbol; may be repeated
  --value COLUMN      the numbers; may be repeated (default: every column of numbers)
  --window SPAN       a number of points such as 100, or a duration such as 6h or 30d (default: 30)
  --missing VALUE     what stands for "no value", such as -999; may be repeated
  --no-time           the file has no times
  --no-key            all rows belong together
  --kill              replay again, kill the worker halfway, and compare the results
  -h, --help          show this text

These are worked out from the file. Where it is ambiguous, a message asks for one.

  --encoding NAME     such as windows-1252, windows-1251, shift_jis or gbk
  --delimiter CHAR    such as ";" or tab
  --header LINE       the line that names the columns, or 0 if none does
  --decimal MARK      point or comma
  --date-order ORDER  dmy, mdy or ymd, for dates such as 01/02/2024 or 010224; ym for 202401
  --clock FORM        hhmm, hhmmss, hours, minutes, seconds or days, for a time of day that is a number
  --dash MEANING      period or offset, for times such as 09:00-10:00
  --zone ZONE         such as Europe/Berlin or +05:30, for local times (default: the header's, or UTC)
  --suffixes KIND     thousands, bytes or none, for the K and M of numbers such as 1.5K
  --time-unit UNIT    s, ms, us or ns since 1970, or excel, for times that are numbers
  --order ORDER       oldest-first or newest-first`;

const SAMPLE = fileURLToPath(new URL("weather.csv", import.meta.url));

const FLAGS = {
  time: { type: "string", multiple: true },
  key: { type: "string", multiple: true },
  value: { type: "string", multiple: true },
  window: { type: "string", default: "30" },
  "no-time": { type: "boolean" },
  "no-key": { type: "boolean" },
  kill: { type: "boolean" },
  help: { type: "boolean", short: "h" },
  encoding: { type: "string" },
  delimiter: { type: "string" },
  header: { type: "string" },
  decimal: { type: "string" },
  "date-order": { type: "string" },
  "time-unit": { type: "string" },
  clock: { type: "string" },
  dash: { type: "string" },
  zone: { type: "string" },
  suffixes: { type: "string" },
  missing: { type: "string", multiple: true },
  order: { type: "string" },
} as const;

export type Options = ReturnType<typeof parseOptions>;

/** A choice left `undefined` is worked out from the file. */
export function parseOptions(args: string[]) {
  const { values: flags, positionals: files } = parseFlags(args);
  if (files.length > 1) {
    throw new InputError(
      `Expected one file but got ${files.map(quote).join(", ")}. Flags go after "--": npm start -- my.csv --window 100`,
    );
  }
  for (const name of ["time", "key"] as const) {
    if (flags[name] && flags[`no-${name}`]) {
      throw new InputError(`Give --${name} or --no-${name}, not both.`);
    }
  }
  const isSample = files.length === 0;
  const window = parseWindow(flags.window);
  if (flags["no-time"] && "duration" in window) {
    throw new InputError("With --no-time, --window must be a number of points.");
  }
  return {
    help: flags.help ?? false,
    isSample,
    // npm runs scripts in the package's folder, and says in INIT_CWD where the user stands.
    path: isSample ? SAMPLE : resolve(process.env.INIT_CWD ?? "", files[0]),
    time: flags["no-time"] ? [] : flags.time,
    key: flags["no-key"] ? [] : flags.key,
    value: flags.value,
    window,
    kill: flags.kill ?? isSample,
    encoding: flags.encoding,
    delimiter: parseDelimiter(flags.delimiter),
    headerLine: parseHeaderLine(flags.header),
    decimal: oneOf("decimal", flags.decimal, DECIMAL_MARKS),
    dateOrder: oneOf("date-order", flags["date-order"], DATE_ORDERS),
    timeUnit: oneOf("time-unit", flags["time-unit"], TIME_UNITS),
    clock: oneOf("clock", flags.clock, CLOCK_FORMS),
    dash: oneOf("dash", flags.dash, DASHES),
    zone: parseZone(flags.zone),
    suffixes: oneOf("suffixes", flags.suffixes, SUFFIXES),
    missing: new Missing(flags.missing ?? []),
    order: oneOf("order", flags.order, ["oldest-first", "newest-first"]),
  };
}

function parseFlags(given: string[]) {
  // parseArgs would take the -999 of "--missing -999" for a flag.
  const args: string[] = [];
  for (const arg of given) {
    const isValue = /^--(?:missing|zone)$/.test(args.at(-1) ?? "") && /^-[^-]/.test(arg);
    args.push(isValue ? `${args.pop() ?? ""}=${arg}` : arg);
  }
  try {
    return parseArgs({ args, options: FLAGS, allowPositionals: true });
  } catch (error) {
    const [cause] = (error as Error).message.split(/\.\s/);
    throw new InputError(`${cause}. See npm start -- --help`);
  }
}

function parseWindow(text: string): { size: number } | { duration: string } {
  if (/^0*[1-9]\d*$/.test(text)) return { size: Number(text) };
  if (/^\d[\d. ]*[a-z][\w. ]*$/i.test(text)) return { duration: text };
  throw new InputError(
    `--window takes a number of points such as 100 or a duration such as 6h, not ${quote(text)}.`,
  );
}

function parseZone(text: string | undefined): Zone | undefined {
  const zone = text === undefined ? undefined : zoneNamed(text);
  if (text === undefined || zone !== undefined) return zone;
  throw new InputError(
    `--zone takes a name such as Europe/Berlin or an offset such as +05:30, not ${quote(text)}.`,
  );
}

function parseDelimiter(text: string | undefined): string | undefined {
  if (text === "tab" || text === "\\t") return "\t";
  if (text === undefined || /^[^"\r\n]$/u.test(text)) return text;
  throw new InputError(`--delimiter takes one character or "tab", not ${quote(text)}.`);
}

function parseHeaderLine(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text)) return Number(text);
  throw new InputError(`--header takes a line number, or 0 for none, not ${quote(text)}.`);
}

function oneOf<const T extends string>(
  flag: string,
  text: string | undefined,
  choices: readonly T[],
): T | undefined {
  const choice = choices.find((known) => known === text?.toLowerCase());
  if (text === undefined || choice !== undefined) return choice;
  throw new InputError(`--${flag} takes ${choices.join(" or ")}, not ${quote(text)}.`);
}

/** Numbers as spreadsheets and people write them: 1.234,5 and (12.50) and $3 and 20 °C. */

export const DECIMAL_MARKS = ["point", "comma"] as const;
export type DecimalMark = (typeof DECIMAL_MARKS)[number];

/** What the K of 1.5K multiplies by: 1,000, 1,024, or nothing, as it is a unit. */
export const SUFFIXES = ["thousands", "bytes", "none"] as const;
export type Suffixes = (typeof SUFFIXES)[number];

export interface WrittenNumber {
  sign: 1 | -1;
  /** The digits with their separators and exponent. */
  digits: string;
  /** The currency or unit beside the digits, or "". */
  unit: string;
}

const PLAIN = /^\d[\d.,]*$/;
const DECORATED =
  /^(?<before>[-+]?) ?(?<currency>[A-Z]{0,2}\p{Sc}|[A-Z]{3}(?= ))? ?(?<inner>[-+]?)(?<digits>[.,]?\d(?:[\d.,' ]*[\d.])?(?:[eE][-+]?\d+)?)(?<after>-?) ?(?<unit>[\p{L}\p{Sc}%‰°][\p{L}\p{Sc}°/]{0,7}[23]?(?:\.? \p{Sc}|(?<=Mio|Mrd|Tsd)\.)?)?$/u;
const CURRENCIES = new Set(Intl.supportedValuesOf("currency"));
const LONGEST_NUMBER = 400;

/** Groups have three digits, or two before the last as in India. */
const SPELLINGS: Record<DecimalMark, RegExp> = {
  point: /^(\d*|[1-9]\d{0,2}(?:[,' ]\d{2,3})*[,' ]\d{3})(?:\.(\d*))?(e[-+]?\d+)?$/i,
  comma: /^(\d*|[1-9]\d{0,2}(?:[.' ]\d{3})+)(?:,(\d*))?(e[-+]?\d+)?$/i,
};

/** Whether a cell says that there is no value. */
export function isBlank(text: string): boolean {
  return /^(?:|[-–—?.]+|n\/?a|nan|null|none|nil|#.+)$/i.test(text);
}

/** Takes a number apart, or gives `undefined` for anything else. */
export function splitNumber(text: string): WrittenNumber | undefined {
  if (text.length > LONGEST_NUMBER) return undefined;
  if (PLAIN.test(text)) return { sign: 1, digits: text, unit: "" };
  const plain = text.normalize("NFKC").replace(/[−–]/g, "-").replaceAll("’", "'");
  if (/^[-+]?(?:inf|infinity|∞)$/i.test(plain)) {
    return { sign: plain.startsWith("-") ? -1 : 1, digits: "1e999", unit: "" };
  }
  const unbracketed = plain.replace(/^(\p{Sc}? ?)\((.*)\)( ?[\p{Sc}%]?)$/u, "-$1$2$3");
  const parts: Partial<Record<string, string>> | undefined = DECORATED.exec(unbracketed)?.groups;
  if (parts?.digits === undefined) return undefined;
  const { before = "", inner = "", after = "", currency = "", unit = "", digits } = parts;
  const signs = before + inner + after;
  if (signs.length > 1 || (/^[A-Z]{3}$/.test(currency) && !CURRENCIES.has(currency))) {
    return undefined;
  }
  return { sign: signs === "-" ? -1 : 1, digits, unit: currency + unit };
}

const SUFFIXED = /^([A-Z]{0,2}\p{Sc})?([a-zA-Z]{1,3})\.? ?(\p{Sc})?$/u;
/** The suffixes of each power, from 0. */
const POWERS = {
  thousands: [
    /^$/,
    /^(?:k|tsd)$/i,
    /^(?:[Mm](?:n|ln|io)?|MM)$/,
    /^(?:[Bb](?:n|ln)?|Mrd|G)$/,
    /^(?:T|tn)$/,
  ],
  bytes: [/^B?$/, /^Ki?B?$/i, /^Mi?B?$/i, /^Gi?B?$/i, /^Ti?B?$/i],
  none: [],
};

/** Takes a suffix such as the M of $1.2M out of a number's unit. */
export function splitSuffix(unit: string, suffixes: Suffixes): { unit: string; factor: number } {
  const currency = CURRENCIES.has(unit.slice(0, 3)) ? unit.slice(0, 3) : "";
  const parts: (string | undefined)[] = SUFFIXED.exec(unit.slice(currency.length)) ?? [];
  const [, before = currency, suffix = "", after = ""] = parts;
  const power = suffix === "" ? -1 : POWERS[suffixes].findIndex((form) => form.test(suffix));
  if (power < 0) return { unit, factor: 1 };
  return { unit: before + after, factor: (suffixes === "bytes" ? 1024 : 1000) ** power };
}

/** The value of a number under one decimal mark, or NaN if it cannot be written that way. */
export function valueOf({ sign, digits }: WrittenNumber, mark: DecimalMark): number {
  const match = SPELLINGS[mark].exec(digits);
  if (match === null) return NaN;
  const [, whole, fraction = "", exponent = ""] = match as (string | undefined)[];
  return sign * Number(`${(whole ?? "").replace(/\D/g, "")}.${fraction}${exponent}`);
}

export function isNumber(text: string): boolean {
  const written = splitNumber(text);
  return written !== undefined && DECIMAL_MARKS.some((mark) => !isNaN(valueOf(written, mark)));
}

/** Times of day, as milliseconds since midnight. */
import { looksLikeZone } from "./zones.js";

/** What a bare number in a column of times of day may count. */
export const CLOCK_FORMS = ["hhmm", "hhmmss", "hours", "days", "minutes", "seconds"] as const;
export type ClockForm = (typeof CLOCK_FORMS)[number];

/** Nearly any number could be minutes or seconds, so those are never guessed. */
export const GUESSED_CLOCK_FORMS = CLOCK_FORMS.slice(0, 4);

export interface Clock {
  elapsed: number;
  /** The zone written after it. */
  zone: string | undefined;
}

const DAY_MS = 86_400_000;
const FORM_MS = { days: DAY_MS, hours: 3_600_000, minutes: 60_000, seconds: 1000 };

const SEPARATED = /^(\d\d?)(?:([:.h-])(\d\d)(?:(?:\2|m)(\d\d)(?:[.,:](\d+))?)?)?(?!\d)/;
const RUN_TOGETHER = /^(\d\d?)()(\d\d)(?:(\d\d)(?:[.,](\d+)|(\d{3}))?)?(?!\d)/;
const AFTER_DIGITS = /^(?:(?:s|h| Uhr)\b)? ?(?:([ap])\.? ?m\b\.?)? ?(.*)$/i;
/** Some programs name the zone again after its offset. */
const OFFSET = /^((?:Z|UTC|GMT)? ?[-+]\d\d?(?::?\d\d)?)(?: [A-Z]+| ?\(.*\)|\[.*\])?$/i;
const PERIOD_END = /^(?:[-–~]|to|bis) ?(\d\d?[:.h]\d.*|\d{4}|\d\d? ?[ap].*)$/i;

function elapsedAt(hour: number, minute: number, second: number): number {
  if (hour > 24 || minute > 59 || second >= 61) return NaN;
  return (hour * 60 + minute) * 60_000 + Math.round(second * 1e6) / 1000;
}

/** Reads 14:30:05.250, 14.30.05, 1430, 14h30 or 2:30 PM, and any zone after it. Of a period, the start. */
export function parseClock(text: string): Clock | undefined {
  const digits = SEPARATED.exec(text) ?? RUN_TOGETHER.exec(text);
  if (digits === null) return undefined;
  const [all = "", hours, , minutes = "0", seconds = "0", fraction, millis] = digits as (
    string | undefined
  )[];
  const after: (string | undefined)[] | null = AFTER_DIGITS.exec(text.slice(all.length));
  if (after === null) return undefined;
  const [, half, rest = ""] = after;
  let hour = Number(hours);
  // 14:00 PM says the same thing twice, but 14:00 AM is no time.
  if (half?.toLowerCase() === "p") hour += hour < 12 ? 12 : 0;
  else if (half) hour = hour > 12 ? Infinity : hour % 12;
  const elapsed = elapsedAt(hour, Number(minutes), Number(`${seconds}.${fraction ?? millis ?? 0}`));
  if (Number.isNaN(elapsed)) return undefined;
  if (rest === "") return { elapsed, zone: undefined };
  const offset = OFFSET.exec(rest)?.[1];
  const ending = offset === undefined ? PERIOD_END.exec(rest)?.[1] : undefined;
  const end = ending === undefined ? undefined : parseClock(ending);
  if (end) {
    // In 11:30 - 1:00 PM, the start is the last 11:30 before the end.
    const sharesHalf = !half && hour <= 12 && /\d ?[ap]\.? ?m\b/i.test(rest);
    const length = (end.elapsed - elapsed + DAY_MS) % (DAY_MS / 2);
    return { ...end, elapsed: sharesHalf ? (end.elapsed - length + DAY_MS) % DAY_MS : elapsed };
  }
  const zone =
    offset ??
    rest.replace(/^Z?[([](.*)[)\]]$/, (_, name: string) => (rest.startsWith("Z") ? "Z" : name));
  return offset !== undefined || looksLikeZone(zone) ? { elapsed, zone } : undefined;
}

/** Whether `text` is a time of day and could be nothing else. */
export function isTimeOfDay(text: string): boolean {
  return /^\d\d?(?:[:h]\d|[\d.]* ?[ap]\.? ?m)/i.test(text) && parseClock(text) !== undefined;
}

export function isBareClock(text: string): boolean {
  return /^\d+(?:[.,]\d+)?$/.test(text);
}

/** The time of day that a bare number is in one form, or NaN. Spreadsheets drop leading zeros. */
export function readBareClock(text: string, form: ClockForm): number {
  const [whole, fraction = ""] = text.split(/[.,]/);
  const number = Number(whole);
  const fits = (width: number): boolean =>
    /^0\d/.test(whole) ? whole.length === width : whole.length <= width;
  if (form === "hhmm") {
    // 9.30 has its minutes after the dot, and 930.0 has been through a column of floats.
    if (/^\d\d?$/.test(fraction) && fits(2))
      return elapsedAt(number, Number(fraction.padEnd(2, "0")), 0);
    const isWhole = fits(4) && Number(fraction) === 0;
    return isWhole ? elapsedAt(Math.floor(number / 100), number % 100, 0) : NaN;
  }
  if (form === "hhmmss") {
    if (whole.length >= 8 && fraction === "")
      return parseClock(whole.padStart(9, "0"))?.elapsed ?? NaN;
    const isTime = fits(6) && (whole.length > 2 || fraction === "");
    return isTime ? (parseClock(`${whole.padStart(6, "0")}.${fraction}0`)?.elapsed ?? NaN) : NaN;
  }
  if (form === "hours" && !fits(2)) return NaN;
  const elapsed = Math.round(Number(`${whole}.${fraction}`) * FORM_MS[form]);
  return elapsed < DAY_MS || (elapsed === DAY_MS && form !== "days") ? elapsed : NaN;
}

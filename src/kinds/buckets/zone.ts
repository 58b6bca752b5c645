/**
 * The offsets of a time zone, from `Intl`. Asking costs microseconds, so callers keep the answers.
 * A *local* time is what the zone's clocks show, counted as if it were UTC.
 */
export const DAY_MS = 86_400_000;

const OFFSET = /([+−-])(\d+)(?::(\d+))?(?::(\d+))?$/;
/** Making a format takes far longer than using it. */
const formats = new Map<string, Intl.DateTimeFormat>();

function formatOf(timeZone: string): Intl.DateTimeFormat {
  const format =
    formats.get(timeZone) ??
    new Intl.DateTimeFormat("en-US", { timeZone, timeZoneName: "longOffset" });
  formats.set(timeZone, format);
  return format;
}

/** The usual spelling of a zone's name, or undefined if there is no such zone. */
export function zoneNamed(name: string): string | undefined {
  try {
    return formatOf(name).resolvedOptions().timeZone;
  } catch {
    return undefined;
  }
}

export function localTimeOf(instant: number, zone: string): number {
  if (zone === "UTC") return instant;
  const match = OFFSET.exec(formatOf(zone).format(Math.floor(instant)));
  if (!match) return instant;
  const [, sign, hours, minutes = 0, seconds = 0] = match as (string | undefined)[];
  const offset = 1000 * (3600 * Number(hours) + 60 * Number(minutes) + Number(seconds));
  return sign === "+" ? instant + offset : instant - offset;
}

/** A local time that occurs twice means the first, and one that is skipped moves on by the gap. */
export function instantOf(local: number, zone: string): number {
  const byOffsetAt = (instant: number): number => local - (localTimeOf(instant, zone) - instant);
  const before = byOffsetAt(local - DAY_MS);
  if (localTimeOf(before, zone) === local) return before;
  const after = byOffsetAt(local + DAY_MS);
  return localTimeOf(after, zone) === local ? after : before;
}

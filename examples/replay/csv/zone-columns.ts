/** Finds a zone that is not written with the times: in a column, a title or a row of units. */
import { distinctCount, mostly, type Column } from "./column.js";
import { wordsOf, type Table } from "./table.js";
import {
  isZoneLabel,
  looksLikeZone,
  zoneMentioned,
  zoneNamed,
  zonesMentioned,
  zoneUnderLabel,
} from "./zones.js";

const ZONE_WORD = /^(?:zone|timezone|tz|offset|utc|gmt)$/;
/** Nothing but a zone is written like this. */
const PLAINLY_ZONE = /^(?:UTC|GMT)(?: ?[-+−].*)?$/;
const BARE_OFFSET = /^[-+]\d\d:(?:00|30|45)$/;
const ABOUT_TIMES = /^(?:times?|timestamps?|dates|hours|zone|timezone|tz|zeit|zeiten|zeitzone)$/;
const ABOUT_THE_FILE = /^(?:export|generat|creat|download|print|retriev|updat)/;

function isZone(text: string): boolean {
  return looksLikeZone(text) || zoneNamed(text) !== undefined;
}

/** The less a column's name says, the more its cells must: CAT is a ticker too, and +01:00 a delay. */
export function findZoneColumn(all: Column[], time: Column[]): Column | undefined {
  const free = all.filter((column) => !time.includes(column));
  const isLabelled = (column: Column): boolean =>
    isZoneLabel(column.name) && mostly(column, (cell) => isZone(zoneUnderLabel(cell)));
  const holdsZones = (column: Column): boolean => {
    const isHinted =
      wordsOf(column.name).some((word) => ZONE_WORD.test(word)) && !mostly(column, isDirection, 1);
    const followsTime = time.some(({ index }) => index + 1 === column.index);
    // Several places, such as Europe/London and Asia/Tokyo, may as well name series.
    const isConstant = distinctCount(column) === 1;
    const fits = (cell: string): boolean =>
      zoneMentioned(cell) === cell &&
      (isHinted ||
        PLAINLY_ZONE.test(cell) ||
        (followsTime && (BARE_OFFSET.test(cell) || (isConstant && cell.includes("/")))));
    return mostly(column, fits, 1);
  };
  return free.find(isLabelled) ?? free.find(holdsZones);
}

/** WEST is seldom Western European Summer Time. */
function isDirection(word: string): boolean {
  return /^west$/i.test(word);
}

/** The zone that the lines around the header give to the times. Several are joined by "or". */
export function zoneAround(table: Table, time: Column[]): string | undefined {
  const units = table.underHeader.flatMap((cells) =>
    time.map(({ index }) => cells.at(index) ?? ""),
  );
  const stated = table.preamble
    .map((cells) => cells.join(" "))
    .filter((line) => {
      const words = wordsOf(line);
      // "Export time: 10:00 CET" says nothing of the rows.
      const isOwnTime =
        /(?<![-+\d])\d\d?:\d\d/.test(line) || words.some((word) => ABOUT_THE_FILE.test(word));
      return !isOwnTime && words.some((word) => ABOUT_TIMES.test(word));
    });
  return (
    units.map(zoneMentioned).find(Boolean) ??
    zoneByLabel(table) ??
    agreed(stated.flatMap(zonesInProse))
  );
}

/** Every zone that the lines above the header mention, for whatever reason. */
export function zonesInPassing({ preamble }: Table): string[] {
  return preamble.flat().flatMap(zonesInProse);
}

/** In a sentence, "est", "Wet" and the MT of an address are no zones. */
function zonesInProse(text: string): string[] {
  return zonesMentioned(text).filter((name) =>
    /^[a-z]+$/i.test(name)
      ? /^(?:[A-Z]{3,}|ET|PT|utc|gmt)$/.test(name) && !isDirection(name)
      : true,
  );
}

/** "CST (UTC-6)" and "AEST, GMT+10" each name one zone. */
function agreed(names: string[]): string | undefined {
  const zones = names.flatMap((name) => zoneNamed(name) ?? []);
  const seasons = [Date.UTC(2024, 0), Date.UTC(2024, 6)];
  const rules = new Set(zones.map((zone) => seasons.map((time) => zone.instants(time)).join()));
  return rules.size > 1 ? [...new Set(names)].join(" or ") : (zones.at(0)?.name ?? names.at(0));
}

/** A zone stands after its label, in the next cell or in the cell below. */
function zoneByLabel({ preamble }: Table): string | undefined {
  for (const [row, cells] of preamble.entries()) {
    for (const [i, cell] of cells.entries()) {
      if (!isZoneLabel(cell)) continue;
      const places = [/[:=] *(.*)/.exec(cell)?.[1], cells.at(i + 1), preamble.at(row + 1)?.at(i)];
      const zone = places
        .filter((text) => text !== undefined && !isZoneLabel(text))
        .map((text = "") => zoneMentioned(text) ?? zoneUnderLabel(text))
        .find(isZone);
      if (zone !== undefined) return zone;
    }
  }
  return undefined;
}

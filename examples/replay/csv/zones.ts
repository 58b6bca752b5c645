/** Time zones as files name them: by offset, by IANA name, by abbreviation or in words. */

export interface Zone {
  name: string;
  /** When a local time first and last occurs. They differ in the hour that autumn repeats. */
  instants(local: number): [first: number, last: number];
}

const HOUR_MS = 3_600_000;
const DAY_MS = 86_400_000;

/** Hours east of UTC. Abbreviations that several large regions share are left out. */
// prettier-ignore
const OFFSETS = new Map(Object.entries({
  Z: 0, UT: 0, UTC: 0, GMT: 0, WET: 0, WEST: 1, CET: 1, CEST: 2, MEZ: 1, MESZ: 2, EET: 2, EEST: 3,
  MSK: 3, WAT: 1, CAT: 2, SAST: 2, EAT: 3, PKT: 5, ICT: 7, WIB: 7, HKT: 8, SGT: 8, PHT: 8, JST: 9,
  KST: 9, AWST: 8, ACST: 9.5, ACDT: 10.5, AEST: 10, AEDT: 11, NZST: 12, NZDT: 13, HST: -10,
  AKST: -9, AKDT: -8, PST: -8, PDT: -7, MST: -7, MDT: -6, CDT: -5, EST: -5, EDT: -4, BRT: -3,
}));
const SHARED = new Set(["CST", "IST", "BST", "AST", "GST", "SST"]);

/** Regions with summer time: the IANA name, the name in words, winter's offset, short names. */
const REGIONS = [
  ["America/New_York", "eastern", -5, "ET EPT EST/EDT"],
  ["America/Chicago", "central", -6, "CT CPT CST/CDT"],
  ["America/Denver", "mountain", -7, "MT MPT MST/MDT"],
  ["America/Los_Angeles", "pacific", -8, "PT PPT PST/PDT"],
  ["Europe/London", "british", 0, "GMT/BST"],
  ["Europe/Lisbon", "western european", 0, "WET/WEST"],
  ["Europe/Berlin", "central european", 1, "CET/CEST MEZ/MESZ"],
  ["Europe/Athens", "eastern european", 2, "EET/EEST"],
  ["Australia/Sydney", "australian eastern", 10, "AET AEST/AEDT"],
] as const;

const OFFSET = /^(?:UTC|GMT|Z)? ?([-+]) ?(\d\d?)(?::?([0-5]\d)|(\.\d+))?$/i;
const IN_WORDS = new RegExp(
  `\\b(${REGIONS.map(([, words]) => words).join("|")})(?: (standard|daylight|summer))? time\\b`,
  "i",
);

function fixedZone(name: string, hours: number): Zone | undefined {
  const offset = Math.round(hours * HOUR_MS);
  if (Math.abs(hours) > 18) return undefined;
  return { name, instants: (local) => [local - offset, local - offset] };
}

function ianaZone(name: string): Zone | undefined {
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat("en-US", { timeZone: name, timeZoneName: "longOffset" });
  } catch {
    return undefined;
  }
  const offsetAt = (time: number): number => {
    const match = /GMT([-+−])(\d+):(\d+)(?::(\d+))?/.exec(format.format(time));
    if (match === null) return 0;
    const seconds = Number(match[2]) * 3600 + Number(match[3]) * 60 + Number(match.at(4) ?? 0);
    return (match[1] === "+" ? 1000 : -1000) * seconds;
  };
  // Intl is slow, so it is asked for each row only on the days around a change.
  let day = NaN;
  let offsets: number[] = [];
  return {
    name,
    instants(local) {
      if (Math.floor(local / DAY_MS) !== day) {
        day = Math.floor(local / DAY_MS);
        offsets = [offsetAt((day - 1) * DAY_MS), offsetAt((day + 2) * DAY_MS)];
      }
      const valid =
        offsets[0] === offsets[1]
          ? []
          : offsets.filter((offset) => offsetAt(local - offset) === offset);
      return [local - (valid.at(0) ?? offsets[0]), local - (valid.at(-1) ?? offsets[0])];
    },
  };
}

/** The zone that `name` stands for, unless it is unknown or could be several. */
export function zoneNamed(name: string): Zone | undefined {
  const offset = OFFSET.exec(name.replace(/[−–]/, "-"));
  if (offset) {
    const hours = Number(offset[2]) + Number(offset.at(3) ?? 0) / 60 + Number(offset.at(4) ?? 0);
    return fixedZone(name, offset[1] === "-" ? -hours : hours);
  }
  const short = name.toUpperCase();
  const hours = OFFSETS.get(short);
  if (hours !== undefined) return fixedZone(name, hours);
  const words = IN_WORDS.exec(name);
  const region = REGIONS.find(([, long, , shorts]) =>
    words?.[0] === name ? long === words[1].toLowerCase() : shorts.split(" ").includes(short),
  );
  const season = words?.at(2)?.toLowerCase();
  if (region && season) return fixedZone(name, region[2] + (season === "standard" ? 0 : 1));
  if (region) return ianaZone(region[0]);
  // Intl takes some abbreviations too, and reads BST as Bangladesh.
  return name.includes("/") ? ianaZone(name) : undefined;
}

/** Whether `text` has the form of a zone's name, known or not. */
export function looksLikeZone(text: string): boolean {
  return (
    OFFSETS.has(text.toUpperCase()) ||
    /^(?:[A-Z]{1,4}T|[A-Z][A-Za-z]+(?:\/[A-Z][\w+-]+)+|(?:[A-Z][a-z]* )+Time)$/.test(text)
  );
}

/** The zones that a text mentions, the most exact forms first. */
export function zonesMentioned(text: string): string[] {
  const isKnown = (name: string): boolean => zoneNamed(name) !== undefined;
  // "pt" and "z" in lower case are more likely something else.
  const isShortName = (word: string): boolean =>
    /^(?:[A-Z]{2}|\w{3,})$/.test(word) && (SHARED.has(word.toUpperCase()) || isKnown(word));
  const forms: [RegExp, (name: string) => boolean][] = [
    [
      /(?:(?:UTC|GMT) ?[-+−–] ?\d\d?(?::?\d\d|\.\d+)?|(?<=^|[ (])[-+]\d\d:?\d\d)(?!\d)/gi,
      () => true,
    ],
    [/[A-Z][A-Za-z]+(?:\/[A-Z][\w+-]+)+/g, isKnown],
    [new RegExp(IN_WORDS, "gi"), () => true],
    [/[A-Z]?[a-z]+|[A-Z]+(?![a-z])/g, isShortName],
  ];
  const found: string[] = [];
  let rest = text;
  for (const [form, counts] of forms) {
    // What one form has taken is gone, or GMT+10 would mention GMT too.
    rest = rest.replace(form, (name) => (counts(name) && found.push(name) ? " " : name));
  }
  return found;
}

/** The zone that a heading such as "Date Time, GMT-04:00" or "time_cet" mentions. */
export function zoneMentioned(heading: string): string | undefined {
  return zonesMentioned(heading).at(0);
}

/** Whether a heading or label announces a zone. */
export function isZoneLabel(text: string): boolean {
  return /^\W*(?:\w+[_.])*(?:time[ _]?zone|tz|zeitzone|(?:utc|gmt|zone)[ _]?offset|offset[ _](?:from[ _])?(?:utc|gmt))(?![a-z])/i.test(
    text,
  );
}

/** What stands under such a label may be a bare offset, in hours, minutes or seconds. */
export function zoneUnderLabel(text: string): string {
  if (!/^(?:-?(?:0|[1-9]\d*)(?:\.\d+)?)$/.test(text)) return text;
  const size = Math.abs(Number(text));
  const hours = size <= 14 ? size : size <= 14 * 60 ? size / 60 : size / 3600;
  return `UTC${text.startsWith("-") ? "-" : "+"}${hours}`;
}

/**
 * A definition as processes of different deployments and releases compare it. It follows from the
 * public options alone, so a new option, or a change to a kind's rules, leaves it as it was.
 */
import { describe } from "../describe.js";
import { durationOption } from "../options.js";
import { fromOption } from "./flow.js";
import type { Definition } from "./types.js";

export type GivenOptions = Readonly<Record<string, unknown>>;

/**
 * What decides how much of a state is kept. A greater number keeps all that a lesser one does,
 * and a text keeps only what the same text does.
 */
export type Retention = Readonly<Record<string, number | string>>;

export interface Outline {
  /** The options as the user gave them. */
  readonly given: GivenOptions;
  /** The options that differ from their defaults, each in a text that no spelling changes. */
  readonly options: Readonly<Record<string, string>>;
  readonly retention: Retention;
  /** The names that options give to message methods, by number, and then to queries. */
  readonly members: readonly string[];
  /** For a kind whose queries count on the order of members: asks for a client with `theirs`. */
  readonly relay?: (
    theirs: readonly string[],
    query: [name: string, args: readonly unknown[]],
    ask: (name: string, args: readonly unknown[]) => Promise<unknown>,
  ) => Promise<unknown>;
}

/** How to compare one option. One that has no traits counts as written, and shapes the state. */
export interface OptionTraits {
  /** Makes all spellings of a checked value the same. */
  readonly normal?: (value: never) => unknown;
  /** In the normal form. */
  readonly default?: unknown;
  /** A `"limit"` is a number, and a greater one keeps more. `"none"` has no effect on what is kept. */
  readonly retention?: "limit" | "none";
}

/** What a kind adds to its options to make an outline. */
export interface KindTraits extends Partial<Pick<Outline, "members" | "retention" | "relay">> {
  readonly options?: Readonly<Record<string, OptionTraits>>;
}

const MAX_DEPTH = 8;

export function milliseconds(duration: unknown): number {
  return durationOption("A duration", duration, { zero: true, negative: true, infinite: true });
}

/** How `members` lists a query, which may have the name of a command of another deployment. */
export function queryMember(name: string): string {
  return `query ${name}`;
}

export function limitOf(byDefault: number, normal?: OptionTraits["normal"]): OptionTraits {
  return { default: byDefault, retention: "limit", ...(normal && { normal }) };
}

/** The traits of the options that `timeOptions` reads. */
export function clockTraits(given: { clock?: unknown }): Record<string, OptionTraits> {
  const maxSkew = given.clock === "event" ? Infinity : 60_000;
  return {
    clock: { default: "wall" },
    maxSkew: { normal: milliseconds, default: maxSkew, retention: "none" },
  };
}

const COMMON_TRAITS: Record<string, OptionTraits> = {
  from: { normal: (from: unknown) => fromOption("A series", from), retention: "none" },
  labels: { normal: (names: string[]) => [...names].sort(), retention: "none" },
  idleTimeout: limitOf(Infinity, milliseconds),
  onCrash: { default: "resume" },
  maxRestarts: { default: Infinity, retention: "none" },
  within: { normal: milliseconds, default: 60_000, retention: "none" },
};

/** The same for values that differ only in the order of properties or the code of callbacks. */
export function canonicalText(value: unknown, depth = 0): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value !== "object" || value === null || depth > MAX_DEPTH) return describe(value);
  if (Array.isArray(value))
    return `[${value.map((item) => canonicalText(item, depth + 1)).join()}]`;
  const fields = Object.entries(value)
    .filter(([, field]) => field !== undefined)
    .map(([name, field]) => `${JSON.stringify(name)}:${canonicalText(field, depth + 1)}`);
  return `{${fields.sort().join()}}`;
}

export function makeOutline(given: GivenOptions, kind: KindTraits): Outline {
  const traits: Record<string, OptionTraits | undefined> = { ...COMMON_TRAITS, ...kind.options };
  const options: Record<string, string> = {};
  const shaping: Record<string, string> = {};
  const limits: Record<string, number> = {};
  const names = [...new Set([...Object.keys(traits), ...Object.keys(given)])];
  for (const name of names) {
    const { normal = (same: unknown) => same, default: usual, retention } = traits[name] ?? {};
    const value = given[name] === undefined ? usual : normal(given[name] as never);
    // JSON has no Infinity.
    if (retention === "limit") limits[name] = Math.min(value as number, Number.MAX_VALUE);
    const text = canonicalText(value);
    if (text === canonicalText(usual)) continue;
    options[name] = text;
    if (retention === undefined) shaping[name] = text;
  }
  return {
    given: Object.fromEntries(names.map((name) => [name, given[name]])),
    options,
    retention: { ...limits, ...kind.retention, "other options": canonicalText(shaping) },
    members: kind.members ?? [],
    ...(kind.relay && { relay: kind.relay }),
  };
}

/** Only on the thread that declared the series: an outline does not travel with its definition. */
export function outlineOf(definition: Definition): Outline {
  return (definition as Definition & { outline: Outline }).outline;
}

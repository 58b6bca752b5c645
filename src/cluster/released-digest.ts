/**
 * The digest that release 0.1 puts in a catalog for a definition. It hashed its internal rules,
 * so this file rebuilds those from the public options: their fields, order and defaults.
 *
 * It is frozen. A new kind or option needs nothing here, and a change locks users out.
 */
import { createHash } from "node:crypto";
import { type GivenOptions, milliseconds, outlineOf } from "../kinds/outline.js";
import type { Definition } from "../kinds/types.js";
import { type Order, toCompare } from "../structures/order.js";
import { encode } from "../values/codec.js";

const COMMON = ["idleTimeout", "onCrash", "maxRestarts", "within"];

interface ReleasedKind {
  options: string;
  rules(given: GivenOptions): object;
}

const KINDS: Record<string, ReleasedKind | undefined> = {
  rolling: {
    options: "size duration clock quantiles ewma bounds threshold maxSkew recent maxPoints",
    rules(given) {
      const { size, quantiles = [], bounds = {}, threshold, recent = 16, maxPoints = 1e7 } = given;
      const ewma = given.ewma as GivenOptions | undefined;
      const named = Array.isArray(bounds) ? { min: bounds[0] as 0, max: bounds[1] as 0 } : bounds;
      const { min = -Infinity, max = Infinity } = named as GivenOptions;
      return {
        ...windowOf(given),
        quantiles: [...new Set(quantiles as number[])],
        ewma:
          ewma &&
          (ewma.alpha === undefined
            ? { halfLife: milliseconds(ewma.halfLife) }
            : { alpha: ewma.alpha }),
        ...{ min, max, threshold, recent },
        maxPoints: size === undefined ? maxPoints : Infinity,
      };
    },
  },
  history: {
    options: "size duration clock maxSkew recent maxBytes",
    rules: ({ recent = 16, maxBytes = 2 ** 28, ...given }) => ({
      ...windowOf(given),
      recent,
      maxBytes,
    }),
  },
  buckets: {
    options: "every keep grace offset clock maxSkew recent",
    rules: ({ every, keep, grace = 0, offset = 0, recent = 1000, ...given }) => ({
      every: milliseconds(every),
      keep,
      grace: milliseconds(grace),
      offset: milliseconds(offset),
      ...clockOf(given),
      recent: Math.min(keep as number, recent as number),
    }),
  },
  vela: {
    options: "series",
    rules({ series, globals = {}, meta = {}, state = {}, orderBy }) {
      const byName = series as Record<string, GivenOptions>;
      const order = Object.keys(byName);
      if (orderBy !== undefined) order.sort(toCompare(orderBy as Order<string>));
      const rulesOf = (name: string): object =>
        Object.fromEntries(Object.entries(byName[name]).filter(([rule]) => rule !== "initial"));
      const pack = (value: unknown): unknown => (typeof value === "number" ? value : encode(value));
      return {
        series: Object.fromEntries(order.map((name) => [name, rulesOf(name)])),
        ...{ globals, meta, state, order },
        initial: order.map((name) => Array.from((byName[name].initial ?? []) as unknown[], pack)),
      };
    },
  },
  actor: {
    options: "init commands queries publish version migrate",
    rules({ init, commands = {}, queries = {}, publish, version = 1, migrate }) {
      const listed = (callbacks: unknown): object[] =>
        Object.entries(callbacks as GivenOptions).map(([name, run]) => ({ name, run }));
      return {
        init,
        commands: listed(commands),
        queries: listed(queries),
        ...{ publish, version, migrate },
      };
    },
  },
};

function clockOf({ clock, maxSkew = clock === "event" ? Infinity : 60_000 }: GivenOptions): object {
  return { wallClock: clock !== "event", maxSkew: milliseconds(maxSkew) };
}

function windowOf({ size = Infinity, duration, ...given }: GivenOptions): object {
  const timed = duration !== undefined;
  return { size, duration: timed ? milliseconds(duration) : Infinity, timed, ...clockOf(given) };
}

function fingerprintOf(value: unknown, depth: number): string {
  if (typeof value === "string") return JSON.stringify(value);
  if (typeof value === "function") return "a function";
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value !== "object" || value === null) return String(value);
  if (depth > 8) {
    if (!(value instanceof Date)) return Array.isArray(value) ? "an array" : "an object";
    return Number.isNaN(value.getTime()) ? "an invalid Date" : "a Date";
  }
  const entries: [unknown, unknown][] = value instanceof Map ? [...value] : Object.entries(value);
  const fields = entries.map((entry) => entry.map((each) => fingerprintOf(each, depth + 1)));
  return `{${fields.map((field) => field.join(":")).join(",")}}`;
}

/** Undefined for a definition that the release could not declare. */
export function releasedDigestOf(definition: Definition): string | undefined {
  const { given, options } = outlineOf(definition);
  const kind = KINDS[definition.kind];
  const known = [...COMMON, ...(kind?.options.split(" ") ?? [])];
  if (!kind || Object.keys(options).some((name) => !known.includes(name))) return undefined;
  const { idleTimeout = Infinity, onCrash = "resume", maxRestarts = Infinity } = given;
  const policy = {
    idleTimeoutMs: milliseconds(idleTimeout),
    onCrash,
    maxRestarts,
    withinMs: milliseconds(given.within ?? 60_000),
  };
  let rules: object;
  try {
    rules = kind.rules(given);
  } catch {
    // An old option has a value of a new sort, such as a duration in months.
    return undefined;
  }
  const text = fingerprintOf({ kind: definition.kind, options: rules, policy }, 0);
  return createHash("sha256").update(text).digest("base64url").slice(0, 16);
}

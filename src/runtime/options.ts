/** The options of `start`, checked, with every default filled in. */
import { availableParallelism } from "node:os";
import { durationOption, integerOption, numberOption, objectOption } from "../options.js";
import type { RestartLimits } from "../kinds/restart-window.js";
import type { ResourceLimits } from "./types.js";

export interface Settings {
  workers: number;
  bindings: unknown;
  supervision: RestartLimits & { hangTimeoutMs: number };
  resourceLimits: ResourceLimits;
  maxPendingBytes: number;
  maxActors: number;
}

export const RUNTIME_OPTIONS = [
  "workers",
  "bindings",
  "supervision",
  "resourceLimits",
  "maxPendingBytes",
  "maxActors",
] as const;

const RESOURCE_LIMITS = [
  "maxOldGenerationSizeMb",
  "maxYoungGenerationSizeMb",
  "codeRangeSizeMb",
  "stackSizeMb",
] as const;

/** Workers allocate little, and a quarter of V8's default saves 24 MB in each. */
const YOUNG_GENERATION_MB = 12;
const MAX_WORKERS = 256;
/** The mailbox's 32-bit cursor counts words, and must be unambiguous across all that is pending. */
const MAX_PENDING_BYTES = 8 * 1024 ** 3;
/** A `Map` holds no more. */
const MAX_ACTORS = 2 ** 24 - 1;

/** `others` are the options that the caller reads itself. */
export function settingsOf(options: unknown = {}, others: readonly string[] = []): Settings {
  const {
    workers = Math.min(4, Math.max(1, availableParallelism() - 1)),
    bindings,
    supervision = {},
    resourceLimits = {},
    maxPendingBytes = 256 * 1024 ** 2,
    maxActors = 1_000_000,
  } = objectOption("start", options, [...RUNTIME_OPTIONS, ...others]);
  return {
    workers: integerOption("workers", workers, 1, MAX_WORKERS),
    bindings,
    supervision: supervisionOf(supervision),
    resourceLimits: {
      maxYoungGenerationSizeMb: YOUNG_GENERATION_MB,
      ...resourceLimitsOf(resourceLimits),
    },
    maxPendingBytes: integerOption("maxPendingBytes", maxPendingBytes, 1024, MAX_PENDING_BYTES),
    maxActors: integerOption("maxActors", maxActors, 1, MAX_ACTORS),
  };
}

function supervisionOf(given: unknown): Settings["supervision"] {
  const {
    maxRestarts = 20,
    within = "1m",
    hangTimeout = "10s",
  } = objectOption("supervision", given, ["maxRestarts", "within", "hangTimeout"]);
  return {
    maxRestarts: integerOption("supervision.maxRestarts", maxRestarts, 0, Infinity),
    withinMs: durationOption("supervision.within", within, { infinite: true }),
    hangTimeoutMs: durationOption("supervision.hangTimeout", hangTimeout, { infinite: true }),
  };
}

function resourceLimitsOf(given: unknown): ResourceLimits {
  const limits = objectOption("resourceLimits", given, RESOURCE_LIMITS);
  return Object.fromEntries(
    RESOURCE_LIMITS.filter((name) => limits[name] !== undefined).map((name) => [
      name,
      numberOption(`resourceLimits.${name}`, limits[name], 0.25, Number.MAX_VALUE),
    ]),
  );
}

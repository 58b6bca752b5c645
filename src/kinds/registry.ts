/** Every kind. A new one adds its folder, a line here, and its exports in the package's index. */
import { type ACTOR_READS, actorKind } from "./actor/kind.js";
import { type ALERT_READS, alertKind } from "./alert/kind.js";
import type { AlertEvents } from "./alert/types.js";
import { type BUCKETS_READS, bucketsKind } from "./buckets/kind.js";
import type { BucketsEvents } from "./buckets/types.js";
import type { Wiring } from "./flow.js";
import { type HISTORY_READS, historyKind } from "./history/kind.js";
import { type Behavior, type CheckedDefinition, KIND, type Kind } from "./kind.js";
import { type ROLLING_READS, rollingKind } from "./rolling/kind.js";
import type { RollingFigures, RollingStats } from "./rolling/types.js";
import type { WeightedFigures } from "./types.js";
import { type VELA_READS, velaKind } from "./vela/kind.js";

const BUILT_IN = [
  actorKind, //
  alertKind,
  bucketsKind,
  historyKind,
  rollingKind,
  velaKind,
] as const;

/** The events that kinds emit, and their payloads. */
export type KindEvents = AlertEvents & BucketsEvents;

/** What `from.every` passes on. It has the optional figures if its source asks for them. */
export type Sample = RollingStats & Partial<WeightedFigures & RollingFigures>;

// Taking these from the kinds themselves would bring all of their insides into the public types.
/** The methods of a client that read shared memory. */
export type SynchronousRead = [
  typeof ACTOR_READS,
  typeof ALERT_READS,
  typeof BUCKETS_READS,
  typeof HISTORY_READS,
  typeof ROLLING_READS,
  typeof VELA_READS,
][number][number];

const builtIn = new Map<string, Kind>(BUILT_IN.map((kind) => [kind.name, kind]));

// On the global object, since a caller imports this file, and the runtime has its own bundled copy.
const REGISTERED = Symbol.for("velarium.kinds");
const shared = globalThis as { [REGISTERED]?: Map<string, Kind> };

export function kindNamed(name: string): Kind | undefined {
  return builtIn.get(name) ?? shared[REGISTERED]?.get(name);
}

/** For a kind from outside this list. Every thread must call it, so call it in the series module. */
export function registerKind(kind: Kind): void {
  (shared[REGISTERED] ??= new Map()).set(kind.name, kind);
}

export function allKinds(): Kind[] {
  return [...builtIn.values(), ...(shared[REGISTERED]?.values() ?? [])];
}

export function kindOfClient(client: object): Kind {
  return kindNamed((client as { [KIND]: string })[KIND]) as Kind;
}

export function isDefinition(value: unknown): value is CheckedDefinition {
  const { kind = "", policy } = (value ?? {}) as Partial<CheckedDefinition>;
  return policy !== undefined && kindNamed(kind) !== undefined;
}

export function kindOf(definition: CheckedDefinition): Kind {
  return kindNamed(definition.kind) as Kind;
}

export function behaviorOf(
  definition: CheckedDefinition,
  wiring: Wiring = { upstream: undefined, demands: [] },
): Behavior {
  return kindOf(definition).prepare(definition.options as never, wiring);
}

/** Every kind. A new one adds its folder, a line here, and its exports in the package's index. */
import { actorKind } from "./actor/kind.js";
import { bucketsKind } from "./buckets/kind.js";
import type { BucketsEvents } from "./buckets/types.js";
import { historyKind } from "./history/kind.js";
import { type Behavior, type CheckedDefinition, KIND, type Kind } from "./kind.js";
import { rollingKind } from "./rolling/kind.js";
import { velaKind } from "./vela/kind.js";

const BUILT_IN = [
  actorKind, //
  bucketsKind,
  historyKind,
  rollingKind,
  velaKind,
] as const;

/** The events that kinds emit, and their payloads. */
export type KindEvents = BucketsEvents;

/** The methods of a client that read shared memory. */
export type SynchronousRead = (typeof BUILT_IN)[number]["reads"][number];

const byName = new Map<string, Kind>(BUILT_IN.map((kind) => [kind.name, kind]));

/** For a kind from outside this list. Every thread must call it, so call it in the series module. */
export function registerKind(kind: Kind): void {
  byName.set(kind.name, kind);
}

export function allKinds(): Kind[] {
  return [...byName.values()];
}

export function kindOfClient(client: object): Kind {
  return byName.get((client as { [KIND]: string })[KIND]) as Kind;
}

export function isDefinition(value: unknown): value is CheckedDefinition {
  const { kind = "", policy } = (value ?? {}) as Partial<CheckedDefinition>;
  return policy !== undefined && byName.has(kind);
}

export function behaviorOf(definition: CheckedDefinition): Behavior {
  return (byName.get(definition.kind) as Kind).prepare(definition.options as never);
}

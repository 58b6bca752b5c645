/** Every kind. A new one adds its folder, a line here, and its exports in the package's index. */
import { actorKind } from "./actor/kind.js";
import { bucketsKind } from "./buckets/kind.js";
import { historyKind } from "./history/kind.js";
import type { Behavior, CheckedDefinition, Kind } from "./kind.js";
import { rollingKind } from "./rolling/kind.js";
import { velaKind } from "./vela/kind.js";

const KINDS: readonly Kind[] = [
  actorKind, //
  bucketsKind,
  historyKind,
  rollingKind,
  velaKind,
];

export function isDefinition(value: unknown): value is CheckedDefinition {
  const { kind, policy } = (value ?? {}) as Partial<CheckedDefinition>;
  return policy !== undefined && KINDS.some(({ name }) => name === kind);
}

export function behaviorOf(definition: CheckedDefinition): Behavior {
  const kind = KINDS.find(({ name }) => name === definition.kind) as Kind<unknown>;
  return kind.prepare(definition.options);
}

import { VelariumError } from "../../errors.js";
import { durationOption, functionOption, invalidOption } from "../../options.js";
import { FOLLOWER_OPTIONS } from "../definition.js";

type Condition = (view: unknown) => unknown;

/** Alert options, checked. It has either `when` or `silentFor`. */
export interface AlertRules {
  readonly when: Condition | undefined;
  readonly until: Condition | undefined;
  readonly for: number;
  readonly keepFiringFor: number;
  readonly silentFor: number | undefined;
}

const OF_WHEN = ["when", "for", "until", "keepFiringFor"] as const;
export const ALERT_OPTIONS = [...OF_WHEN, "silentFor", ...FOLLOWER_OPTIONS] as const;

export function alertRules(
  given: Partial<Record<(typeof ALERT_OPTIONS)[number], unknown>>,
): AlertRules {
  const { when, until, silentFor, for: pendingFor = 0, keepFiringFor = 0 } = given;
  if (given.from === undefined)
    throw invalidOption("alert.from", "the name of a series", undefined);
  if (when === undefined && silentFor === undefined) {
    throw new VelariumError("INVALID_OPTION", "alert needs either when or silentFor");
  }
  const stray = OF_WHEN.find((name) => silentFor !== undefined && given[name] !== undefined);
  if (stray) {
    throw new VelariumError("INVALID_OPTION", `alert.${stray} does not go with alert.silentFor`);
  }
  return {
    when: when === undefined ? undefined : functionOption("alert.when", when),
    until: until === undefined ? undefined : functionOption("alert.until", until),
    for: durationOption("alert.for", pendingFor, { zero: true }),
    keepFiringFor: durationOption("alert.keepFiringFor", keepFiringFor, { zero: true }),
    silentFor: silentFor === undefined ? undefined : durationOption("alert.silentFor", silentFor),
  };
}

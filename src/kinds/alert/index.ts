import { objectOption } from "../../options.js";
import { define } from "../definition.js";
import type { FollowerDefinition } from "../flow-types.js";
import { milliseconds, type OptionTraits } from "../outline.js";
import type { Sample } from "../registry.js";
import type { CommonOptions, Duration } from "../types.js";
import { ALERT_OPTIONS, alertRules } from "./options.js";
import type { AlertClient } from "./types.js";

/** What an alert asks of its source's view. Its functions must be deterministic. */
export interface AlertCondition<View> extends CommonOptions {
  /** Whether something is wrong. `undefined` leaves things as they are. */
  when(view: View): boolean | undefined;
  /** How long that must hold before the alert fires. Default: 0. */
  for?: Duration;
  /** Whether it is over. Default: as soon as `when` is false. */
  until?(view: View): boolean | undefined;
  /** How long it must have been over before the alert resolves. Default: 0. */
  keepFiringFor?: Duration;
}

/** The source of an alert: a series, or one of a Vela's. */
export type AlertSource<Source extends string> =
  Source | { series: Source; name?: string; every?: undefined };

/** The options of {@link alert}. With `every`, `when` is asked only at those instants. */
export type AlertOptions<Source extends string = string> =
  | (AlertCondition<unknown> & { from: AlertSource<Source>; silentFor?: undefined })
  | (CommonOptions & {
      from: AlertSource<Source>;
      /** Fires when the source has accepted nothing for so long, on the wall clock. */
      silentFor: Duration;
      when?: undefined;
    });

const PERIOD: OptionTraits = { normal: milliseconds, default: 0, retention: "none" };
const TRAITS: Record<string, OptionTraits> = {
  for: PERIOD,
  keepFiringFor: PERIOD,
  silentFor: PERIOD,
  until: { retention: "none" },
};

/** Declares an alert for each key of another series: on a condition, or on silence. */
export function alert<const Source extends string>(
  options: AlertOptions<Source>,
): FollowerDefinition<AlertClient, Source>;
/** Declares an alert on a window's `stats()`, asked at each multiple of `from.every`. */
export function alert<const Source extends string>(
  // In one union, TypeScript would not know what `when` receives.
  // eslint-disable-next-line @typescript-eslint/unified-signatures
  options: AlertCondition<Sample> & { from: { series: Source; every: Duration } },
): FollowerDefinition<AlertClient, Source>;
export function alert(options: unknown): unknown {
  const given = objectOption("alert", options, ALERT_OPTIONS);
  return define("alert", alertRules(given), given, { options: TRAITS });
}

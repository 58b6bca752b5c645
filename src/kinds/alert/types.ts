import type { ActorAddress, Watchable } from "../types.js";

/** As in Prometheus: the condition does not hold; holds, but not yet for long enough; or has done so. */
export type AlertState = "inactive" | "pending" | "firing";

/** Where one key's alert stands. */
export interface AlertStatus {
  state: AlertState;
  /** When it came into that state, on its source's clock; `null` if it has never left `inactive`. */
  since: number | null;
}

/** An alert has begun or ceased to fire. */
export interface AlertEvent<View = unknown> extends ActorAddress {
  state: "firing" | "resolved";
  /** On the source's clock; for `silentFor`, on the wall clock. */
  time: number;
  /** What the source showed at that moment. */
  view: View;
  /** Set if it resolved because its key was removed. */
  removed?: true;
}

/** The events of `alert`. */
export interface AlertEvents {
  /** An alert has begun or ceased to fire. */
  alert: AlertEvent;
}

/** The client of one key's alert. */
export interface AlertClient extends Watchable<AlertStatus> {
  /** Synchronous. */
  latest(): AlertStatus;
}

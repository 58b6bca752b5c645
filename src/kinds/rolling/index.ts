import { objectOption } from "../../options.js";
import { define } from "../definition.js";
import type { Definition } from "../types.js";
import { ROLLING_OPTIONS, rollingRules } from "./options.js";
import type { RollingClient, RollingOptions } from "./types.js";

/** Declares a sliding window of numbers with exact statistics. */
export function rolling<const Quantile extends number = never>(
  options: RollingOptions<Quantile>,
): Definition<RollingClient<Quantile>> {
  const given = objectOption("rolling", options, ROLLING_OPTIONS);
  return define("rolling", rollingRules(given), given);
}

/**
 * The public types of a Vela, which the structure and the actor share. A corrector is given the
 * Vela whose rules it is part of, so the types of the rules are declared with the class.
 */
export type * from "./terms.js";
export type {
  CorrectorContext,
  VelaConfig,
  VelaOverrides,
  VelaRules,
  VelaSeriesConfig,
  VelaSeriesOptions,
  VelaSettings,
} from "./vela.js";

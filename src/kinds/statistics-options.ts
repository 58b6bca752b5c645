/** The options for statistics that several kinds share, and their traits. */
import type { Figure } from "../aggregates/figures.js";
import { VelariumError } from "../errors.js";
import { choiceOption, invalidOption, numberOption, objectOption } from "../options.js";
import { misfit, type Wiring } from "./flow.js";
import type { OptionTraits } from "./outline.js";
import type { Duplicates, RejectionReason } from "./types.js";

export interface FigureRules {
  readonly weighted: boolean;
  /** Whether `compute` names anything. */
  readonly computes: boolean;
  /** The fields that `weighted` and `compute` add. */
  readonly figures: readonly Figure[];
}

export function flagOption(name: string, value: unknown = false): boolean {
  if (typeof value !== "boolean") throw invalidOption(name, "true or false", value);
  return value;
}

/** The options `weighted` and `compute`. */
export function figureOptions(
  kind: string,
  given: { weighted?: unknown; compute?: unknown },
  choices: readonly Figure[],
): FigureRules {
  const { compute = [] } = given;
  const weighted = flagOption(`${kind}.weighted`, given.weighted);
  if (!Array.isArray(compute)) throw invalidOption(`${kind}.compute`, "an array", compute);
  const asked = Array.from(compute, (name: unknown, at) =>
    choiceOption(`${kind}.compute[${at}]`, name ?? null, choices),
  );
  const computed = choices.filter((name) => asked.includes(name));
  return {
    weighted,
    computes: computed.length > 0,
    figures: weighted ? ["weight", "weightedMean", ...computed] : computed,
  };
}

export function requireUseOfWeight({ weighted }: FigureRules, { upstream }: Wiring): void {
  if (upstream?.from.weight && !weighted) throw misfit("from.weight needs weighted: true");
}

export function judgeWeight(weight: number): RejectionReason | undefined {
  if (weight >= 0 && weight < Infinity) return undefined;
  return Number.isFinite(weight) ? "invalid" : "not-finite";
}

export function needsDuration(kind: string, option: string): VelariumError {
  const message = `${kind}.${option} needs a duration: with a size alone, times are only labels`;
  return new VelariumError("INVALID_OPTION", message);
}

export function duplicatesOption(
  kind: string,
  given: { duplicates?: unknown; duration?: unknown },
): Duplicates {
  const choices = ["keep", "first", "last", "min", "max", "sum"] as const;
  const duplicates = choiceOption(`${kind}.duplicates`, given.duplicates, choices);
  if (duplicates !== "keep" && given.duration === undefined)
    throw needsDuration(kind, "duplicates");
  return duplicates;
}

export function boundsOption(kind: string, bounds: unknown = {}): { min: number; max: number } {
  const named: unknown =
    Array.isArray(bounds) && bounds.length === 2
      ? { min: bounds[0] as unknown, max: bounds[1] as unknown }
      : bounds;
  const { min = -Infinity, max = Infinity } = objectOption(`${kind}.bounds`, named, ["min", "max"]);
  const lowest = numberOption(`${kind}.bounds.min`, min, -Infinity, Infinity);
  return { min: lowest, max: numberOption(`${kind}.bounds.max`, max, lowest, Infinity) };
}

export const DUPLICATES_TRAITS: OptionTraits = { default: "keep", retention: "none" };

/** For the kinds that take numbers. */
export const NUMBER_TRAITS: Record<string, OptionTraits> = {
  weighted: { default: false },
  compute: { normal: (names: string[]) => [...new Set(names)].sort(), default: [] },
  bounds: {
    normal: (bounds) => Object.values(boundsOption("", bounds)),
    default: [-Infinity, Infinity],
    retention: "none",
  },
};

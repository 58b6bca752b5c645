/**
 * Turns a Vela's declaration into the rules in force for each series. Checks everything once, so
 * that a put looks nothing up. An option is the first that is not null of: meta for the series,
 * meta, state for the series, state, and the declaration (the series' own, else globals).
 */
import { describe } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import { checkCount, checkFunction, checkOptions, isPlainObject, refuse } from "../checks.js";
import { checkOrder, type Compare, type Order, toCompare } from "../order.js";
import type { VelaReason } from "./terms.js";

type Options = Readonly<Record<string, unknown>>;

/** A checked declaration, as plain data and the user's functions. */
export interface Declaration {
  /** In series order, without `initial`. */
  readonly series: readonly (readonly [name: string, options: Options])[];
  readonly globals: Options;
  readonly meta: Options;
  readonly state: Options;
}

/** A corrector's second argument. The rules pass the Vela on without looking at it. */
export interface Circumstances {
  readonly series: string;
  readonly reason: VelaReason;
  readonly head: unknown;
  readonly vela: unknown;
}

/** An order of keys that may depend on the series. */
export type KeyOrder =
  "asc" | "desc" | ((a: unknown, b: unknown, series: string) => number | boolean);

/** The options in force for one series. None is `null`. */
type Config = Pick<Rules, "limit" | "errors"> &
  Partial<
    Pick<
      Rules,
      "threshold" | "acceptAfter" | "validator" | "corrector" | "compareBy" | "comparator"
    >
  > & {
    readonly sorter?: Order<unknown>;
  };

/** The rules of one series, in the form that is quickest to apply. */
export interface Rules {
  readonly name: string;
  readonly index: number;
  readonly limit: number;
  readonly errors: number;
  readonly threshold: number | undefined;
  readonly acceptAfter: number | undefined;
  readonly validator: ((value: unknown, series: string) => unknown) | undefined;
  readonly corrector: ((value: unknown, context: Circumstances) => unknown) | undefined;
  readonly compareBy: ((value: unknown) => unknown) | undefined;
  readonly comparator: KeyOrder;
  readonly sort: Compare<unknown> | undefined;
  /** The same rules as the user gave them. */
  readonly config: Config;
}

export type FunctionListener = (fn: (...args: never[]) => unknown, label: string) => void;

const DEFAULT_LIMIT = 5;
const DEFAULT_ERRORS = 5;
const BAD = "INVALID_OPTION";

const CHECKS: Record<string, (label: string, value: unknown, code: typeof BAD) => unknown> = {
  limit: checkCount,
  errors: checkCount,
  threshold(label, value) {
    if (Number.isFinite(value) && (value as number) >= 0) return;
    refuse(label, "a percentage, 0 or more", value, BAD);
  },
  acceptAfter(label, value) {
    if (Number.isSafeInteger(value) && (value as number) >= 1) return;
    refuse(label, "a whole number, 1 or more", value, BAD);
  },
  validator: checkFunction,
  corrector: checkFunction,
  sorter: checkOrder,
  compareBy: checkFunction,
  comparator: checkOrder,
};
const RULE_NAMES = Object.keys(CHECKS);

let listener: FunctionListener | undefined;

/** While set, `next` hears of each function that enters a Vela structure's rules. */
export function watchVelaFunctions(next: FunctionListener | undefined): void {
  listener = next;
}

/** Tells the listener of the functions among `options`, and under the series `names` in it. */
export function announce(label: string, options: Options, names: readonly string[] = []): void {
  if (listener === undefined) return;
  for (const [key, value] of Object.entries(options)) {
    if (typeof value === "function") listener(value as () => unknown, `${label}.${key}`);
    else if (names.includes(key) && isPlainObject(value)) announce(`${label}.${key}`, value);
  }
}

export function announceAll({ declaration, names }: Schema): void {
  for (const [name, options] of declaration.series) announce(name, options);
  for (const layer of ["globals", "meta", "state"] as const) {
    announce(layer, declaration[layer], names);
  }
}

function checkRule(label: string, rule: string, value: unknown): void {
  if (value !== undefined && value !== null) CHECKS[rule](label, value, BAD);
}

function checkRules(label: string, options: unknown, extra: readonly string[] = []): Options {
  checkOptions(describe(label), options, [...RULE_NAMES, ...extra]);
  const rules = Object.entries(options as Options).filter(([rule]) => RULE_NAMES.includes(rule));
  for (const [rule, value] of rules) checkRule(`${label}.${rule}`, rule, value);
  return Object.freeze(Object.fromEntries(rules));
}

/** Checks and copies meta or state. A series may be named like a rule: an object is for the series. */
export function checkOverrides(label: string, given: unknown, names: readonly string[]): Options {
  if (!isPlainObject(given)) refuse(label, "an object", given, BAD);
  const entries = Object.entries(given).map(([key, value]): [string, unknown] => {
    const path = `${label}.${key}`;
    const isRule = RULE_NAMES.includes(key);
    if (names.includes(key) && (isPlainObject(value) || !isRule)) {
      return [key, value === undefined || value === null ? value : checkRules(path, value)];
    }
    if (isRule) checkRule(path, key, value);
    return [key, value];
  });
  return Object.freeze(Object.fromEntries(entries));
}

/** Checks what a user declared. `initial` holds the starting values, in series order. */
export function declare(
  config: unknown,
  settings: unknown,
): { declaration: Declaration; initial: (readonly unknown[])[] } {
  if (!isPlainObject(config)) refuse("a Vela's series", "an object", config, BAD);
  checkOptions("a Vela's settings", settings, ["globals", "meta", "state", "orderBy"]);
  const { orderBy } = settings as Options;
  const names = Object.keys(config);
  if (names.length === 0) throw new VelariumError(BAD, "a Vela needs at least one series");
  if (orderBy !== undefined) {
    checkOrder("orderBy", orderBy, BAD);
    names.sort(toCompare(orderBy as Order<string>));
  }
  const series = names.map((name) => [name, config[name] as Options] as const);
  const declaration = checkDeclaration({ ...(settings as Options), series });
  const initial = series.map(([name, { initial: values = [] }]) =>
    Array.isArray(values)
      ? [...(values as unknown[])]
      : refuse(`${name}.initial`, "an array", values, BAD),
  );
  return { declaration, initial };
}

/** Checks and copies a declaration whose series are in order already. */
export function checkDeclaration(
  given: Partial<Declaration> & Pick<Declaration, "series">,
): Declaration {
  const { series, globals = {}, meta = {}, state = {} } = given;
  const names = series.map(([name]) => name);
  return {
    series: series.map(([name, options]) => [name, checkRules(name, options, ["initial"])]),
    globals: checkRules("globals", globals),
    meta: checkOverrides("meta", meta, names),
    state: checkOverrides("state", state, names),
  };
}

function overrideIn(overrides: Options, name: string, rule: string): unknown {
  const own = Object.hasOwn(overrides, name) ? overrides[name] : undefined;
  const shared = isPlainObject(overrides[rule]) ? undefined : overrides[rule];
  return (isPlainObject(own) ? own[rule] : undefined) ?? shared;
}

function resolve({ series, globals, meta, state }: Declaration, index: number): Rules {
  const [name, own] = series[index];
  const found: Record<string, unknown> = { limit: DEFAULT_LIMIT, errors: DEFAULT_ERRORS };
  for (const rule of RULE_NAMES) {
    const declared = own[rule] === undefined ? globals[rule] : own[rule];
    const value = overrideIn(meta, name, rule) ?? overrideIn(state, name, rule) ?? declared;
    if (value !== undefined && value !== null) found[rule] = value;
  }
  const config = Object.freeze(found) as unknown as Config;
  const compareBy = config.compareBy;
  return {
    name,
    index,
    limit: config.limit,
    errors: config.errors,
    threshold: config.threshold,
    acceptAfter: config.acceptAfter,
    validator: config.validator,
    corrector: config.corrector,
    compareBy,
    comparator: config.comparator ?? "asc",
    sort: config.sorter ? sortOf(config.sorter, compareBy) : undefined,
    config,
  };
}

function sortOf(sorter: Order<unknown>, compareBy: Rules["compareBy"]): Compare<unknown> {
  const compare = toCompare(sorter);
  if (typeof sorter === "function" || compareBy === undefined) return compare;
  return (a, b) => compare(compareBy(a), compareBy(b));
}

/** A declaration, and the rules that follow from it. */
export class Schema {
  readonly names: readonly string[];
  readonly rules: readonly Rules[];
  readonly #byName: ReadonlyMap<string, Rules>;

  constructor(readonly declaration: Declaration) {
    this.rules = declaration.series.map((_, index) => resolve(declaration, index));
    this.names = Object.freeze(this.rules.map(({ name }) => name));
    this.#byName = new Map(this.rules.map((rules) => [rules.name, rules]));
  }

  find(name: string): Rules | undefined {
    return this.#byName.get(name);
  }

  /** The rules of a series that must exist. */
  rulesOf(name: string): Rules {
    const rules = this.#byName.get(name);
    if (rules !== undefined) return rules;
    throw new VelariumError(
      "UNKNOWN_SERIES",
      `${describe(name)} is not a series of this Vela; it has ${this.names.join(", ")}`,
    );
  }
}

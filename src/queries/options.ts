/** Checks the options of `select` and `summarize`, and turns them into surveys. */
import { types } from "node:util";
import { describe } from "../describe.js";
import { VelariumError } from "../errors.js";
import type { Behavior } from "../kinds/kind.js";
import type { LabelScheme } from "../kinds/labels.js";
import {
  choiceOption,
  integerOption,
  invalidOption,
  isRecord,
  numberOption,
  objectOption,
} from "../options.js";
import { rankOf } from "./order.js";
import {
  type Condition,
  type Filter,
  type Grouping,
  KEY_FIELD,
  MAX_ROWS,
  type Path,
  type Selection,
} from "./survey.js";
import type { Comparable } from "./types.js";

/** The series that a query is about. */
export interface Subject {
  readonly labels: LabelScheme;
  readonly behavior: Behavior;
}

const MAX_PATH = 16;
const MAX_QUANTILES = 1001;

export function selectionOf(subject: Subject, options: unknown = {}): Selection {
  return asArguments(subject, () => {
    const known = ["where", "having", "orderBy", "order", "limit", "signal"] as const;
    const { where, having, orderBy, order, limit } = objectOption("select", options, known);
    const selection: Selection = {
      type: "select",
      where: filtersOf(subject, where),
      having: conditionsOf(having, []),
      orderBy: orderBy === undefined ? undefined : pathOf(orderBy),
      descending: choiceOption("order", order, ["asc", "desc"]) === "desc",
      limit: limit === undefined ? Infinity : integerOption("limit", limit, 0, Infinity),
      maxRows: MAX_ROWS,
    };
    const shape = subject.behavior.viewShape?.();
    for (const { path } of selection.having) checkPath("having", path, shape);
    if (selection.orderBy) checkPath("orderBy", selection.orderBy, shape);
    return selection;
  });
}

export function groupingOf(
  subject: Subject,
  options: unknown = {},
): { grouping: Grouping; quantiles: number[] } {
  return asArguments(subject, () => {
    const { pooling } = subject.behavior;
    if (!pooling) {
      throw new VelariumError("INVALID_OPTION", "summarize needs a rolling series. Use select");
    }
    const given = objectOption("summarize", options, ["where", "groupBy", "quantiles", "signal"]);
    const { groupBy = [], quantiles = pooling.quantiles } = given;
    if (!Array.isArray(groupBy)) throw invalidOption("groupBy", "a list of labels", groupBy);
    if (!Array.isArray(quantiles) || quantiles.length > MAX_QUANTILES) {
      throw invalidOption("quantiles", `a list of up to ${MAX_QUANTILES} numbers`, quantiles);
    }
    const checked = Array.from(quantiles, (q, at) => numberOption(`quantiles[${at}]`, q, 0, 1));
    const grouping: Grouping = {
      type: "summarize",
      where: filtersOf(subject, given.where),
      groupBy: [...new Set(Array.from(groupBy, (name) => fieldOf(subject, "groupBy", name)))],
      ranks: checked.length > 0,
      brackets: undefined,
    };
    return { grouping, quantiles: [...new Set(checked)] };
  });
}

/** These are a call's arguments, whatever the checks that they share with declarations call them. */
function asArguments<T>({ labels: { series } }: Subject, check: () => T): T {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof VelariumError)) throw error;
    throw new VelariumError("INVALID_ARGUMENT", `${series}: ${error.message}`, { series });
  }
}

function fieldOf({ labels }: Subject, option: string, name: unknown): string {
  const fields = [...labels.names, KEY_FIELD];
  if (typeof name === "string" && fields.includes(name)) return name;
  throw invalidOption(`a name in ${option}`, `one of ${fields.join(", ")}`, name);
}

/** A Map or a RegExp has no fields, and would pass for an object that asks nothing. */
function isPlain(value: unknown): value is Record<string, unknown> {
  return isRecord(value) && Object.prototype.toString.call(value) === "[object Object]";
}

function filtersOf(subject: Subject, where: unknown = {}): Filter[] {
  if (!isPlain(where)) throw invalidOption("where", "an object of labels", where);
  return Object.entries(where).flatMap(([name, wanted]): Filter[] => {
    const field = fieldOf(subject, "where", name);
    if (wanted === undefined) return [];
    if (types.isRegExp(wanted)) return [{ field, source: wanted.source, flags: wanted.flags }];
    const among: unknown[] = Array.isArray(wanted) ? Array.from(wanted) : [wanted];
    if (among.every((each) => typeof each === "string")) return [{ field, among }];
    const wrong = among.find((each) => typeof each !== "string");
    throw invalidOption(`where.${field}`, "a string, a list of strings or a RegExp", wrong);
  });
}

function isComparable(value: unknown): value is Comparable {
  return rankOf(value) !== null;
}

function conditionsOf(given: unknown, path: Path): Condition[] {
  const option = ["having", ...path].join(".");
  if (given === undefined) return [];
  if (given === null || isComparable(given)) return [{ path, equals: given }];
  if (!isPlain(given) || path.length === MAX_PATH) {
    throw invalidOption(option, "a value, { min, max } or an object of fields", given);
  }
  const fields = Object.entries(given);
  // At the top, min and max are fields of the view.
  const isLimit = ([name, value]: [string, unknown]): boolean =>
    (name === "min" || name === "max") && !isPlain(value);
  if (path.length === 0 || !fields.every(isLimit)) {
    return fields.flatMap(([name, value]) => conditionsOf(value, [...path, name]));
  }
  const limits = fields.filter(([, limit]) => limit !== undefined);
  for (const [name, limit] of limits) {
    if (!isComparable(limit)) {
      throw invalidOption(`${option}.${name}`, "a number, a string or a Date", limit);
    }
  }
  return limits.length === 0 ? [] : [{ path, ...Object.fromEntries(limits) }];
}

function pathOf(orderBy: unknown): Path {
  const path: unknown[] = Array.isArray(orderBy) ? Array.from(orderBy) : [orderBy];
  if (path.every((step) => typeof step === "string" || typeof step === "number")) return path;
  throw invalidOption("orderBy", 'a field or a path such as ["quantiles", 0.99]', orderBy);
}

/** A misspelt field would quietly be null in every view. */
function checkPath(option: string, path: Path, shape: unknown): void {
  let part = shape;
  for (const step of path) {
    if (part === undefined) return;
    if (!isRecord(part) || !Object.hasOwn(part, step)) {
      const fields = isRecord(part) ? Object.keys(part) : [];
      const message = `${option} names ${describe(path.join("."))}, but in place of ${describe(step)} the view has ${fields.join(", ") || (option === "having" ? "no fields; limits are min and max" : "no fields")}`;
      throw new VelariumError("INVALID_OPTION", message);
    }
    part = part[step];
  }
  if (option === "orderBy" && isRecord(part)) {
    const message = `orderBy must lead to one value, as in ${JSON.stringify([...path, Object.keys(part).at(0) ?? "field"])}`;
    throw new VelariumError("INVALID_OPTION", message);
  }
}

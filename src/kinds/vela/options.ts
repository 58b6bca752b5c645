import { createHash } from "node:crypto";
import { integerOption } from "../../options.js";
import { checkValue } from "../../structures/vela/rules.js";
import { type Declaration, declare, type Rules, Schema } from "../../structures/vela/schema.js";
import { type Contents, pack, type Packed, structureOf, unpack } from "./wire.js";

const HIGHEST_LIMIT = 10_000_000;

/** A checked declaration. Its series go by name, so that the path to a callback reads well. */
export interface VelaDeclaration extends Omit<Declaration, "series"> {
  readonly series: Readonly<Record<string, Declaration["globals"]>>;
  readonly order: readonly string[];
  readonly initial: readonly (readonly Packed[])[];
}

export function velaDeclaration(config: unknown, settings: unknown): VelaDeclaration {
  const { declaration, initial } = declare(config, settings);
  const schema = new Schema(declaration);
  for (const rules of schema.rules) {
    integerOption(`vela.${rules.name}.limit`, rules.limit, 0, HIGHEST_LIMIT);
    for (const value of initial[rules.index]) checkValue(rules, value);
  }
  return {
    ...declaration,
    series: Object.fromEntries(declaration.series),
    order: schema.names,
    initial: initial.map((values) => values.map(pack)),
  };
}

/** What the clients and actors of one series share within a thread. */
export class VelaPlan {
  readonly schema: Schema;
  /** What a new actor holds. */
  readonly seed: Contents;
  /** For each series, a mark that changes with its order, and is empty for newest first. */
  readonly orderMarks: readonly string[];

  constructor({ series, order, initial, ...layers }: VelaDeclaration) {
    const schema = new Schema({ ...layers, series: order.map((name) => [name, series[name]]) });
    this.schema = schema;
    this.seed = seedOf(schema, initial);
    this.orderMarks = schema.rules.map(orderMarkOf);
  }
}

function seedOf(schema: Schema, initial: VelaDeclaration["initial"]): Contents {
  const given = schema.names.map((name, index) => [name, initial[index].map(unpack)] as const);
  const empty = structureOf(schema, { lists: initial.map(() => []), errors: [] });
  const vela = empty.withValues(Object.fromEntries(given));
  return {
    lists: schema.names.map((name) => vela.values(name).map(pack)),
    errors: vela.errors.map(({ series, value, reason }) => ({
      name: series,
      reason,
      time: 0,
      value: pack(value),
    })),
  };
}

function orderMarkOf({ config: { sorter, compareBy } }: Rules): string {
  if (!sorter) return "";
  const source = typeof sorter === "function" ? String(sorter) : sorter + String(compareBy);
  return createHash("sha256").update(source).digest("base64url").slice(0, 11);
}

/** How one Vela's declaration compares with another's, and how it answers that one's client. */
import { describe } from "../../describe.js";
import { VelariumError } from "../../errors.js";
import { Schema } from "../../structures/vela/schema.js";
import { canonicalText, type KindTraits, type Outline } from "../outline.js";
import type { VelaDeclaration } from "./options.js";
import { Call, CALL_BITS, type Contents, methodOf } from "./wire.js";

const PUT = "put ";
const DEFAULT_COUNT = 5;

export function velaTraits(declaration: VelaDeclaration): KindTraits {
  const { rules, names } = new Schema({
    ...declaration,
    series: declaration.order.map((name) => [name, declaration.series[name]]),
  });
  const members = Array<string>(names.length << CALL_BITS).fill("");
  const retention: Record<string, number | string> = {};
  members[Call.PURGE] = "purge";
  members[Call.CLEAR] = "clear";
  for (const { name, index, limit, errors, config } of rules) {
    members[methodOf(Call.PUT, index)] = PUT + name;
    members[methodOf(Call.POP, index)] = `pop ${name}`;
    retention[`${name}.limit`] = limit;
    retention[`${name}.errors`] = errors;
    retention[`${name}.sorter`] = canonicalText([config.sorter, config.compareBy]);
  }
  const inForce = rules.map(({ name, index, config }): [string, unknown] => {
    const initial = declaration.initial[index];
    const unusual = Object.entries(config).filter(
      ([rule, value]) => value !== DEFAULT_COUNT || (rule !== "limit" && rule !== "errors"),
    );
    return [name, { ...Object.fromEntries(unusual), ...(initial.length > 0 && { initial }) }];
  });
  // These say no more than the rules in force do.
  const layer = { normal: () => undefined };
  const series = { normal: () => Object.fromEntries(inForce), retention: "none" } as const;
  return {
    options: { series, globals: layer, meta: layer, state: layer, orderBy: layer },
    members,
    retention,
    relay: relayFor(names),
  };
}

/** Queries name a series by its index, and answer with one item for each series. */
function relayFor(ours: readonly string[]): NonNullable<Outline["relay"]> {
  return async (members, [query, args], ask) => {
    const theirs = members
      .filter((each) => each.startsWith(PUT))
      .map((put) => put.slice(PUT.length));
    const reorder = (items: readonly unknown[], blank?: unknown): unknown[] =>
      theirs.map((name) => (ours.includes(name) ? items[ours.indexOf(name)] : blank));
    if (query === "values") {
      const name = theirs[args[0] as number];
      if (ours.includes(name)) return ask(query, [ours.indexOf(name)]);
      const message = `The node that hosts this Vela has no series ${describe(name)} in it`;
      throw new VelariumError("UNKNOWN_SERIES", message);
    }
    const answer = await ask(query, args);
    if (query === "errors") return answer;
    if (query !== "snapshot") return reorder(answer as [], query === "average" ? null : undefined);
    const { lists, errors } = answer as Contents;
    return {
      lists: reorder(lists, []),
      errors: errors.filter(({ name }) => theirs.includes(name)),
    };
  };
}

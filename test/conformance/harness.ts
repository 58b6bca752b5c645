/** Loads recorded cases and replays them. VELARIUM_VECTORS names another folder to read them from. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { POP, VelariumError } from "velarium/structures";
import { expect, test } from "vitest";

const folder = process.env.VELARIUM_VECTORS || fileURLToPath(new URL("vectors", import.meta.url));

/** The cases of a file, without those that record a quirk of the original. */
export function ordinaryCases(file) {
  const cases = JSON.parse(readFileSync(join(folder, file), "utf8"));
  return cases.filter(({ quirk }) => quirk === undefined);
}

/** The codes that stand for each exception of the originals. */
const CODES = {
  AccessError: ["UNKNOWN_SERIES"],
  ArgumentError: ["INDEX_OUT_OF_RANGE", "INVALID_ARGUMENT"],
  EmptyError: ["EMPTY"],
  FunctionClauseError: ["INVALID_ARGUMENT"],
  IndexError: ["INDEX_OUT_OF_RANGE"],
  OutOfBoundsError: ["INDEX_OUT_OF_RANGE"],
  RuntimeError: ["INVALID_ARGUMENT"],
};

const updater = (answer, store) => (value) => [answer(value), value == null ? 1 : store(value)];

export const keyOf = (value) => (typeof value === "object" ? value.price : value);
export const withKey = (value, change) =>
  typeof value === "object" ? { ...value, price: change(value.price) } : change(value);

const same = (value) => value;
export const updaters = {
  inc: updater(same, (value) => withKey(value, (key) => key + 1)),
  negate: updater(same, (value) => withKey(value, (key) => 0 - key)),
  tag: updater(
    () => "seen",
    (value) => withKey(value, (key) => key * 2),
  ),
  pop: () => POP,
  bad: () => "not a pair",
};

/** As the recordings are written: `undefined` is null, and -0 is 0. */
export const recorded = (value) => JSON.parse(JSON.stringify(value ?? null));

export const fetched = (structure, at) => (structure.has(at) ? { ok: structure.at(at) } : null);

/**
 * One test for each case. `operations[name](current, ...args)` gives `{ result, next }`, either of
 * which may be left out; `stateOf` writes a structure as the recordings do.
 */
export function replay(file, { create, operations, stateOf }) {
  test.each(ordinaryCases(file))("$name", (setup) => {
    let current = create(setup);
    for (const [index, step] of setup.steps.entries()) {
      const [name, ...args] = step.do;
      const where = `step ${index}: ${JSON.stringify(step.do)}`;
      const before = recorded(stateOf(current));
      let outcome;
      try {
        outcome = operations[name](current, ...args);
      } catch (error) {
        if (!(error instanceof VelariumError) || !step.result?.error) throw error;
        expect(CODES[step.result.error], where).toContain(error.code);
        outcome = { result: step.result };
      }
      expect(recorded(stateOf(current)), `${where} changed the old value`).toEqual(before);
      if ("result" in step) expect(recorded(outcome.result), where).toEqual(step.result);
      if (step.keep || "state" in step) current = outcome.next ?? current;
      if ("state" in step) expect(recorded(stateOf(current)), where).toEqual(step.state);
    }
  });
}

/** Adapters from a method's return value to what `replay` expects. */
export const answers =
  (call) =>
  (...args) => ({ result: call(...args) });
export const changes =
  (call) =>
  (...args) => ({ next: call(...args) });
export const both =
  (call) =>
  (...args) => {
    const [result, next] = call(...args);
    return { result, next };
  };

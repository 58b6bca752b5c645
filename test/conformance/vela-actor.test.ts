/** The cases of vela.json again, through a runtime with real threads. */
import { start } from "velarium";
import { POP } from "velarium/structures";
import { afterAll, expect, test } from "vitest";
import { ordinaryCases, recorded, updaters } from "./harness.js";
import { operations, stateOf } from "./vela-operations.js";
import series from "./vela-series.js";
import { averagers, vocabulary } from "./vela-vocabulary.js";

const cases = ordinaryCases("vela.json");
const runtime = await start(series, { workers: 1, bindings: { cases } });
afterAll(() => runtime.close());

const onClient = {
  put: (client, name, value) => client.put(name, value),
  pop: (client, name) => client.pop(name),
  get_and_update(client, name, updater) {
    const answer = updaters[updater](client.latest(name));
    return answer === POP ? client.pop(name) : client.put(name, answer[1]).then(() => answer[0]);
  },
  slice: async (client) => Object.entries(await client.slice()),
  delta: async (client, name) => Object.entries(await client.delta(vocabulary.comparator[name])),
  average: async (client, name) => Object.entries(await client.average(averagers[name])),
  purge: (client) => client.purge(),
  "empty!": (client) => client.clear(),
};

/** An actor's rules are fixed, and no function can be sent to it: a case ends at such a step. */
function needsStructure({ do: [name, argument] }) {
  return ["map", "merge", "set_meta", "set_state"].includes(name) || (name === "purge" && argument);
}

async function perform(client, [name, ...args]) {
  if (name in onClient) return onClient[name](client, ...args);
  return operations[name](await client.snapshot(), ...args).result;
}

test.each(cases.map((setup, index) => ({ ...setup, index })))("$name", async (setup) => {
  const client = runtime.client(`case${setup.index}`);
  expect((await client.snapshot()).series.toSorted()).toEqual(Object.keys(setup.config).sort());
  for (const [index, step] of setup.steps.entries()) {
    if (needsStructure(step)) break;
    const where = `step ${index}: ${JSON.stringify(step.do)}`;
    const performed = perform(client, step.do);
    if (step.result?.error) {
      await expect(performed, where).rejects.toMatchObject({ code: "UNKNOWN_SERIES" });
      continue;
    }
    const result = await performed;
    if ("result" in step) expect(recorded(result), where).toEqual(step.result);
    if (!("state" in step)) continue;
    for (const [name, values] of Object.entries(step.state.series)) {
      expect(recorded(client.latest(name)), where).toEqual(values[0] ?? null);
    }
    expect(recorded(stateOf(await client.snapshot())), where).toEqual(step.state);
  }
});

/** The operations of vela.json, on the structure. */
import { Vela } from "velarium/structures";
import { answers, both, changes, keyOf, updaters, withKey } from "./harness.js";
import { averagers, vocabulary, withFunctions } from "./vela-vocabulary.js";

const resolvers = {
  left: (own) => own,
  right: (_own, other) => other,
  concat: (own, other) => [...own, ...other],
  longer: (own, other) => (other.length > own.length ? other : own),
};

const transforms = {
  reverse: (values) => values.toReversed(),
  take2: (values) => values.slice(0, 2),
  drop1: (values) => values.slice(1),
  double: (values) => values.map((value) => withKey(value, (key) => key * 2)),
  twice: (values) => [...values, ...values],
};

/** A Vela of the same series under no rules, so that it holds `contents` exactly. */
function holding(vela, contents) {
  const series = vela.series.map((name) => [name, { limit: 1000, initial: contents[name] }]);
  return Vela.create(Object.fromEntries(series));
}

export const stateOf = (vela) => ({
  series: Object.fromEntries(vela),
  errors: vela.errors.map(({ series, value }) => [series, value]),
});

export const operations = {
  put: changes((vela, name, value) => vela.put(name, value)),
  pop: both((vela, name) => vela.pop(name)),
  get: answers((vela, name) => (vela.get(name) === undefined ? null : { ok: vela.get(name) })),
  get_and_update: both((vela, name, updater) => vela.getAndUpdate(name, updaters[updater])),
  series: answers((vela) => vela.series),
  slice: answers((vela) => Object.entries(vela.slice())),
  "empty?": answers((vela) => vela.isEmpty()),
  "empty!": changes((vela) => vela.clear()),
  purge: changes((vela, name) => vela.purge(vocabulary.validator[name])),
  delta: answers((vela, name) => Object.entries(vela.delta(vocabulary.comparator[name]))),
  average: answers((vela, name) => Object.entries(vela.average(averagers[name]))),
  "equal?": answers((vela, other) => vela.equals(holding(vela, other))),
  merge: changes((vela, other, name) => vela.merge(holding(vela, other), resolvers[name])),
  map: changes((vela, name) => vela.map(transforms[name])),
  flat_map: answers((vela, plus1) =>
    plus1 ? vela.flatMap((value, name) => [name, keyOf(value) + 1]) : vela.flatMap(),
  ),
  set_state: changes((vela, state) => vela.withState(withFunctions(state))),
  set_meta: changes((vela, meta) => vela.withMeta(withFunctions(meta))),
};

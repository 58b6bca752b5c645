import { SparseVector } from "velarium/structures";
import { answers, both, changes, fetched, replay, updaters } from "./harness.js";

const functions = {
  double: (value) => value * 2,
  plus1: (value) => value + 1,
  add: (value, index) => value + index,
  sub: (value, index) => value - index,
  weighted: (sum, value, index) => sum + index * value,
  indices: (list, _value, index) => [...list, index],
};

replay("sparse-vector.json", {
  create: ({ start }) =>
    Array.isArray(start) ? SparseVector.from(start) : SparseVector.empty(start.size),
  stateOf: (vector) => vector.toJSON(),
  operations: {
    put: changes((vector, index, value) => vector.put(index, value)),
    append: changes((vector, value) => vector.append(value)),
    delete: changes((vector, index) => vector.delete(index)),
    pop: both((vector, index, fallback) => vector.pop(index, fallback)),
    get: answers((vector, index, fallback) => vector.at(index, fallback)),
    fetch: answers(fetched),
    "fetch!": answers((vector, index) => vector.atOrThrow(index)),
    update: changes((vector, index, initial, f) => vector.update(index, initial, functions[f])),
    "update!": changes((vector, index, f) => vector.updateOrThrow(index, functions[f])),
    get_and_update: both((vector, index, name) => vector.getAndUpdate(index, updaters[name])),
    size: answers((vector) => vector.size),
    count: answers((vector) => vector.count),
    to_list: answers((vector) => vector.toArray()),
    "member?": answers((vector, value) => vector.includes(value)),
    reverse: changes((vector) => vector.reverse()),
    into: changes((vector, values) => vector.concat(values)),
    map: changes((vector, f) => vector.map(functions[f])),
    reduce: answers((vector, initial, f) => vector.reduce(functions[f], initial)),
  },
});

import { Vela } from "velarium/structures";
import { replay } from "./harness.js";
import { operations, stateOf } from "./vela-operations.js";
import { declarationOf } from "./vela-vocabulary.js";

replay("vela.json", {
  create: (setup) => Vela.create(...declarationOf(setup)),
  stateOf,
  operations,
});
